package docs_test

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

// smallIncrement has every optional frame and every field of a loan, and is short enough to try every bit.
func smallIncrement(t *testing.T) (file []byte, parts shelf) {
	t.Helper()
	random := seeded(12)
	content := slices.Concat(bytes.Repeat([]byte{'x'}, 4096), noise(random, 30))
	parts = shelf{"b": written(t, archive.Options{BlockSize: 4096}, func(w *archive.Writer) {
		_, err := w.Add(&archive.Entry{Name: "f", Size: int64(len(content))}, bytes.NewReader(content))
		must(t, err)
	})}
	lender, from := parts.lend(t, "b", "f")
	options := archive.Options{Level: block.Store, Stamps: true, Shard: archive.Shard{Plan: [16]byte{7}, Index: 1, Count: 3}}
	return written(t, options, func(w *archive.Writer) {
		e := archive.Entry{Name: "f", Size: 40, Holes: []archive.Range{{Offset: 20, Length: 4}}}
		e.Stamp = archive.Stamp{Inode: 5, ChangeTime: 6, Hint: 7, Link: [16]byte(noise(random, 16))}
		must(t, lender.Lend(&e, archive.Range{Offset: 2, Length: 12}, from, 4090))
		must(t, lender.Lend(&e, archive.Range{Offset: 25, Length: 8}, from, 4110))
		ref, err := w.Add(&e, bytes.NewReader(noise(random, 40)))
		must(t, err)
		_, err = w.AddCopy(&archive.Entry{Name: "g"}, ref)
		must(t, err)
	}), parts
}

// decodeWithParts is the reference's verdict on an archive and on all that it borrows.
func decodeWithParts(file []byte, parts shelf) error {
	decoded, err := decodeArchive(file)
	if err != nil {
		return err
	}
	for _, e := range decoded.entries() {
		if _, err := decoded.content(e, parts); err != nil {
			return err
		}
	}
	return nil
}

func TestResealedDamageToLoansAndOptionalFrames(t *testing.T) {
	t.Parallel()
	sound, parts := smallIncrement(t)
	frames := agreeWithParts(t, sound, parts).frames
	var accepted, refused int
	for _, kinds := range []string{"PM", "s", "c", "p", "l"} {
		first := frames[kinds[0]][0]
		encoded := kinds == "PM" || kinds == "s"
		for bit := range 8 * len(first.payload) {
			file := slices.Clone(sound)
			for _, kind := range []byte(kinds) {
				place := frames[kind][0].place
				payload := file[place.start+frameHeaderSize : place.end()]
				payload[bit/8] ^= 1 << (bit % 8)
				if encoded {
					resealBlock(payload, first.rawSize, 0)
				}
				resealFrame(file, place)
			}
			wantErr, err := decodeWithParts(file, parts), parts.verify(t, file)
			damage := fmt.Sprintf("frame %c, bit %d of byte %d flipped", first.kind, bit%8, bit/8)
			switch {
			case (err == nil) != (wantErr == nil):
				t.Errorf("%s: Verify says %v, and the reference %v", damage, err, wantErr)
			case err == nil:
				t.Run(damage, func(t *testing.T) { agreeWithParts(t, file, parts) })
				accepted++
			default:
				refused++
			}
		}
	}
	if accepted < 100 || refused < 100 {
		t.Errorf("%d changes were accepted and %d refused; the test needs plenty of both", accepted, refused)
	}
}

func TestOnlyBorrowedFramesOfAPartMatter(t *testing.T) {
	t.Parallel()
	file, parts := smallIncrement(t)
	sound := parts["b"]
	want, err := fs.ReadFile(parts.open(t, file), "f")
	must(t, err)
	borrowed := places(agreeOnArchive(t, sound).frames['B'])
	check := func(damage string, part []byte, lost bool) {
		parts := shelf{"b": part}
		got, err := fs.ReadFile(parts.open(t, file), "f")
		wantErr := decodeWithParts(file, parts)
		newer := errors.Is(err, archive.ErrNewer) && errors.Is(wantErr, errNewer)
		if errors.Is(wantErr, errPart) != lost || errors.Is(err, archive.ErrPart) != lost && !newer {
			t.Errorf("%s: the Reader says %v, and the reference %v", damage, err, wantErr)
		}
		if !lost && !bytes.Equal(got, want) {
			t.Errorf("%s: the Reader gives other bytes, error %v", damage, err)
		}
	}
	for i := range int64(len(sound)) {
		part := flipped(sound, int(8*i+i%8))
		hit := slices.IndexFunc(borrowed, span{i, 1}.overlaps)
		check(fmt.Sprintf("byte %d changed", i), part, hit >= 0)
		check(fmt.Sprintf("cut to %d bytes", i), sound[:i], i < borrowed[1].end())
		if hit >= 0 {
			resealFrame(part, borrowed[hit])
			check(fmt.Sprintf("byte %d changed and resealed", i), part, !bytes.Equal(part, sound))
		}
	}
}
