package docs_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

type shelvedFile struct{ *bytes.Reader }

func (shelvedFile) Close() error { return nil }

func (s shelf) FindPart(name string) ([]archive.PartFile, error) {
	file, found := s[name]
	if !found {
		return nil, nil
	}
	return []archive.PartFile{shelvedFile{bytes.NewReader(file)}}, nil
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s shelf) open(t *testing.T, file []byte) *archive.Reader {
	t.Helper()
	reader, err := archive.NewReader(bytes.NewReader(file), int64(len(file)))
	must(t, err)
	reader.SetParts(s)
	return reader
}

func (s shelf) verify(t *testing.T, file []byte) error {
	t.Helper()
	_, err := archive.Verify(t.Context(), bytes.NewReader(file), archive.ReadOptions{Workers: 1, Parts: s})
	return err
}

// lend returns a Lender for a part, and its entry of the given name.
func (s shelf) lend(t *testing.T, part, name string) (*archive.Lender, *archive.Entry) {
	t.Helper()
	reader := s.open(t, s[part])
	lender, err := archive.NewLender(reader, part)
	must(t, err)
	from, err := reader.Lookup(name)
	must(t, err)
	return lender, from
}

func written(t *testing.T, options archive.Options, fill func(*archive.Writer)) []byte {
	t.Helper()
	var file bytes.Buffer
	writer, err := archive.NewWriter(t.Context(), &file, options)
	must(t, err)
	defer writer.Abort()
	fill(writer)
	must(t, writer.Close())
	return file.Bytes()
}

func partOf(p archive.Part) part { return part{p.Name, p.Size, p.Blocks, int64(p.BlockSize), p.ID} }

func agreeOnLoans(t *testing.T, got *archive.Entry, want entry) {
	t.Helper()
	same := func(a archive.Loan, b loan) bool { return partOf(a.Part) == b.part && spanOf(a.Range) == b.source() }
	if !slices.EqualFunc(got.Loans(), want.loans, same) {
		t.Fatalf("%q: the Reader has the loans %+v, and the reference %+v", want.name, got.Loans(), want.loans)
	}
}

func agreeOnOptionalFrames(t *testing.T, reader *archive.Reader, decoded *decodedArchive) {
	t.Helper()
	parts, err := reader.Parts()
	must(t, err)
	if !slices.EqualFunc(parts, decoded.parts(), func(a archive.Part, b part) bool { return partOf(a) == b }) {
		t.Fatalf("the Reader has the parts %+v, and the reference %+v", parts, decoded.parts())
	}

	// A frame that the reference refuses must count for nothing.
	var wantLabel label
	labelErr := verdict(func() { wantLabel = decoded.label() })
	shard, err := reader.Shard()
	if (err == nil) != (labelErr == nil) || err == nil && (label{shard.Plan, shard.Count, shard.Index}) != wantLabel {
		t.Fatalf("the Reader has the label %+v, error %v; the reference %+v, error %v", shard, err, wantLabel, labelErr)
	}
	stamps := make([]stamp, len(decoded.entries()))
	stampsErr := verdict(func() { stamps = decoded.stamps() })
	latest := map[string]stamp{}
	for i, e := range decoded.entries() {
		latest[e.name] = stamps[i]
	}
	for e, err := range reader.Entries(t.Context()) {
		must(t, err)
		got, want := reader.StampOf(e), latest[e.Name]
		if (stamp{got.Inode, got.ChangeTime, got.Hint, got.Link}) != want {
			t.Fatalf("%q: the Reader has the stamp %+v; the reference %+v, error %v", e.Name, got, want, stampsErr)
		}
	}
}

func randomStamp(random *rand.Rand) (s archive.Stamp) {
	if random.IntN(3) > 0 {
		s.Inode = random.Uint64()
		s.ChangeTime = int64(random.Uint64())
	}
	if random.IntN(2) > 0 {
		s.Hint = random.Uint32()
	}
	if random.IntN(4) == 0 {
		s.Link = [16]byte(noise(random, 16))
	}
	return s
}

func TestLoansOfLoans(t *testing.T) {
	t.Parallel()
	const size = 50_000
	random := seeded(10)
	holes := []archive.Range{{Offset: 9000, Length: 6000}, {Offset: 45_000, Length: 5000}}
	file := noise(random, size)
	parts := shelf{}
	var decoded *decodedArchive
	for day := range 16 {
		changed := archive.Range{Offset: 15_001 + random.Int64N(20_000), Length: 1 + random.Int64N(5000)}
		copy(file[changed.Offset:], prose(random, int(changed.Length)))
		e := archive.Entry{Name: "sparse", Size: size, Holes: holes, Stamp: randomStamp(random)}
		if day > 0 {
			lender, from := parts.lend(t, fmt.Sprint("day", day-1), "link")
			for _, kept := range [][2]int64{{0, 9000}, {15_000, changed.Offset}, {changed.End(), 45_000}} {
				must(t, lender.Lend(&e, archive.Range{Offset: kept[0], Length: kept[1] - kept[0]}, from, kept[0]))
			}
		}
		options := archive.Options{BlockSize: []int{4096, 5000, 65536}[day%3], Stamps: day%2 == 0}
		if day%4 < 2 {
			options.Shard = archive.Shard{Plan: [16]byte{1, 15: 2}, Index: day, Count: math.MaxInt32}
		}
		today := written(t, options, func(w *archive.Writer) {
			ref, err := w.Add(&e, bytes.NewReader(file))
			must(t, err)
			_, err = w.AddCopy(&archive.Entry{Name: "copy"}, ref)
			must(t, err)
			_, err = w.AddHardLink(&archive.Entry{Name: "link"}, ref)
			must(t, err)
		})
		decoded = agreeWithParts(t, today, parts)
		parts[fmt.Sprint("day", day)] = today

		for _, e := range decoded.entries() {
			content, err := decoded.content(e, parts)
			if err != nil || !bytes.Equal(content, slices.Concat(file[:9000], file[15_000:45_000])) {
				t.Fatalf("day %d: %q is not what was added; error %v", day, e.name, err)
			}
		}
		if got := decoded.label(); got != (label{options.Shard.Plan, options.Shard.Count, options.Shard.Index}) {
			t.Errorf("day %d has the label %+v", day, got)
		}
		if options.Stamps && len(decoded.frames['c']) != 1 {
			t.Errorf("day %d has stamps, but no checksums", day)
		}
	}
	if len(decoded.parts()) < 5 {
		t.Errorf("the last day borrows from only %d parts", len(decoded.parts()))
	}
}

func TestLoansAndStampsOnSeveralPages(t *testing.T) {
	t.Parallel()
	const count = 10_000
	random := seeded(11)
	options := archive.Options{BlockSize: 4096, Stamps: true}
	var stamps []stamp
	parts := shelf{"base": written(t, options, func(w *archive.Writer) {
		for i := range count {
			e := archive.Entry{Name: fmt.Sprintf("%05d", i), Size: int64(i % 9), Stamp: randomStamp(random)}
			_, err := w.Add(&e, bytes.NewReader(noise(random, i%9)))
			must(t, err)
			stamps = append(stamps, stamp{e.Stamp.Inode, e.Stamp.ChangeTime, e.Stamp.Hint, e.Stamp.Link})
		}
	})}
	base := agreeOnArchive(t, parts["base"])
	if !slices.Equal(base.stamps(), stamps) {
		t.Error("the stamps are not what was added")
	}
	decoded := agreeWithParts(t, borrowEverything(t, parts, "base"), parts)
	if len(base.pages) < 2 || len(decoded.pages) < 2 || len(decoded.stream) > 0 {
		t.Errorf("got %d and %d pages, and %d bytes of own content", len(base.pages), len(decoded.pages), len(decoded.stream))
	}
}

func borrowEverything(t *testing.T, parts shelf, name string) []byte {
	t.Helper()
	reader := parts.open(t, parts[name])
	lender, err := archive.NewLender(reader, name)
	must(t, err)
	return written(t, archive.Options{}, func(w *archive.Writer) {
		for from, err := range reader.Entries(t.Context()) {
			must(t, err)
			e := archive.Entry{Name: from.Name}
			must(t, lender.LendAll(&e, from))
			_, err = w.Add(&e, nil)
			must(t, err)
		}
	})
}

func TestALoanAcrossTablesFromAnotherDirectory(t *testing.T) {
	t.Parallel()
	const size = (blocksInTable + 2) * 4096
	options := archive.Options{Level: block.Entropy, BlockSize: 4096, Stamps: true}
	base := written(t, options, func(w *archive.Writer) {
		_, err := w.Add(&archive.Entry{Name: "f", Size: size}, bytes.NewReader(make([]byte, size)))
		must(t, err)
	})
	if got := len(agreeOnArchive(t, base).frames['c']); got != 2 {
		t.Errorf("got %d frames of checksums, want 2", got)
	}
	parts := shelf{"old/base": base, "old/second": borrowEverything(t, shelf{"base": base}, "base")}
	third := borrowEverything(t, parts, "old/second")
	if got := agreeWithParts(t, third, parts).parts(); len(got) != 1 || got[0].name != "old/base" {
		t.Errorf("got the parts %+v", got)
	}
}

func TestBorrowedGaps(t *testing.T) {
	t.Parallel()
	parts := shelf{"base": written(t, archive.Options{}, func(w *archive.Writer) {
		_, _ = w.Add(&archive.Entry{Name: "cut", Size: 9}, io.LimitReader(strings.NewReader("too short"), 3))
		_, err := w.Add(&archive.Entry{Name: "whole", Size: 5}, strings.NewReader("whole"))
		must(t, err)
	})}
	parts["second"] = borrowEverything(t, parts, "base")
	entries := agreeWithParts(t, borrowEverything(t, parts, "second"), parts).entries()
	if !entries[0].incomplete || entries[1].incomplete {
		t.Errorf("only the first should have flag 4096: %+v", entries)
	}
}
