package main

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
)

// framesOf returns where each frame starts, by type (docs/format.md, "Frames").
func framesOf(data []byte) map[byte][]int {
	const headerSize, frameHeaderSize, footerSize = 28, 36, 36
	starts := map[byte][]int{}
	for at := headerSize; at < len(data)-footerSize; {
		kind := data[at+3]
		starts[kind] = append(starts[kind], at)
		at += frameHeaderSize + int(binary.LittleEndian.Uint32(data[at+4:]))
	}
	return starts
}

// An outcome is a command's exit status, the files that it gives, and a pattern for what it says.
type outcome struct {
	status int
	files  string
	says   string
}

// requireFiles also requires each of them to have its original's content.
func (s sandbox) requireFiles(dir, want string) {
	s.t.Helper()
	got := s.run(0, "mkdir -p "+dir+"/t; cd "+dir+`/t
		for name in $(find . -type f -printf '%P\n' | LC_ALL=C sort); do cmp $name ../../t/$name; echo $name; done`)
	got = strings.Join(strings.Fields(got), " ")
	if got != want {
		s.t.Errorf("%s has %q, want %q", dir, got, want)
	}
}

// TestAfterDamage has the rows of the table in docs/reliability.md, but for the sector, which package archive has.
func TestAfterDamage(t *testing.T) {
	s := newSandbox(t)
	// Each of a, b, c and z fills a block. The symbolic links fill the first page, so z is on the second.
	s.run(0, `mkdir t; cd t; for f in a b c z; do yes $f$f- | head -c 4096 >$f; done; cp b b-copy; ln b b-link
		for i in $(seq 10 29); do ln -s $(printf %04000d $i) l$i; done
		cd ..; huffar create sound.hfa t -l 0 -b 4k; huffar create other.hfa t/a`)
	data, err := os.ReadFile(s.dir + "/sound.hfa")
	check(t, err)
	other, err := os.ReadFile(s.dir + "/other.hfa")
	check(t, err)
	frames := framesOf(data)
	blocks, pages, mirrors := frames['B'], frames['P'], frames['M']
	if len(blocks) != 4 || len(pages) != 2 {
		t.Fatalf("the frames are at %v", frames)
	}
	flipped := func(offsets ...int) []byte {
		damaged := bytes.Clone(data)
		for _, offset := range offsets {
			damaged[offset] ^= 1
		}
		return damaged
	}
	zeroed := bytes.Clone(data)
	clear(zeroed[blocks[1]+100 : blocks[2]+100])
	inThirdBlock := blocks[2] + 100

	const all, firstPage, firstTwo = "a b b-copy b-link c z", "a b b-copy b-link c", "a b b-copy b-link"
	whole := outcome{0, all, ""}
	for _, c := range []struct {
		damage                 string
		data                   []byte
		extract, piped, repair outcome
	}{
		{"a block", flipped(blocks[1] + 100),
			outcome{3, "a c z", "t/b-copy"}, outcome{3, "a c z", "t/b-link"}, outcome{3, "a c z", "lost: t/b-copy"}},
		{"a zeroed range", zeroed,
			outcome{3, "a z", "t/c"}, outcome{3, "a z", "t/c"}, outcome{3, "a z", "lost: t/c"}},
		{"a page", flipped(pages[1] + 50),
			whole, outcome{3, firstPage, "catalog page 1"}, whole},
		{"a mirror", flipped(mirrors[1] + 50),
			whole, outcome{3, all, "damaged"}, whole},
		{"both copies", flipped(pages[1]+50, mirrors[1]+50),
			outcome{3, firstPage, `from t/l\d+ to t/z`}, outcome{3, firstPage, "page 1"},
			outcome{3, firstPage, `lost\+found`}},
		{"the header", flipped(10),
			whole, outcome{3, all, "the header is damaged"}, whole},
		{"the footer", flipped(len(data) - 20),
			outcome{1, "", "the footer is damaged"}, outcome{3, all, "the footer is damaged"}, whole},
		{"the root", flipped(frames['R'][0] + 40),
			outcome{1, "", "the index is damaged"}, outcome{3, all, "the index is damaged"}, whole},
		{"a table", flipped(frames['T'][0] + 40),
			outcome{1, "", "index is damaged"}, outcome{3, all, "the index is damaged"}, whole},
		{"a cut-off tail", data[:inThirdBlock],
			outcome{1, "", "truncated"}, outcome{1, firstTwo, "truncated"}, outcome{3, firstTwo, "lost: t/c"}},
		{"another archive appended", slices.Concat(data, other),
			outcome{1, "", "damaged"}, outcome{3, all, "another archive"},
			outcome{3, all, fmt.Sprint(`-c \+`, len(data)+1)}},
		{"a byte inserted", slices.Concat(data[:inThirdBlock], []byte{0}, data[inThirdBlock:]),
			outcome{1, "", "damaged"}, outcome{3, firstTwo, "damaged"}, outcome{3, firstTwo, "lost: t/c"}},
		{"a byte removed", slices.Concat(data[:inThirdBlock], data[inThirdBlock+1:]),
			outcome{1, "", "damaged"}, outcome{3, firstTwo, "damaged"}, outcome{3, firstTwo, "lost: t/c"}},
	} {
		t.Run(c.damage, func(t *testing.T) {
			s := sandbox{t: t, dir: s.dir}
			check(t, os.WriteFile(s.dir+"/damaged.hfa", c.data, 0o644))
			s.run(0, "rm -rf extracted piped repaired new.hfa; cp damaged.hfa before.hfa")
			s.run(1, "huffar verify damaged.hfa", "damaged|truncated")

			s.run(c.extract.status, "huffar extract damaged.hfa -C extracted", c.extract.says)
			s.requireFiles("extracted", c.extract.files)

			s.run(c.piped.status, "cat damaged.hfa | huffar extract - -C piped", c.piped.says)
			s.requireFiles("piped", c.piped.files)

			s.run(c.repair.status, "huffar repair damaged.hfa new.hfa", c.repair.says)
			s.run(0, "cmp before.hfa damaged.hfa; huffar extract new.hfa -C repaired")
			s.requireFiles("repaired", c.repair.files)
			if c.damage == "both copies" {
				s.run(0, "cmp repaired/lost+found/* t/z")
			}
		})
	}
}
