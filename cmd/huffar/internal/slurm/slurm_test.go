package slurm

import (
	"os/exec"
	"strings"
	"testing"
)

func TestWordsStayText(t *testing.T) {
	if _, err := exec.LookPath("sh"); err != nil {
		t.Skip(err)
	}
	for _, word := range []string{"", "a b", `'"`, "$(echo x) `echo y` $nl", `%j\`, "a\r\n#SBATCH -H\n", "\xff*", "~"} {
		quoted := Words(word)
		got, err := exec.Command("sh", "-c", defineNewline+"printf '<%s>' "+quoted).Output()
		if err != nil || string(got) != "<"+word+">" || strings.Contains(quoted, "\n") {
			t.Errorf("%q as %s gives %q, %v", word, quoted, got, err)
		}
	}
}

func TestLongArraysAreSplit(t *testing.T) {
	size := arraySizeIn("MaxArraySize   = 1001\nSchedulerParameters = a=1,max_array_tasks=1000\n")
	run := Run{Name: "name", Records: "/100%"}
	got := run.Describe([]int{0, 1, 2, 999, 1000, 3004, 3005}, size)
	for _, want := range []string{
		"--array=0-2,999 ", "ID + 0)", "--array=0 ", "ID + 1000)", "--array=4-5 ", "ID + 3000)",
		"--dependency=afterok:JOB1:JOB2:JOB3 --kill-on-invalid-dep=yes", "/100%%/slurm-%j.log",
	} {
		if !strings.Contains(got, want) {
			t.Errorf("no %q in:\n%s", want, got)
		}
	}
}
