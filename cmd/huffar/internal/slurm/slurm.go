// Package slurm hands job arrays and a dependent last step to Slurm's own commands.
package slurm

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// DefaultArraySize is Slurm's MaxArraySize where a site has not set it.
const DefaultArraySize = 1001

// run returns what one of Slurm's commands prints.
func run(input, command string, args ...string) (string, error) {
	cmd := exec.Command(command, args...)
	cmd.Stdin = strings.NewReader(input)
	// A user's defaults for squeue would hide jobs, and these for sbatch would change what a job is.
	cmd.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return strings.HasPrefix(name, "SQUEUE_") || name == "SBATCH_ARRAY_INX" || name == "SBATCH_WAIT"
	})
	var complaint bytes.Buffer
	cmd.Stderr = &complaint
	output, err := cmd.Output()
	if errors.Is(err, exec.ErrNotFound) {
		return "", fmt.Errorf("%s is not on the PATH; submit needs Slurm's commands", command)
	}
	if err != nil {
		cause := strings.Join(strings.Fields(complaint.String()), " ")
		return "", fmt.Errorf("%s failed: %s", command, cmp.Or(cause, err.Error()))
	}
	return string(output), nil
}

// ArraySize returns how many tasks one job array may have.
func ArraySize() int {
	config, _ := run("", "scontrol", "show", "config") // if Slurm is out of reach, sbatch will say so
	return arraySizeIn(config)
}

func arraySizeIn(config string) int {
	var limits []int
	setting := regexp.MustCompile(`(?:MaxArraySize|max_array_tasks) *= *(\d+)`)
	for _, match := range setting.FindAllStringSubmatch(config, -1) {
		limit, _ := strconv.Atoi(match[1])
		limits = append(limits, max(limit, 1))
	}
	if len(limits) == 0 {
		return DefaultArraySize
	}
	return slices.Min(limits)
}

// A Queue counts the tasks that have not ended.
type Queue struct {
	Running, Waiting int
}

// Empty reports whether all have ended.
func (q Queue) Empty() bool { return q.Running+q.Waiting == 0 }

// Queue asks about the run's tasks. That needs no accounting.
func (r *Run) Queue() (Queue, error) {
	var queue Queue
	states, err := run("", "squeue", "--noheader", "--all", "--array", "--format=%T", "--name="+r.Name)
	for _, state := range strings.Fields(states) {
		if state == "RUNNING" || state == "COMPLETING" {
			queue.Running++
		} else {
			queue.Waiting++
		}
	}
	return queue, err
}

// Submit queues the tasks and the last step, and returns the jobs' numbers. If Slurm refuses one
// job, those before it are cancelled.
func (r *Run) Submit(tasks []int, arraySize int) ([]string, error) {
	var numbers []string
	err := r.eachJob(tasks, arraySize, func(j job) (string, error) {
		answer, err := run(j.script, "sbatch", j.args...)
		if err != nil {
			return "", err
		}
		// A site's wrapper may print lines of its own.
		number := regexp.MustCompile(`(?m)^(\d+)(;.*)?$`).FindStringSubmatch(answer)
		if number == nil {
			return "", fmt.Errorf("sbatch gave no job number, but %q", answer)
		}
		numbers = append(numbers, number[1])
		return number[1], nil
	})
	if err != nil && len(numbers) > 0 {
		_, cancelErr := run("", "scancel", numbers...)
		err = errors.Join(err, cancelErr)
	}
	return numbers, err
}

// Describe returns what Submit would do, as a shell script.
func (r *Run) Describe(tasks []int, arraySize int) string {
	var script strings.Builder
	script.WriteString(defineNewline)
	jobs := 0
	_ = r.eachJob(tasks, arraySize, func(j job) (string, error) { // this function never fails
		jobs++
		fmt.Fprintf(&script, "\nsbatch %s <<'END'\n%sEND\n", Words(j.args...), j.script)
		return fmt.Sprint("JOB", jobs), nil
	})
	return script.String()
}
