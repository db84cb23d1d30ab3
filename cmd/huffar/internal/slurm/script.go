package slurm

import (
	"fmt"
	"regexp"
	"strings"
)

// A Run is a number of tasks, and a last step that starts once they have all succeeded.
type Run struct {
	Name    string   // of every job; it must be the run's alone
	Dir     string   // where the commands run
	Records Records  // an absolute path
	Options []string // more arguments for sbatch
	// Task and Last are shell commands, made with Words. Task finds its number in $task.
	Task, Last string
}

// A job is one call of sbatch.
type job struct {
	args   []string
	script string
}

// defineNewline lets a script do without a name's line breaks: sbatch reads directives from lines,
// whatever quotes they are in, and refuses a script with a carriage return before a line's end.
const defineNewline = "nl=$(printf '\\n.'); nl=${nl%.}\n"

// Words quotes each word for the shell, on one line.
func Words(words ...string) string {
	plain := regexp.MustCompile(`^[A-Za-z0-9_./:,=-]+$`)
	escape := strings.NewReplacer("'", `'\''`, "\n", `'"$nl"'`)
	quoted := make([]string, len(words))
	for i, word := range words {
		quoted[i] = word
		if !plain.MatchString(word) {
			quoted[i] = "'" + escape.Replace(word) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// eachJob calls start, which returns a job's number, for each array and then for the last step.
// The tasks are in ascending order.
func (r *Run) eachJob(tasks []int, arraySize int, start func(job) (string, error)) error {
	var arrays []string
	for len(tasks) > 0 {
		// The limit is on an array's indices, so each array counts from an offset of its own.
		offset := tasks[0] - tasks[0]%arraySize
		var indices []int
		for len(tasks) > 0 && tasks[0] < offset+arraySize {
			indices = append(indices, tasks[0]-offset)
			tasks = tasks[1:]
		}
		number, err := start(job{
			args:   append(r.args(), "--array="+Ranges(indices)),
			script: r.script(fmt.Sprintf("$((SLURM_ARRAY_TASK_ID + %d))", offset), r.Task),
		})
		if err != nil {
			return err
		}
		arrays = append(arrays, number)
	}
	last := job{args: r.args(), script: r.script(LastStep, r.Last)}
	if len(arrays) > 0 {
		// Without the second, a failed task would leave the last step pending for ever.
		last.args = append(last.args, "--dependency=afterok:"+strings.Join(arrays, ":"), "--kill-on-invalid-dep=yes")
	}
	_, err := start(last)
	return err
}

// args puts the user's options after those that they may override, and before the others.
func (r *Run) args() []string {
	args := []string{"--chdir=/", "--open-mode=append", "--output=" + r.slurmLog()}
	args = append(args, r.Options...)
	return append(args, "--parsable", "--job-name="+r.Name)
}

// slurmLog is the pattern for the file with Slurm's own messages, such as that time ran out.
// No pattern can spell a backslash.
func (r *Run) slurmLog() string {
	if strings.ContainsAny(string(r.Records), "\\\n") {
		return "/dev/null"
	}
	return strings.ReplaceAll(string(r.Records), "%", "%%") + "/slurm-%j.log"
}

// script records a command's messages and status. Status 3, finished with problems, lets the run go on.
func (r *Run) script(task, command string) string {
	const template = `#!/bin/sh
%stask=%s
record=%s/$task
exec >>"$record%s" 2>&1
cd %s && %s
status=$?
echo $status >"$record%s" || exit
[ $status = 0 ] || [ $status = 3 ] || exit $status
`
	records := Words(string(r.Records))
	return fmt.Sprintf(template, defineNewline, task, records, logSuffix, Words(r.Dir), command, statusSuffix)
}

// Ranges spells ascending numbers as in "0-3,7".
func Ranges(numbers []int) string {
	var ranges []string
	for first := 0; first < len(numbers); {
		last := first
		for last+1 < len(numbers) && numbers[last+1] == numbers[last]+1 {
			last++
		}
		if last == first {
			ranges = append(ranges, fmt.Sprint(numbers[first]))
		} else {
			ranges = append(ranges, fmt.Sprintf("%d-%d", numbers[first], numbers[last]))
		}
		first = last + 1
	}
	return strings.Join(ranges, ",")
}
