package archive_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/huffar/huffar/archive"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// failingShares returns the damage that each of count shares finds, for those that fail.
func failingShares(t *testing.T, data []byte, count int, parts archive.PartFinder) (failed [][]archive.Damage) {
	t.Helper()
	for index := range count {
		share := archive.Share{Index: index, Count: count}
		options := archive.ReadOptions{Workers: 1, Parts: parts}
		report, err := archive.VerifyShare(t.Context(), bytes.NewReader(data), int64(len(data)), share, options)
		if err != nil {
			failed = append(failed, report.Damage)
		}
	}
	return failed
}

func TestEveryFlippedByteFailsAShare(t *testing.T) {
	data := Build(t, archive.Options{BlockSize: archive.MinBlockSize, Stamps: true}, func(b Builder) {
		for i := range 5 {
			b.File(fmt.Sprint("f", i), string(bytes.Repeat([]byte{'a', byte(i)}, archive.MinBlockSize/2)))
		}
	})
	for _, count := range []int{1, 3, 9} {
		if failed := failingShares(t, data, count, nil); failed != nil {
			t.Fatalf("a sound archive in %d shares: %v", count, failed)
		}
	}
	for at := range data {
		data[at] ^= 1 << (at % 8)
		if failingShares(t, data, 3, nil) == nil {
			t.Errorf("no share notices byte %d of %d", at, len(data))
		}
		data[at] ^= 1 << (at % 8)
	}
}

func noisyBlocks(t *testing.T, blocks, size int) []byte {
	t.Helper()
	return Build(t, archive.Options{BlockSize: size}, func(b Builder) {
		for i := range blocks {
			b.File(fmt.Sprintf("f%02d", i), Noise(byte(i), size))
		}
	})
}

func TestOneShareNamesADamagedBlock(t *testing.T) {
	const blocks = 7
	base := noisyBlocks(t, blocks, archive.MinBlockSize)
	borrower := borrowAll(t, base, "base")
	for n := range int64(blocks) {
		hit := Damage(t, base, n)
		own := failingShares(t, hit, 3, nil)
		borrowed := failingShares(t, borrower, 3, shelfWith("base", hit))
		want := []string{fmt.Sprintf("f%02d", n)}
		for _, failed := range [][][]archive.Damage{own, borrowed} {
			if len(failed) != 1 || len(failed[0]) != 1 || !slices.Equal(failed[0][0].Files, want) {
				t.Fatalf("block %d: %v", n, failed)
			}
		}
		if !errors.Is(borrowed[0][0].Err, archive.ErrPart) {
			t.Error(borrowed[0][0].Err)
		}
	}
}

func TestAShareReadsAboutItsOwnBlocks(t *testing.T) {
	const count = 4
	data := noisyBlocks(t, 16, 256<<10)
	for index := range count {
		file := &Meter{ReaderAt: bytes.NewReader(data)}
		share := archive.Share{Index: index, Count: count}
		_, err := archive.VerifyShare(t.Context(), file, int64(len(data)), share, archive.ReadOptions{})
		Check(t, err)
		if file.Bytes.Load() > int64(len(data))/count*12/10 {
			t.Errorf("share %d read %d of %d bytes", index, file.Bytes.Load(), len(data))
		}
	}
}
