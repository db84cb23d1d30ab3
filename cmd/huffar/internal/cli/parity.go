package cli

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sort"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/crypt"
	"github.com/huffar/huffar/archive/parity"
	"github.com/huffar/huffar/archive/store"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
)

// percent is the flag --parity. It is 0 if that is not given.
type percent float64

func (p *percent) String() string { return "" }
func (p *percent) Type() string   { return "PERCENT" }

func (p *percent) Set(given string) error {
	const least, most = 0.5, 100
	value, err := strconv.ParseFloat(strings.TrimSpace(strings.TrimSuffix(given, "%")), 64)
	inRange := value >= least && value <= most // NaN is not
	if err != nil || !inRange {
		return errors.New("the parity is from 0.5% to 100% of the archive's size, as in --parity 5%")
	}
	*p = percent(value)
	return nil
}

// parityFlags have a parity file written beside an output.
type parityFlags struct {
	percent percent
	file    string
}

func (f *parityFlags) register(flags *pflag.FlagSet) {
	flags.Var(&f.percent, "parity", "also write this much parity, such as 5%, with which repair heals damage")
	flags.StringVar(&f.file, "parity-file", "", "write the parity to `FILE` (default: ARCHIVE.parity)")
}

// options returns nil if no parity is wanted.
func (f *parityFlags) options(jobs int) *parity.Options {
	if f.percent == 0 && f.file == "" {
		return nil
	}
	return &parity.Options{Percent: float64(f.percent), Workers: jobs}
}

func registerParityToRead(flags *pflag.FlagSet, file *string) {
	flags.StringVar(file, "parity-file", "", "the archive's parity is in `FILE` (default: its name and .parity)")
}

// guardParityName refuses, with --force too, to put parity in the place of a file that is none. A flag
// without its value takes the next archive's name.
func (a *app) guardParityName(location string) error {
	mayExist := store.IsObject(location) || location != "-" && fileAt(location) != nil
	if strings.HasSuffix(location, ".parity") || !mayExist {
		return nil
	}
	old, err := a.openStored(context.Background(), location)
	if err != nil {
		return nil //nolint:nilerr // writing it says what is wrong, if anything is
	}
	defer old.close()
	if err := old.Spool(); err != nil {
		return err
	}
	if _, err := parity.Open(old.ReaderAt, old.Size); err != nil && old.Size > 0 {
		return fmt.Errorf("%s: it is not a parity file, so it is not replaced by one, even with --force", location)
	}
	return nil
}

// noteStaleParity warns of parity that will lie beside another archive than its own.
func (a *app) noteStaleParity(output string, replaces bool) {
	side := store.ParityLocation(output)
	_, err := os.Lstat(side)
	exists := err == nil
	if replaces && store.IsObject(side) {
		_, err = store.Check(context.Background(), side, store.CreateOptions{})
		exists = errors.Is(err, store.ErrExists)
	}
	if exists {
		a.caution("%s was made for an earlier archive, and may bring back some of that; "+
			"remove it, or renew it with 'huffar protect --force %s'", side, output)
	}
}

// A finding is what a parity file says of an archive's stored bytes.
type finding struct {
	*parity.Diagnosis
	side       *input
	isFollowed bool // another age file is joined to the original's end
}

func (f *finding) close() {
	if f != nil {
		f.side.close()
	}
}

// consultParity returns nil if the archive at name has no parity that can be used. Unless the user
// has named the file, that is only a warning.
func (a *app) consultParity(name, file string, stored *input) (*finding, error) {
	location := cmp.Or(file, store.ParityLocation(name))
	if location == "" || file == "" && stored.Info != nil && fileAt(location) == nil {
		return nil, nil
	}
	side, err := a.openStored(context.Background(), location)
	// Servers that list nothing answer 403 for a file that is not there.
	absent := errors.Is(err, fs.ErrNotExist) || stored.Info == nil && errors.Is(err, fs.ErrPermission)
	if absent && file == "" {
		return nil, nil
	}
	var diagnosis *parity.Diagnosis
	if err == nil {
		diagnosis, err = a.diagnose(stored, side)
	}
	if err == nil {
		after := make([]byte, crypt.HeadSize)
		n, _ := stored.ReaderAt.ReadAt(after, diagnosis.Size)
		return &finding{Diagnosis: diagnosis, side: side, isFollowed: crypt.StartsEncrypted(after[:n])}, nil
	}
	if side != nil {
		side.close()
	}
	if file != "" {
		return nil, err
	}
	a.warn(describe(err) + ", so it is not used")
	return nil, nil
}

func (a *app) diagnose(stored, side *input) (*parity.Diagnosis, error) {
	if err := cmp.Or(stored.Spool(), side.Spool()); err != nil {
		return nil, err
	}
	file, err := parity.Open(side.ReaderAt, side.Size)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", side.Name, err)
	}
	a.startBar("checking parity", stored.Size)
	defer a.console.stopBar()
	options := parity.CheckOptions{Workers: a.jobs, Progress: a.console.advance, AnySize: true}
	diagnosis, err := file.Check(context.Background(), stored.ReaderAt, stored.Size, options)
	if err == nil && wouldUndoSoundFrames(diagnosis, stored) {
		err = parity.ErrOtherFile
	}
	switch {
	case errors.Is(err, parity.ErrOtherFile):
		return nil, fmt.Errorf("%s: it is the parity of another archive than %s", side.Name, stored.Name)
	case err != nil:
		return nil, fmt.Errorf("%s, with %s: %w", stored.Name, side.Name, err)
	}
	return diagnosis, nil
}

// wouldUndoSoundFrames tells a later version of an archive from a damaged one, which parity alone cannot:
// healing must not change a frame whose own checksum is right.
func wouldUndoSoundFrames(d *parity.Diagnosis, stored *input) (undoes bool) {
	if len(d.Damaged) == 0 || stored.IsEncrypted() { // two encryptions have nothing in common
		return false
	}
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()
	healed := d.Healed()
	compare := func(frame archive.Range) {
		next := sort.Search(len(d.Damaged), func(i int) bool {
			return d.Damaged[i].Offset+d.Damaged[i].Length > frame.Offset
		})
		touched := next < len(d.Damaged) && d.Damaged[next].Offset < frame.End()
		if touched && !sameBytes(stored.ReaderAt, healed, frame) {
			undoes = true
			cancel()
		}
	}
	_ = archive.Skim(ctx, io.NewSectionReader(stored.ReaderAt, 0, stored.Size), compare) // damage is expected
	return undoes
}

func sameBytes(first, second io.ReaderAt, where archive.Range) bool {
	const step = 1 << 20
	want := make([]byte, min(where.Length, step))
	got := make([]byte, len(want))
	for at := where.Offset; at < where.End(); at += step {
		length := min(step, where.End()-at)
		wantLength, _ := first.ReadAt(want[:length], at)
		gotLength, _ := second.ReadAt(got[:length], at)
		if !bytes.Equal(want[:wantLength], got[:gotLength]) {
			return false
		}
	}
	return true
}

func totalOf(ranges []parity.Range) (total int64) {
	for _, r := range ranges {
		total += r.Length
	}
	return total
}

// damage words how much of the archive differs from its original.
func (f *finding) damage() string {
	return fmt.Sprintf("%s in %s", text.Size(totalOf(f.Damaged)), text.Count(len(f.Damaged), "place", "places"))
}

// prospect says whether repair will give back the original.
func (f *finding) prospect() string {
	switch {
	case f.Healable():
		return fmt.Sprintf("The damage can be healed: with %s, 'huffar repair' gives back the original.", f.side.Name)
	case len(f.Lost) == 0:
		return fmt.Sprintf("%s is damaged too, so it is not sure that all can be healed. %s", f.side.Name, repairHint)
	}
	return fmt.Sprintf("%s of the damage cannot be healed with %s. "+
		"'huffar repair' heals what it can, and recovers what survives.", text.Size(totalOf(f.Lost)), f.side.Name)
}
