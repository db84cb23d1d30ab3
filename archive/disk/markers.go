package disk

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"syscall"
	"time"
)

// Shares keep count in a private directory of the destination. A share's marker is named I.busy while it
// runs, or after it was stopped, and then I.done. In it is a journal of the directories that await their
// metadata. The claim is a directory, since making one is atomic on NFS too.
//
// A share makes its marker and then looks for the claim; one that finishes makes the claim and then looks
// at the markers. So no directory is finished while it is being filled.
const (
	markersPrefix = ".huffar-shares-"
	busySuffix    = ".busy"
	doneSuffix    = ".done"
	claimName     = "claim"

	// The claim's holder changes its time at each beat. One that stands still for long is a killed run's.
	claimBeat  = time.Second
	claimStale = 15 * time.Second
	claimPoll  = 20 * time.Millisecond
)

type markers struct {
	root *os.Root // the destination
	dir  string
}

func openMarkers(destination, key string) (*markers, error) {
	root, err := os.OpenRoot(destination)
	return &markers{root: root, dir: markersPrefix + key}, err
}

func (m *markers) close() { _ = m.root.Close() } // nothing is written through it

func (m *markers) path(share int, suffix string) string {
	return filepath.Join(m.dir, strconv.Itoa(share)+suffix)
}

// begin marks a share as busy and opens its journal. It reports whether an earlier run had left one.
func (m *markers) begin(share int) (journal *os.File, resumed bool, err error) {
	busy := m.path(share, busySuffix)
	// A sibling removes the directory if it finds it empty, which may be just after it is made.
	const attempts = 100
	for range attempts {
		if err := m.makeDir(); err != nil {
			return nil, false, err
		}
		_ = m.root.Rename(m.path(share, doneSuffix), busy) // normally there is none
		_, err = m.root.Lstat(busy)
		resumed = err == nil
		journal, err = m.root.OpenFile(busy, os.O_WRONLY|os.O_CREATE|os.O_APPEND, ownerOnly)
		if !isGone(err) {
			break
		}
	}
	if err == nil {
		_ = journal.Chmod(ownerOnly) // against the umask; a file system without modes needs none
	}
	return journal, resumed, err
}

func (m *markers) makeDir() error {
	err := m.root.Mkdir(m.dir, ownerAll)
	if err == nil {
		_ = m.root.Chmod(m.dir, ownerAll) // as in begin
	}
	if !errors.Is(err, fs.ErrExist) {
		return err
	}
	info, err := m.root.Lstat(m.dir)
	if err == nil && !info.IsDir() {
		return fmt.Errorf("%s: %w", m.dir, errNotDirectory)
	}
	return nil
}

// end marks a share as done. Another run of the same share may have done so.
func (m *markers) end(share int) error {
	return unlessGone(m.root.Rename(m.path(share, busySuffix), m.path(share, doneSuffix)))
}

// withdraw removes the marker of a share that has changed nothing.
func (m *markers) withdraw(share int) error {
	err := m.root.Remove(m.path(share, busySuffix))
	m.tidy()
	return unlessGone(err)
}

// tidy removes the directory, unless something is in it.
func (m *markers) tidy() { _ = m.root.Remove(m.dir) }

// list returns the suffix of each share that has a marker.
func (m *markers) list() (map[int]string, error) {
	children, err := fs.ReadDir(m.root.FS(), m.dir)
	marked := map[int]string{}
	for _, child := range children {
		suffix := filepath.Ext(child.Name())
		share, err := strconv.Atoi(strings.TrimSuffix(child.Name(), suffix))
		isMarker := err == nil && (suffix == busySuffix || suffix == doneSuffix)
		if isMarker && marked[share] != busySuffix {
			marked[share] = suffix
		}
	}
	return marked, unlessGone(err)
}

// awaitClaim returns once nobody holds the claim. It uses no other machine's clock.
func (m *markers) awaitClaim(ctx context.Context) error {
	claim := filepath.Join(m.dir, claimName)
	var lastBeat time.Time
	since := time.Now()
	for {
		beat, err := m.timeOf(claim)
		if err != nil {
			return unlessGone(err)
		}
		if !beat.Equal(lastBeat) {
			lastBeat = beat
			since = time.Now()
		}
		if time.Since(since) > claimStale {
			return unlessGone(m.root.Remove(claim))
		}
		select {
		case <-ctx.Done():
			return context.Cause(ctx)
		case <-time.After(claimPoll):
		}
	}
}

// timeOf opens the file, since only that makes NFS ask its server.
func (m *markers) timeOf(name string) (time.Time, error) {
	file, err := m.root.Open(name)
	if err != nil {
		return time.Time{}, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return time.Time{}, err
	}
	return info.ModTime(), nil
}

// claim takes the right to finish. If that is taken, or the markers are gone, release is nil.
func (m *markers) claim() (release func(), err error) {
	claim := filepath.Join(m.dir, claimName)
	err = m.root.Mkdir(claim, ownerAll)
	if errors.Is(err, fs.ErrExist) {
		return nil, nil
	}
	if err != nil {
		return nil, unlessGone(err)
	}
	released := make(chan struct{})
	var beating sync.WaitGroup
	beating.Go(func() {
		for {
			select {
			case <-released:
				return
			case now := <-time.After(claimBeat):
				_ = m.root.Chtimes(claim, now, now) // at worst, two finish the same directories
			}
		}
	})
	return func() {
		close(released)
		beating.Wait()
		_ = m.root.Remove(claim) // one that stays goes stale
		m.tidy()
	}, nil
}

// A journal's line has the hash of a path, and what that directory is to get. It starts with its line
// break, so that one that was cut short does not spoil the next.
const journalLine = "\n%016x %d"

// readJournals returns what each directory is to get, by the hash of its path.
func (m *markers) readJournals(marked map[int]string) (map[uint64]finishing, error) {
	all := map[uint64]finishing{}
	for share, suffix := range marked {
		text, err := m.root.ReadFile(m.path(share, suffix))
		if unlessGone(err) != nil {
			return nil, err
		}
		own := map[uint64]finishing{} // a share's last word counts
		for line := range strings.Lines(string(text)) {
			var path uint64
			var finish finishing
			if _, err := fmt.Sscanf(line, "%x %d", &path, &finish); err == nil {
				own[path] = finish
			}
		}
		for path, finish := range own {
			all[path] = fuller(all[path], finish)
		}
	}
	return all, nil
}

// fuller returns the one that restores more.
func fuller(a, b finishing) finishing {
	for _, finish := range [...]finishing{finishAll, finishTimeAndMode, finishTime} {
		if a == finish || b == finish {
			return finish
		}
	}
	return finishNothing
}

// isGone reports whether a name is missing. NFS has its own error for one that another machine removed.
func isGone(err error) bool { return errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ESTALE) }

func unlessGone(err error) error {
	if isGone(err) {
		return nil
	}
	return err
}
