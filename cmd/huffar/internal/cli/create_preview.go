package cli

import (
	"bufio"
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"os"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// previewCreate is create --dry-run, from the point where the real run would start to write.
func (a *app) previewCreate(
	name string, paths []string, options disk.CreateOptions, base *base, f *createFlags,
) (err error) {
	ctx, cancel := context.WithCancelCause(context.Background())
	defer cancel(nil)
	if _, err := f.write.encrypt.check(); err != nil {
		return err
	}
	checking := store.CreateOptions{Force: f.write.force}
	if base.in != nil {
		checking.Input = base.in.Input
	}
	options.Outputs, err = store.Check(ctx, name, checking)
	if err != nil {
		return adviseOnOutput(err)
	}
	replaces := replacesFile(name, options.Outputs)
	side := cmp.Or(f.write.parity.file, store.ParityLocation(name))
	if f.write.parity.options(a.jobs) != nil {
		if side == "" {
			return adviseOnOutput(fmt.Errorf("standard output: %w", store.ErrNoParityLocation))
		}
		files, err := store.Check(ctx, side, checking)
		if err != nil {
			return adviseOnOutput(err)
		}
		options.Outputs = append(options.Outputs, files...)
	}
	names := bufio.NewWriterSize(os.Stdout, 64<<10)
	show := a.observer().Event
	options.Observer.Event = func(e archive.Event) {
		var err error
		if e.Kind == archive.EventDone {
			_, err = names.WriteString(text.Name(e.Name) + "\n")
		} else {
			err = names.Flush() // keeps a message among the names that it is about
			show(e)
		}
		if err != nil {
			cancel(err)
		}
	}
	stats, err := disk.Preview(ctx, paths, options)
	err = cmp.Or(names.Flush(), err)
	if !finished(err) {
		return err
	}
	a.noteUnmatched(&f.tree.exclude)
	if stats.Entries == 0 && replaces {
		a.caution("%s would be replaced by an empty archive, since %s", name, whyEmpty(paths))
	}
	total := text.Count(stats.Entries, "entry", "entries") + ", " + text.Size(stats.Bytes)
	if err != nil {
		a.say("would archive %s; %s, named above", total, text.Count(stats.Problems, "problem", "problems"))
		return reported(statusPartial)
	}
	a.say("would archive %s", total)
	return nil
}

// replacesFile takes what store.Check gave.
func replacesFile(name string, outputs []fs.FileInfo) bool {
	return name != "-" && name != "/dev/stdout" && len(outputs) > 0 && outputs[0].Mode().IsRegular()
}
