package archive

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"syscall"
)

// A Recovery says what [Repair] found and what it could not save.
type Recovery struct {
	Report
	// Lost names the files that are left out, since part of their content is lost or incomplete.
	// It also has the names whose last entry is known to have been on a lost page, if an earlier one survives.
	Lost []string
	// LostVersions counts lost entries that a later one of the same name supersedes.
	LostVersions int
	// LostAndFound is the directory for what has no name, or must not keep it. It is "lost+found",
	// with a number added if the archive has files there already.
	LostAndFound string
	// Superseded has the names in Lost of which an earlier version is kept, below "superseded" in LostAndFound.
	Superseded []string
	// Uncertain names the files that an entry on a lost page may have superseded.
	// They are kept below "uncertain" in LostAndFound.
	Uncertain []string
	// MaybeSuperseded says that entries whose names cannot be bounded are or may be lost,
	// so that any file before them may be an earlier version.
	MaybeSuperseded bool
	// Saved counts the entries of the new archive.
	Saved int64
	// LostPages counts catalog pages that are lost, and with them their entries' names.
	LostPages int
	// Unfinished says that the archive's end is missing, so more may be lost than is known.
	Unfinished bool
	// NextArchive, if not 0, is the offset of another archive that follows this one, and is left out.
	NextArchive int64
	// LostBytes of a stream without entries are left as gaps.
	LostBytes int64
}

// RepairOptions configure [Repair]. The zero value is the default.
type RepairOptions struct {
	// Options are for the new archive, whose block size defaults to that of the damaged one.
	Options
}

// Repair writes to out all that survives of the archive in the first size bytes of source, as a
// new archive. It needs no header, footer or index. Files come whole or not at all. Content whose
// catalog page is lost goes into files under "lost+found". So does an entry that is superseded by a
// lost one, or by the root's account may be.
func Repair(ctx context.Context, out io.Writer, source io.ReaderAt, size int64, options RepairOptions) (Recovery, error) {
	source = skipBadSectors{source}
	s := survey{scanner: scanner{patient: true}}
	if err := s.run(ctx, io.NewSectionReader(source, 0, size), options.Workers); err != nil {
		return Recovery{}, err
	}
	options.BlockSize = cmp.Or(options.BlockSize, s.scanner.blockSize)
	w, err := NewWriter(ctx, out, options.Options)
	if err != nil {
		return Recovery{}, err
	}
	defer w.Abort()
	r := repair{survey: &s, writer: w, Recovery: Recovery{Report: s.report, Unfinished: s.root == nil && !s.sawAll}}
	if r.NextArchive, err = findHeader(source, s.framesEnd, size); err != nil {
		return Recovery{}, err
	}
	r.reader = newReader(source, size, s.scanner.blockSize)
	r.reader.tables = newCache[int64, []blockRef](len(s.blocks)/tableBlocks + 1)
	for first := 0; first < len(s.blocks); first += tableBlocks {
		r.reader.tables.Add(int64(first/tableBlocks), s.blocks[first:min(first+tableBlocks, len(s.blocks))])
	}
	r.reader.setIndex(&s.index)
	r.bad = slices.Concat(s.lost, s.index.gaps, []Range{{s.index.dataBytes, maxOffset}})
	slices.SortFunc(r.bad, func(a, b Range) int { return cmp.Compare(a.Offset, b.Offset) })

	r.unpacker = NewUnpacker(ctx, r.reader, UnpackOptions{Workers: options.Workers, InOrder: true})
	err = r.run(ctx)
	if err = cmp.Or(r.unpacker.Close(), err); err != nil {
		return Recovery{}, err
	}
	slices.SortFunc(r.Superseded, CompareNames)
	r.Superseded = slices.Compact(r.Superseded)
	return r.Recovery, w.Close()
}

// findHeader returns the offset of an archive that starts soon after from, or 0. The search is
// bounded, since all the rest of a disk may follow.
func findHeader(source io.ReaderAt, from, size int64) (int64, error) {
	rest := make([]byte, max(0, min(size-from, MaxBlockSize)))
	if err := readAt(source, rest, from); err != nil {
		return 0, err
	}
	if i := bytes.Index(rest, []byte(headerMagic)); i >= 0 {
		return from + int64(i), nil
	}
	return 0, nil
}

// repair is the state of the second pass. Only the Unpacker's ordered goroutine uses the Writer.
type repair struct {
	Recovery
	survey   *survey
	reader   *Reader
	writer   *Writer
	unpacker *Unpacker
	bad      []Range // of the data stream, in order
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
	data   Range // in the damaged archive
	size   int64
	kind   fs.FileMode
	target string
}

func contentOf(e *Entry) entryContent {
	return entryContent{e.DataRange(), e.Size, e.Mode.Type(), e.Target}
}

type addedEntry struct {
	name    string // in the damaged archive
	content entryContent
	ref     Ref // set on the ordered goroutine
}

type missingOrigin struct {
	name    string
	content entryContent
	// forLinks keeps hard links from becoming names of what was only a copy.
	forLinks bool
}

// eachPage calls visit with the entries of each page, or with nil if it is lost.
func (r *repair) eachPage(ctx context.Context, visit func([]Entry) error) error {
	for number, ref := range r.survey.index.pages {
		var entries []Entry
		if ref.entries > 0 {
			kind, where := kindPage, ref.copies[0]
			if where.Length == 0 {
				kind, where = kindMirror, ref.copies[1]
			}
			f, err := r.reader.readFrame(nil, where, kind, int64(number), func(err error) error { return damaged("the catalog", err) })
			if err != nil {
				return err
			}
			p, err := f.decodePage()
			if err != nil {
				return err
			}
			entries = p.entries
		}
		if err := cmp.Or(context.Cause(ctx), visit(entries)); err != nil {
			return err
		}
	}
	return nil
}

func (r *repair) run(ctx context.Context) error {
	r.origins, r.standIns = map[string]*addedEntry{}, map[missingOrigin]*addedEntry{}
	r.versions, r.asideDirs = newVersions(r.survey), map[string]bool{}
	anyEntries := false
	err := r.eachPage(ctx, func(entries []Entry) error {
		if entries == nil {
			r.LostPages++
			r.MaybeSuperseded = r.MaybeSuperseded || anyEntries && r.survey.root == nil
		}
		for i := range entries {
			anyEntries = true
			r.versions.note(&entries[i], !entries[i].DataRange().overlaps(r.bad))
			if origin := entries[i].Origin; origin != "" {
				r.origins[origin] = nil
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	r.MaybeSuperseded = r.MaybeSuperseded || anyEntries && r.Unfinished
	r.LostAndFound = r.versions.freeDirectory()
	if s := r.survey; len(s.index.pages) == 0 {
		// A stream's first block follows the header. Where it does not, a page may have stood.
		if s.root != nil || s.sawAll || s.startsWithBlock {
			return r.saveStream()
		}
		r.LostPages = 1
	}
	err = r.eachPage(ctx, func(entries []Entry) error {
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
	return r.saveUnclaimed(r.survey.index.dataBytes)
}

func (r *repair) save(e *Entry) error {
	content := e.DataRange()
	if e.Origin == "" && content.Length > 0 {
		if err := r.saveUnclaimed(content.Offset); err != nil {
			return err
		}
		r.claimed = max(r.claimed, content.End())
	}
	last := r.versions.fates[e.Name]
	isLast := last.fate != saved && last.ordinal == e.ordinal
	switch {
	case isLast && last.fate == uncertain:
		r.Uncertain = append(r.Uncertain, e.Name)
	case isLast:
		r.Lost = append(r.Lost, e.Name)
	}
	switch {
	case content.overlaps(r.bad):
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
func (r *repair) saveAs(e *Entry, name string) error {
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
	return r.unpacker.Do(func(int) (err error) {
		added.ref, err = r.writer.addShared(renamed, origin.ref, renamed.HardLink)
		return err
	})
}

// originFor returns the saved entry that e can share content with, or nil. If e's origin is
// missing, e stands in for it from now on.
func (r *repair) originFor(e *Entry, added *addedEntry) *addedEntry {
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
	r.standIns[missing], r.origins[e.Name] = added, added
	return nil
}

func (r *repair) copyEntry(e *Entry, added *addedEntry) error {
	return r.unpacker.Add(e, Range{0, e.Size}, func(p Piece) error {
		if added.ref.name == "" {
			var err error
			if added.ref, _, err = r.writer.addOwn(e, true); err != nil {
				return err
			}
		}
		if p.Err != nil {
			return p.Err
		}
		return r.writer.copyFrom(bytes.NewReader(p.Data), p.Length)
	})
}

// eachPart calls visit for the parts of a range of the data stream, saying which are sound.
func (r *repair) eachPart(from, to int64, visit func(part Range, sound bool) error) error {
	for _, bad := range rangesAfter(r.bad, from) {
		if from >= to {
			break
		}
		for i, end := range [2]int64{min(bad.Offset, to), min(bad.End(), to)} {
			if from < end {
				if err := visit(Range{from, end - from}, i == 0); err != nil {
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
	return r.eachPart(r.claimed, end, func(part Range, sound bool) error {
		if !sound {
			return nil
		}
		name := fmt.Sprintf("%s/bytes-%d-%d", r.LostAndFound, part.Offset, part.End())
		return r.saveAs(&Entry{Name: name, Mode: 0o600, Size: part.Length, start: part.Offset}, name)
	})
}

// saveStream saves data without entries. What is lost becomes a gap, so the rest keeps its place.
func (r *repair) saveStream() error {
	data := r.reader.Data()
	return r.eachPart(0, data.Size, func(part Range, sound bool) error {
		if sound {
			return r.unpacker.Copy(&DataWriter{r.writer}, data, part)
		}
		r.LostBytes += part.Length
		return r.unpacker.Do(func(int) error {
			if err := r.writer.copyFrom(io.MultiReader(), part.Length); !errors.Is(err, ErrIncomplete) {
				return err
			}
			return nil
		})
	})
}

// skipBadSectors reads zeros for sectors that the disk cannot read. Checksums then find them.
type skipBadSectors struct{ io.ReaderAt }

func (s skipBadSectors) ReadAt(b []byte, offset int64) (int, error) {
	const sector = 4096
	n, err := s.ReaderAt.ReadAt(b, offset)
	for errors.Is(err, syscall.EIO) {
		bad := min(len(b)-n, int(sector-(offset+int64(n))%sector))
		clear(b[n : n+bad])
		if n += bad; n == len(b) {
			return n, nil
		}
		var more int
		more, err = s.ReaderAt.ReadAt(b[n:], offset+int64(n))
		n += more
	}
	return n, err
}
