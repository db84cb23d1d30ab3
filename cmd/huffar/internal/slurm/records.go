package slurm

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Records is the folder where each step of a run leaves its messages and its exit status.
// A step is a task's number, or LastStep.
type Records string

// LastStep names the step that follows the tasks.
const LastStep = "last"

const (
	logSuffix    = ".log"
	statusSuffix = ".status"
)

// An Outcome is how a step ended.
type Outcome int

// The outcomes.
const (
	Unknown Outcome = iota // it has not ended, or was killed
	Failed
	Partial // it finished, with problems
	Succeeded
)

// Finished reports whether the step need not run again.
func (o Outcome) Finished() bool { return o == Partial || o == Succeeded }

// Log returns the path of a step's messages.
func (r Records) Log(step string) string { return filepath.Join(string(r), step+logSuffix) }

// Status returns the path of a step's exit status.
func (r Records) Status(step string) string { return filepath.Join(string(r), step+statusSuffix) }

// Update adds the steps that have ended since it was last called with outcomes. It lists the folder,
// since NFS would remember for a while that a name which was asked for is missing.
func (r Records) Update(outcomes map[string]Outcome) {
	files, _ := os.ReadDir(string(r)) // without a folder, no step has ended
	for _, file := range files {
		step, isStatus := strings.CutSuffix(file.Name(), statusSuffix)
		if isStatus && !outcomes[step].Finished() {
			outcomes[step] = r.outcome(step)
		}
	}
}

func (r Records) outcome(step string) Outcome {
	content, _ := os.ReadFile(r.Status(step))
	status, err := strconv.Atoi(strings.TrimSpace(string(content)))
	switch {
	case err != nil:
		return Unknown
	case status == 0:
		return Succeeded
	case status == 3:
		return Partial
	}
	return Failed
}

// Forget removes the status of a step that is to run again. Its log goes on.
func (r Records) Forget(step string) error {
	err := os.Remove(r.Status(step))
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}
