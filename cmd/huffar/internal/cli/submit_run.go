package cli

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/huffar/huffar/cmd/huffar/internal/slurm"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// A submission is one command's jobs, over as many tries as it takes.
type submission struct {
	slurm.Run
	app      *app
	flags    *submitFlags
	program  string
	jobsDir  string // holds the Records of every run on one archive
	queued   bool   // an earlier try has not ended
	outcomes map[string]slurm.Outcome
}

// newSubmission finds the run's records. They are named for all that decides its result, so that
// the same command goes on where it stopped, and no other does.
func (a *app) newSubmission(verb string, f *submitFlags, name, work string) (*submission, error) {
	s := &submission{app: a, flags: f, outcomes: map[string]slurm.Outcome{}}
	var err error
	s.program, err = os.Executable()
	if err != nil {
		return nil, err
	}
	s.Dir, err = os.Getwd()
	if err != nil {
		return nil, err
	}
	s.jobsDir, err = filepath.Abs(f.jobsDirFor(name))
	if err != nil {
		return nil, err
	}
	deciding := f.spell(allBut("force", "no-sync", "jobs", "io", "verbose", "parts"))
	identity := fmt.Appendf(nil, "%q %q %q %q %d %s", s.Dir, s.jobsDir, name, deciding, f.shards, work)
	sum := sha256.Sum256(identity)
	key := fmt.Sprintf("%s-%x", verb, sum[:6])
	s.Name = "huffar-" + key
	s.Records = slurm.Records(filepath.Join(s.jobsDir, key))
	s.Options = f.sbatch
	if !f.dryRun {
		queue, err := s.Queue()
		if err != nil {
			return nil, err
		}
		s.queued = !queue.Empty()
	}
	s.Records.Update(s.outcomes)
	return s, nil
}

func (f *submitFlags) jobsDirFor(name string) string {
	switch {
	case f.jobsDir != "":
		return f.jobsDir
	case isURL(name):
		return "huffar.jobs"
	}
	return name + ".jobs"
}

func (s *submission) allTasks() []int {
	tasks := make([]int, s.flags.shards)
	for i := range tasks {
		tasks[i] = i
	}
	return tasks
}

// command returns the start of a shell command that runs this very program.
func (s *submission) command(verb string, flags []string) string {
	return slurm.Words(append([]string{s.program, verb}, flags...)...)
}

func (s *submission) makeRecords() error {
	err := os.MkdirAll(string(s.Records), 0o777)
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, syscall.EROFS) {
		return fmt.Errorf("%w; --jobs-dir names another place for the logs", err)
	}
	return err
}

// submit queues the missing tasks and the last step.
func (s *submission) submit(missing []int) error {
	if s.flags.dryRun {
		_, err := fmt.Print(s.app.hideSecrets(s.Describe(missing, slurm.DefaultArraySize)))
		return err
	}
	if err := s.makeRecords(); err != nil {
		return err
	}
	steps := []string{slurm.LastStep}
	for _, task := range missing {
		steps = append(steps, strconv.Itoa(task))
	}
	for _, step := range steps {
		delete(s.outcomes, step)
		if err := s.Records.Forget(step); err != nil {
			return err
		}
	}
	jobs, err := s.Submit(missing, slurm.ArraySize())
	if err != nil {
		return err
	}
	s.app.say("submitted %d of %s and the last step as %s (jobs %s); the logs are in %s",
		len(missing), text.Count(s.flags.shards, "task", "tasks"), s.Name, strings.Join(jobs, ", "), s.Records)
	return s.wait()
}

// rejoin takes the place of submit while an earlier try is in the queue.
func (s *submission) rejoin() error {
	s.app.say("this is already in the queue as %s; the logs are in %s", s.Name, s.Records)
	return s.wait()
}

const (
	// The pause between two looks at the queue grows, to spare a controller that many users share.
	firstPause   = 250 * time.Millisecond
	longestPause = 15 * time.Second
	// longestOutage is how long the controller may fail to answer, as it does while it restarts.
	longestOutage = 5 * time.Minute
)

// wait follows the jobs to their end, if the user asked for that. They go on if it is interrupted.
func (s *submission) wait() error {
	if !s.flags.wait {
		return nil
	}
	shown := ""
	answered := time.Now()
	for pause := firstPause; ; pause = min(pause+pause/8, longestPause) {
		time.Sleep(pause)
		queue, err := s.Queue()
		if err != nil && time.Since(answered) > longestOutage {
			return fmt.Errorf("%w; the jobs may still be running", err)
		}
		if err != nil {
			continue
		}
		answered = time.Now()
		s.Records.Update(s.outcomes)
		finished := s.flags.shards - len(s.tasksThat(func(o slurm.Outcome) bool { return !o.Finished() }))
		line := fmt.Sprintf("%d of %d tasks finished; %d running, %d waiting",
			finished, s.flags.shards, queue.Running, queue.Waiting)
		if queue.Empty() {
			return s.verdict()
		}
		if line != shown && s.app.progress != "never" {
			s.app.say("%s", line)
		}
		shown = line
	}
}

func (s *submission) tasksThat(match func(slurm.Outcome) bool) []int {
	var tasks []int
	for task := range s.flags.shards {
		if match(s.outcomes[strconv.Itoa(task)]) {
			tasks = append(tasks, task)
		}
	}
	return tasks
}

// verdict reports on a run that has left the queue. Its last step starts only if no task has failed.
func (s *submission) verdict() error {
	const advice = "The same command does only what is missing."
	last := s.outcomes[slurm.LastStep]
	failed := s.tasksThat(func(o slurm.Outcome) bool { return !o.Finished() })
	partial := s.tasksThat(func(o slurm.Outcome) bool { return o == slurm.Partial })
	switch {
	case !last.Finished() && len(failed) > 0:
		s.showLog(strconv.Itoa(failed[0]))
		return fmt.Errorf("%s failed or did not run (%s); the logs are in %s. %s",
			text.Count(len(failed), "task", "tasks"), slurm.Ranges(failed), s.Records, advice)
	case !last.Finished():
		s.showLog(slurm.LastStep)
		return fmt.Errorf("the last step failed or did not run; the logs are in %s. %s", s.Records, advice)
	case len(partial) > 0:
		s.showLog(strconv.Itoa(partial[0]))
		s.app.warn(fmt.Sprintf("finished, but %s had problems (%s); the logs are in %s",
			text.Count(len(partial), "task", "tasks"), slurm.Ranges(partial), s.Records))
		return reported(statusPartial)
	case last == slurm.Partial:
		s.showLog(slurm.LastStep)
		return reported(statusPartial)
	}
	s.app.say("all %s and the last step finished", text.Count(s.flags.shards, "task", "tasks"))
	return nil
}

// showLog prints the end of a step's messages, if it has any.
func (s *submission) showLog(step string) {
	const mostBytes, mostLines = 4 << 10, 5
	log, err := os.Open(s.Records.Log(step))
	if err != nil {
		return
	}
	defer log.Close()
	info, err := log.Stat()
	if err != nil {
		return
	}
	end := make([]byte, mostBytes)
	n, _ := log.ReadAt(end, max(0, info.Size()-mostBytes))
	lines := strings.FieldsFunc(string(end[:n]), func(r rune) bool { return r == '\n' })
	for _, line := range lines[max(0, len(lines)-mostLines):] {
		s.app.warn(filepath.Base(log.Name()) + ": " + strings.TrimPrefix(line, "huffar: "))
	}
}
