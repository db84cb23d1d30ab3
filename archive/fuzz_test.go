package archive_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"os"
	"testing"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
	"github.com/huffar/huffar/block"
)

// reseal makes every checksum of an archive good, as far as its frames can be followed.
// A page's own checksum is mended too, if the page is stored.
func reseal(data []byte) []byte {
	data = bytes.Clone(data)
	if len(data) < headerSize+footerSize {
		return data
	}
	le.PutUint64(data[headerSize-8:], xxh3.Hash(data[:headerSize-8]))
	end := len(data) - footerSize
	for at := headerSize; at+frameHeaderSize <= end; {
		header := data[at : at+frameHeaderSize]
		payload := data[at+frameHeaderSize : min(at+frameHeaderSize+int(le.Uint32(header[4:])), end)]
		encoded, kind := payload, header[3]
		if kind == 'B' {
			encoded = payload[min(len(payload), 1):] // as if it had no gaps
		}
		if kind != 'T' && kind != 'R' && len(encoded) > 9 && encoded[0] == 0 {
			le.PutUint64(encoded[1:], xxh3.HashSeed(encoded[9:], le.Uint64(header[16:])))
		}
		le.PutUint64(header[24:], xxh3.Hash(payload))
		le.PutUint32(header[32:], uint32(xxh3.HashSeed(header[:32], uint64(at))))
		at += frameHeaderSize + len(payload)
	}
	le.PutUint64(data[end+20:], xxh3.HashSeed(data[end:end+20], uint64(end)))
	return data
}

// exercise reads an archive in every way. Whatever Verify passes, the readers must read,
// and whatever Repair writes, Verify must pass.
func exercise(t *testing.T, data []byte) {
	ctx := t.Context()
	parts := forgedShelf()
	report, verifyErr := archive.Verify(ctx, bytes.NewReader(data), archive.ReadOptions{Workers: 1, Parts: parts})
	read := func(source borrower, err error) {
		if err == nil {
			source.SetParts(parts)
			u := archive.NewUnpacker(ctx, source, archive.UnpackOptions{Workers: 1})
			for e, entryErr := range source.Entries(ctx) {
				if err = errors.Join(err, entryErr); entryErr == nil && e.Origin == "" && e.DataRange().Length < 1<<24 {
					receive := func(p archive.Piece) error { return p.Err }
					err = errors.Join(err, u.Add(e, archive.Range{Length: e.Size}, receive))
				}
			}
			err = errors.Join(err, u.Close())
		}
		if err != nil && verifyErr == nil && len(report.Incomplete) == 0 {
			t.Fatalf("it verifies, but %T says %v", source, err)
		}
	}
	read(archive.NewStreamReader(bytes.NewReader(data)))
	r, err := archive.NewReader(bytes.NewReader(data), int64(len(data)))
	if read(r, err); err == nil {
		_ = fs.WalkDir(r, ".", func(name string, _ fs.DirEntry, _ error) error {
			if f, err := r.Open(name); err == nil {
				_, _ = io.CopyN(io.Discard, f, 10_000)
			}
			return nil
		})
		_, _ = r.InspectBlock(0)
	}
	_ = archive.CopyData(ctx, io.Discard, bytes.NewReader(data), archive.ReadOptions{Workers: 1})

	var repaired bytes.Buffer
	if report.Info.DataBytes > 1<<20 {
		return
	}
	quickest := archive.Options{Level: block.Store, BlockSize: archive.MinBlockSize, Workers: 1}
	options := archive.RepairOptions{Options: quickest, Parts: parts}
	if _, err := archive.Repair(ctx, &repaired, bytes.NewReader(data), int64(len(data)), options); err == nil {
		if _, err := archive.Verify(ctx, &repaired, archive.ReadOptions{Workers: 1}); err != nil {
			t.Fatalf("the repaired archive is not sound: %v", err)
		}
	}
}

func FuzzArchive(f *testing.F) {
	f.Add(withPage(samplePage()))
	golden, err := os.ReadFile("testdata/golden/v1-incomplete.hfa")
	Check(f, err)
	f.Add(golden)
	f.Add(forged(borrowing(sampleLoansPage())))
	f.Add(forged(withOptionalFrames))
	f.Fuzz(func(t *testing.T, data []byte) { exercise(t, reseal(data)) })
}

func FuzzPage(f *testing.F) {
	f.Add(samplePage())
	f.Add(sampleLoansPage())
	f.Fuzz(func(t *testing.T, raw []byte) {
		exercise(t, withPage(raw))
		exercise(t, forged(borrowing(raw)))
	})
}
