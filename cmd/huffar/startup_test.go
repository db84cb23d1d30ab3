package main

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"testing"
)

// Every run pays for every package's initialiser, and they are a quarter of a short run. These
// limits are a fifth over today's figures. Raise one only after "make bench-peers TABLE=cat".
const (
	maxInitBytes       = 240_000
	maxInitAllocations = 1_500
)

func TestInitialisersStaySmall(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds the command")
	}
	// The test's own binary has more packages than the command.
	binary := filepath.Join(t.TempDir(), "huffar.exe")
	build := exec.Command("go", "build", "-buildvcs=false", "-o", binary, ".")
	if output, err := build.CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	run := exec.Command(binary, "--version")
	// With GOGC set, package memory reserves no address space, which would count as allocated.
	run.Env = append(os.Environ(), "GODEBUG=inittrace=1", "GOGC=100")
	trace, err := run.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %s", err, trace)
	}

	var size, allocations int
	var largest [][]byte
	for _, line := range regexp.MustCompile(`(?m)^init .* (\d+) bytes, (\d+) allocs$`).FindAllSubmatch(trace, -1) {
		lineSize, _ := strconv.Atoi(string(line[1]))
		lineAllocations, _ := strconv.Atoi(string(line[2]))
		size += lineSize
		allocations += lineAllocations
		if lineSize > maxInitBytes/40 || lineAllocations > maxInitAllocations/40 {
			largest = append(largest, line[0])
		}
	}
	t.Logf("initialisers allocate %d bytes in %d pieces", size, allocations)
	if allocations == 0 {
		t.Fatalf("the trace was not understood:\n%s", trace)
	}
	if size > maxInitBytes || allocations > maxInitAllocations {
		t.Errorf("that is over %d bytes or %d pieces; the largest:\n%s",
			maxInitBytes, maxInitAllocations, bytes.Join(largest, []byte("\n")))
	}
}
