package cli

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"

	"github.com/spf13/cobra"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// Data goes to standard output. Everything else goes to standard error through this file,
// one line a message, with whatever a terminal would act on escaped, and without secrets.

const (
	statusFailed  = 1
	statusUsage   = 2
	statusPartial = 3
)

type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

// A reported error has had its messages, and needs only its exit status.
type reported int

func (r reported) Error() string { return fmt.Sprint("exit status ", int(r)) }

func (a *app) exit(cmd *cobra.Command, err error) int {
	a.console.stopBar()
	status, isReported := errors.AsType[reported](err)
	usage, isUsage := errors.AsType[usageError](err)
	switch {
	case err == nil:
		return 0
	case a.signals.caught() != nil:
		return a.die()
	case isReported:
		return int(status)
	case errors.Is(err, syscall.EPIPE):
		return statusFailed // the reader has gone, and wants to hear no more
	case isUsage:
		// Cobra puts its suggestions on lines of their own.
		message := strings.Replace(a.hideSecrets(usage.Error()), "\n\n", ". ", 1)
		a.warn(strings.Join(strings.Fields(message), " "))
		if cmd.HasParent() {
			a.console.println("usage: " + strings.TrimSuffix(cmd.UseLine(), " [flags]"))
		}
		a.console.println(fmt.Sprintf("See '%s --help'.", cmd.CommandPath()))
		return statusUsage
	}
	a.warn(describe(err))
	return statusFailed
}

// describe words an error without the name of the system call.
func describe(err error) string {
	message := err.Error()
	pathErr, ok := errors.AsType[*fs.PathError](err)
	if ok {
		message = strings.Replace(message, pathErr.Op+" "+pathErr.Path+":", pathErr.Path+":", 1)
	}
	return message
}

// warn prints a problem or an error.
func (a *app) warn(message string) {
	a.console.println("huffar: " + text.Escape(a.hideSecrets(message)))
}

// caution prints a notice that matters most where nobody watches, so --quiet leaves it in.
func (a *app) caution(format string, args ...any) { a.warn(fmt.Sprintf(format, args...)) }

// say prints what --quiet leaves out.
func (a *app) say(format string, args ...any) {
	if !a.quiet {
		a.warn(fmt.Sprintf(format, args...))
	}
}

const repairHint = "'huffar repair' recovers what survives."

const partsHint = "--parts DIR says where else to look, and 'huffar info' lists the parts."

// sayOnce is say for advice that would otherwise come with each of many files.
func (a *app) sayOnce(message string) {
	if a.told[message] {
		return
	}
	if a.told == nil {
		a.told = map[string]bool{}
	}
	a.told[message] = true
	a.say("%s", message)
}

// hintAtParts follows the first message about a part that is missing, swapped or damaged.
func (a *app) hintAtParts(err error) {
	if errors.Is(err, archive.ErrPart) {
		a.sayOnce(partsHint)
	}
}

func isLoss(err error) bool {
	return errors.Is(err, archive.ErrDamaged) || errors.Is(err, archive.ErrTruncated)
}

// aboutArchive names the archive in an error that concerns its content, and adds the remedy.
func aboutArchive(name string, err error) error {
	foreign, isForeign := errors.AsType[*archive.ForeignError](err)
	switch {
	case errors.Is(err, archive.ErrDataOnly):
		return fmt.Errorf("%s: %w; 'huffar pipe -d' decompresses it", name, err)
	case errors.Is(err, archive.ErrHasEntries):
		return fmt.Errorf("%s: %w; 'huffar extract' gets them, and 'huffar export' writes them as a tar", name, err)
	case errors.Is(err, archive.ErrPart):
		return fmt.Errorf("%s: %w. %s", name, err, partsHint)
	case errors.Is(err, archive.ErrJoined):
		return fmt.Errorf("%s: %w. 'huffar pipe -d' reads joined streams, and 'huffar repair' takes the first of "+
			"joined archives", name, err)
	case isLoss(err):
		return fmt.Errorf("%s: %w. %s", name, err, repairHint)
	case isForeign && foreign.Format == "parity":
		return fmt.Errorf("%s: %w; name the archive, and its parity is found beside it", name, err)
	case isForeign && foreign.Format == "age":
		return fmt.Errorf("%s: %w, twice; 'age -d' takes off one layer", name, err)
	case isForeign && (foreign.Format == "tar" || foreign.Format == "gzip"):
		return fmt.Errorf("%s: %w. 'huffar import' converts a tar, plain or gzip", name, err)
	case err == nil || errors.Is(err, archive.ErrPartial) || strings.HasPrefix(err.Error(), name+": "):
		return err
	}
	_, named := errors.AsType[*fs.PathError](err)
	if named && !errors.Is(err, archive.ErrIncomplete) {
		return err
	}
	return fmt.Errorf("%s: %w", name, err)
}

// maxNotices keeps a file system without modes or owners from burying the problems.
const maxNotices = 100

// observer shows the events of a run and feeds the progress bar.
func (a *app) observer() archive.Observer {
	notices := 0
	show := func(e archive.Event) {
		if e.Kind == archive.EventDone {
			if a.verbose {
				a.console.println(text.Name(e.Name))
			}
			return
		}
		message := describe(e.Err)
		if e.Name != "" {
			message = e.Name + ": " + message
		}
		if e.Kind == archive.EventProblem {
			a.warn(message)
			a.hintAtParts(e.Err)
			return
		}
		notices++
		switch {
		case notices <= maxNotices || a.verbose:
			a.say("%s", message)
		case notices == maxNotices+1:
			a.say("there are more notices; --verbose shows them all")
		}
	}
	return archive.Observer{Progress: a.console.advance, Event: show}
}

// finished reports whether a run over many files went through all of them.
func finished(err error) bool { return err == nil || errors.Is(err, archive.ErrPartial) }

// summarise closes a run over many files. It turns archive.ErrPartial into the exit status.
func (a *app) summarise(verb string, stats archive.Stats, detail string, err error) error {
	if !finished(err) {
		return err
	}
	a.console.stopBar()
	entries := text.Count(stats.Entries, "entry", "entries")
	line := fmt.Sprintf("%s %s, %s%s, %s", verb, entries, text.Size(stats.Bytes), detail, a.pace(stats.Bytes))
	if err == nil {
		a.say("%s", line)
		return nil
	}
	a.say("%s; %s, named above", line, text.Count(stats.Problems, "problem", "problems"))
	return reported(statusPartial)
}

func (a *app) pace(bytes int64) string {
	elapsed := max(time.Since(a.started).Seconds(), 1e-6)
	perSecond := min(float64(bytes)/elapsed, 1<<62) // within an int64
	return fmt.Sprintf("in %.2f s (%s/s)", elapsed, text.Size(int64(perSecond)))
}

// someFiles names the first of a list of files.
func someFiles(names []string) string {
	if len(names) == 1 {
		return names[0]
	}
	return fmt.Sprintf("%s and %s", names[0], text.Count(len(names)-1, "more file", "more files"))
}
