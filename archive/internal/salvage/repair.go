package salvage

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/pack"
	"github.com/huffar/huffar/archive/internal/tree"
	"github.com/huffar/huffar/archive/internal/unpack"
)

// Losses is archive.Recovery without its Report. That type says what the fields mean.
type Losses struct {
	Lost            []string
	LostVersions    int
	LostAndFound    string
	Superseded      []string
	Uncertain       []string
	MaybeSuperseded bool
	Saved           int64
	LostPages       int
	Unfinished      bool
	NextArchive     int64
	LostBytes       int64
}

// Examine is the first pass of a repair. It takes unreadable sectors for zeros.
func Examine(ctx context.Context, source io.ReaderAt, size int64, parts *frames.Parts, workers int) (*Survey, error) {
	s := &Survey{scanner: frames.Scanner{Patient: true}, borrowed: newBorrowed(ctx, parts, workers)}
	return s, s.run(ctx, io.NewSectionReader(skipBadSectors{source}, 0, size), workers)
}

// Save is the second pass: it adds all that survives to out, which it does not close.
func (s *Survey) Save(ctx context.Context, out *pack.Packer, workers int) (Losses, error) {
	file := frames.File{Source: s.scanner.File, Size: s.scanner.File.Size(), BlockSize: s.scanner.BlockSize}
	r := repair{survey: s, archive: frames.Rebuilt(file, &s.index, s.blocks, s.borrowed.parts), out: out}
	r.Unfinished = s.root == nil && !s.sawAll
	var err error
	r.NextArchive, err = findHeader(file.Source, s.framesEnd, file.Size)
	if err != nil {
		return Losses{}, err
	}
	beyond := format.Range{Offset: s.index.DataBytes, Length: format.MaxOffset}
	r.bad = slices.Concat(s.lost, s.index.Gaps, []format.Range{beyond})
	slices.SortFunc(r.bad, func(a, b format.Range) int { return cmp.Compare(a.Offset, b.Offset) })

	r.unpacker = unpack.New(ctx, r.archive, unpack.Options{Workers: workers, InOrder: true})
	err = r.run(ctx)
	if err := cmp.Or(r.unpacker.Close(), err); err != nil {
		return Losses{}, err
	}
	slices.SortFunc(r.Superseded, tree.Compare)
	r.Superseded = slices.Compact(r.Superseded)
	return r.Losses, nil
}

// findHeader returns the offset of an archive that starts soon after from, or 0. The search is
// bounded, since all the rest of a disk may follow.
func findHeader(source io.ReaderAt, from, size int64) (int64, error) {
	rest := make([]byte, max(0, min(size-from, format.MaxBlockSize)))
	if err := frames.ReadAt(source, rest, from); err != nil {
		return 0, err
	}
	i := bytes.Index(rest, []byte(format.HeaderMagic))
	if i < 0 {
		return 0, nil
	}
	return from + int64(i), nil
}

// repair is the state of the second pass. Only the Unpacker's ordered goroutine uses out.
type repair struct {
	Losses
	survey   *Survey
	archive  *frames.Indexed
	out      *pack.Packer
	unpacker *unpack.Unpacker
	bad      []format.Range // of the data stream, in order
	// origins has an element for each name that is an origin: its latest entry, once one is saved.
	origins map[string]*addedEntry
	// standIns has, for each origin that is not saved, the entry that took its place.
	standIns  map[missingOrigin]*addedEntry
	versions  *versions
	asideDirs map[string]bool // those that have their entry
	claimed   int64           // the data stream is accounted for up to here
}

// entryContent is what entries must have in common for one to be the other's origin.
type entryContent struct {
	hash   uint64
	target string
}

func contentOf(e *format.Record) entryContent { return entryContent{e.ContentHash(), e.Target} }

type addedEntry struct {
	name    string // in the damaged archive
	content entryContent
	// saved is its record in the new archive. It is set on the ordered goroutine.
	saved *format.Record
}

type missingOrigin struct {
	name    string
	content entryContent
	// forLinks keeps hard links from becoming names of what was only a copy.
	forLinks bool
}

// eachPage calls visit with the entries of each page, or with nil if it is lost.
func (r *repair) eachPage(ctx context.Context, visit func([]format.Record) error) error {
	for number, ref := range r.survey.index.Pages {
		var entries []format.Record
		if ref.Entries > 0 {
			p, err := r.archive.Page(number, nil)
			if err != nil {
				return err
			}
			entries = p.Records
		}
		if err := cmp.Or(context.Cause(ctx), visit(entries)); err != nil {
			return err
		}
	}
	return nil
}

func (r *repair) run(ctx context.Context) error {
	r.origins = map[string]*addedEntry{}
	r.standIns = map[missingOrigin]*addedEntry{}
	r.versions = newVersions(r.survey)
	r.asideDirs = map[string]bool{}
	anyEntries := false
	err := r.eachPage(ctx, func(entries []format.Record) error {
		if entries == nil {
			r.LostPages++
			r.MaybeSuperseded = r.MaybeSuperseded || anyEntries && r.survey.root == nil
		}
		for i := range entries {
			anyEntries = true
			r.versions.note(&entries[i], r.isWhole(&entries[i]))
			if entries[i].Origin != "" {
				r.origins[entries[i].Origin] = nil
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.MaybeSuperseded = r.MaybeSuperseded || anyEntries && r.Unfinished
	r.LostAndFound = r.versions.freeDirectory()
	s := r.survey
	if len(s.index.Pages) == 0 {
		// A stream's first block follows the header. Where it does not, a page may have stood.
		if s.root != nil || s.sawAll || s.startsWithBlock {
			return r.saveStream()
		}
		r.LostPages = 1
	}
	err = r.eachPage(ctx, func(entries []format.Record) error {
		for i := range entries {
			if err := r.save(&entries[i]); err != nil {
				return err
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	return r.saveUnclaimed(r.survey.index.DataBytes)
}

func (r *repair) isWhole(e *format.Record) bool {
	return !e.DataRange().Overlaps(r.bad) && r.survey.borrowed.isWhole(e)
}

func (r *repair) save(e *format.Record) error {
	content := e.DataRange()
	if e.Origin == "" && content.Length > 0 {
		if err := r.saveUnclaimed(content.Offset); err != nil {
			return err
		}
		r.claimed = max(r.claimed, content.End())
	}
	last := r.versions.fates[e.Name]
	isLast := last.fate != saved && last.ordinal == e.Ordinal
	switch {
	case isLast && last.fate == uncertain:
		r.Uncertain = append(r.Uncertain, e.Name)
	case isLast:
		r.Lost = append(r.Lost, e.Name)
	}
	switch {
	case !r.isWhole(e):
		if !isLast || last.fate == entryLost {
			r.LostVersions++
		}
		return nil
	case last.fate == saved:
		return r.saveAs(e, e.Name)
	case e.Mode.IsDir():
		return nil // it has no content to keep
	case last.fate != uncertain:
		r.Superseded = append(r.Superseded, e.Name)
	}
	return r.setAside(e, last.fate)
}

// saveAs adds an entry under the given name, sharing its origin's content if it can.
func (r *repair) saveAs(e *format.Record, name string) error {
	added := &addedEntry{name: e.Name, content: contentOf(e)}
	origin := r.originFor(e, added)
	_, needed := r.origins[e.Name]
	if needed {
		r.origins[e.Name] = added
	}
	renamed := *e
	renamed.Name = name
	r.Saved++
	if origin == nil {
		return r.copyEntry(&renamed, added)
	}
	return r.unpacker.Do(func(int) error {
		renamed.Origin = origin.saved.Name
		renamed.Content = origin.saved.Content
		added.saved = &renamed
		return r.out.Add(&renamed)
	})
}

// originFor returns the saved entry that e can share content with, or nil. If e's origin is
// missing, e stands in for it from now on.
func (r *repair) originFor(e *format.Record, added *addedEntry) *addedEntry {
	if e.Origin == "" {
		return nil
	}
	origin := r.origins[e.Origin]
	if origin != nil && origin.content == added.content {
		return origin
	}
	missing := missingOrigin{e.Origin, added.content, e.HardLink}
	standIn := r.standIns[missing]
	if standIn != nil && r.origins[standIn.name] == standIn {
		return standIn
	}
	r.standIns[missing] = added
	r.origins[e.Name] = added
	return nil
}

// copyEntry adds an entry with content of its own.
func (r *repair) copyEntry(e *format.Record, added *addedEntry) error {
	content := e.Content // adding e moves its Start
	e.Origin = ""
	e.HardLink = false
	e.Loans = nil
	return r.unpacker.Add(&content, format.Range{Length: e.Size}, func(p unpack.Piece) error {
		if added.saved == nil {
			added.saved = e
			if err := r.out.Add(e); err != nil {
				return err
			}
		}
		if p.Err != nil {
			return p.Err
		}
		_, err := r.out.Write(p.Data)
		return err
	})
}

// eachPart calls visit for the parts of a range of the data stream, saying which are sound.
func (r *repair) eachPart(from, to int64, visit func(part format.Range, sound bool) error) error {
	for _, bad := range format.RangesAfter(r.bad, from) {
		if from >= to {
			break
		}
		for i, end := range [2]int64{min(bad.Offset, to), min(bad.End(), to)} {
			if from < end {
				if err := visit(format.Range{Offset: from, Length: end - from}, i == 0); err != nil {
					return err
				}
				from = end
			}
		}
	}
	return nil
}

// saveUnclaimed saves the data up to end that no surviving entry owns.
func (r *repair) saveUnclaimed(end int64) error {
	if end <= r.claimed {
		return nil
	}
	return r.eachPart(r.claimed, end, func(part format.Range, sound bool) error {
		if !sound {
			return nil
		}
		name := fmt.Sprintf("%s/bytes-%d-%d", r.LostAndFound, part.Offset, part.End())
		content := format.Content{Size: part.Length, Start: part.Offset}
		return r.saveAs(&format.Record{Name: name, Mode: 0o600, Content: content}, name)
	})
}

// saveStream saves data without entries. What is lost becomes a gap, so the rest keeps its place.
func (r *repair) saveStream() error {
	data := &format.Content{Size: r.survey.index.DataBytes}
	return r.eachPart(0, data.Size, func(part format.Range, sound bool) error {
		if sound {
			return r.unpacker.Copy(r.out, "", data, part)
		}
		r.LostBytes += part.Length
		return r.unpacker.Do(func(int) error {
			if err := r.out.Copy(io.MultiReader(), part.Length); !errors.Is(err, format.ErrIncomplete) {
				return err
			}
			return nil
		})
	})
}
