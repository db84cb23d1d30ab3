package docs_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"testing"
	"time"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
)

func TestEveryArchiveByteIsChecked(t *testing.T) {
	t.Parallel()
	file := example(t, "archive")
	refuse := func(damage string, corrupt []byte) {
		if _, err := decodeArchive(corrupt); !errors.Is(err, errCorrupt) {
			t.Errorf("%s: the reference says %v", damage, err)
		}
		if _, err := archive.Verify(t.Context(), bytes.NewReader(corrupt), archive.ReadOptions{Workers: 1}); err == nil {
			t.Errorf("%s: Verify accepts it", damage)
		}
	}
	for damage, corrupt := range corruptions(seeded(9), file, []span{{0, int64(len(file))}}, 0) {
		refuse(damage, corrupt)
	}
	refuse("a spare byte", append(file, 0))
}

// resealFrame renews the checksums of the frame at place, so that only the other rules can refuse it.
func resealFrame(file []byte, place span) {
	f := file[place.start:place.end()]
	binary.LittleEndian.PutUint64(f[24:], xxh3.HashSeed(f[frameHeaderSize:], 0))
	binary.LittleEndian.PutUint32(f[32:], uint32(xxh3.HashSeed(f[:32], uint64(place.start))))
}

func appendNums(dst []byte, values ...int64) []byte {
	for _, value := range values {
		dst = binary.AppendUvarint(dst, uint64(value))
	}
	return dst
}

// withCatalog rebuilds an archive of one page, one block and one gap around another catalog. The root
// follows the new catalog wherever that can be read, so that it does not give the change away.
func withCatalog(sound []byte, a *decodedArchive, catalog []byte) []byte {
	file := slices.Clone(sound[:headerSize])
	appendFrame := func(kind byte, rawSize int, payload []byte) span {
		place := span{int64(len(file)), int64(frameHeaderSize + len(payload))}
		file = append(append(file, frameMagic...), kind)
		for _, field := range []int{len(payload), rawSize, int(a.blockSize)} {
			file = binary.LittleEndian.AppendUint32(file, uint32(field))
		}
		file = slices.Concat(file, make([]byte, 20), payload) // number 0, and room for the checksums
		resealFrame(file, place)
		return place
	}
	stored := append(binary.LittleEndian.AppendUint64([]byte{methodStored}, xxh3.HashSeed(catalog, 0)), catalog...)
	page := appendFrame('P', len(catalog), stored)
	data := appendFrame('B', len(a.stream), a.frames['B'][0].payload)
	mirror := appendFrame('M', len(catalog), stored)
	locations := append(appendNums(nil, 1, data.start, data.length), a.methods...)
	table := appendFrame('T', len(locations), locations)

	changed := new(decodedArchive)
	if verdict(func() { changed.pages = [][]entry{catalogPage(catalog)} }) != nil {
		changed = a
	}
	fileBytes, hardLinks := changed.totals()
	least, greatest := nameRange(changed.entries())
	shared := 0
	for shared < len(least) && least[shared] == greatest[shared] {
		shared++
	}
	root := appendNums(nil, int64(len(a.stream)), fileBytes, hardLinks,
		1, page.start, mirror.start, page.length, int64(len(changed.entries())))
	root = append(appendNums(root, int64(len(least))), least...)
	root = append(appendNums(root, int64(shared), int64(len(greatest)-shared)), greatest[shared:]...)
	root = appendNums(root, 1, table.start, table.length, 1, a.gaps[0].start, a.gaps[0].length)

	footer := binary.LittleEndian.AppendUint64(nil, uint64(appendFrame('R', len(root), root).start))
	footer = append(footer, sound[8:20]...)
	footer = binary.LittleEndian.AppendUint64(footer, xxh3.HashSeed(footer, uint64(len(file))))
	return slices.Concat(file, footer, []byte(footerMagic))
}

func TestResealedDamage(t *testing.T) {
	t.Parallel()
	// The catalog has every field but the skip, and is short enough to try every bit.
	b := newBuilder(t, block.Store)
	b.add(archive.Entry{Name: "a", Mode: fs.ModeDir | 0o755, ModTime: time.Unix(99, 5)}, nil)
	b.add(archive.Entry{Name: "a/l", Mode: fs.ModeSymlink, Target: "t", Owner: &archive.Owner{UID: 7, User: "u"}}, nil)
	holes := []archive.Range{{Offset: 0, Length: 3}, {Offset: 4, Length: 2}}
	sparse := b.add(archive.Entry{Name: "f", Holes: holes}, []byte("xyz"))
	b.share(archive.Entry{Name: "fh", Size: 8, Holes: holes, HardLink: true}, sparse)
	b.add(archive.Entry{Name: "n", Mode: fs.ModeDevice, Major: 8, Xattrs: []archive.Xattr{{Name: "k", Value: "v"}}}, nil)
	b.addIncomplete("z", []byte("cut"), 2)
	decoded := b.finish()
	sound, frames := b.file.Bytes(), decoded.frames

	var accepted, refused int
	check := func(damage string, file []byte) {
		_, wantErr := decodeArchive(file)
		_, err := archive.Verify(t.Context(), bytes.NewReader(file), archive.ReadOptions{Workers: 1})
		switch {
		case (err == nil) != (wantErr == nil):
			t.Errorf("%s: Verify says %v, and the reference %v", damage, err, wantErr)
		case err == nil:
			agreeOnArchive(t, file)
			accepted++
		default:
			refused++
		}
	}

	for _, f := range slices.Concat(frames['P'], frames['B'], frames['M'], frames['T'], frames['R']) {
		for bit := range 8 * int(f.place.length) {
			file := flipped(sound, 8*int(f.place.start)+bit)
			resealFrame(file, f.place)
			check(fmt.Sprintf("frame %c, bit %d of byte %d flipped", f.kind, bit%8, bit/8), file)
		}
	}

	page := frames['P'][0]
	catalog, err := newBlockDecoder().decode(page.payload, page.rawSize, 0)
	b.check(err)
	agreeOnArchive(t, withCatalog(sound, decoded, catalog))
	for bit := range 8 * len(catalog) {
		check(fmt.Sprintf("the catalog, bit %d of byte %d flipped", bit%8, bit/8), withCatalog(sound, decoded, flipped(catalog, bit)))
	}
	if accepted < 100 || refused < 100 {
		t.Errorf("%d changes were accepted and %d refused; the test needs plenty of both", accepted, refused)
	}
}
