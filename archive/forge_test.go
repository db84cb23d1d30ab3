package archive_test

import (
	"bytes"
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
)

// This file forges archives from docs/format.md. Their checksums are good, to reach the checks behind them.

var le = binary.LittleEndian

const (
	headerSize      = 28
	frameHeaderSize = 36
	footerSize      = 36

	forgedBlockSize = 4096
	forgedDataSize  = forgedBlockSize + 20
	greatestOffset  = 1<<62 - 1
)

// An entry's types and flags.
const (
	typeFile = iota
	typeDirectory
	typeSymlink
	typeFIFO
	typeDevice

	flagMode     = 8
	flagTime     = 16
	flagOwner    = 32
	flagOrigin   = 64
	flagHardLink = 128
	flagHoles    = 256
	flagXattrs   = 512
	flagSkip     = 1024
)

func nums(values ...uint64) (b []byte) {
	for _, value := range values {
		b = binary.AppendUvarint(b, value)
	}
	return b
}

func text(s string) []byte { return append(nums(uint64(len(s))), s...) }

// fullName is a name that shares nothing with another.
func fullName(name string) []byte { return append(nums(0), text(name)...) }

func record(flags uint64, name string, fields ...[]byte) []byte {
	return slices.Concat(nums(flags), fullName(name), slices.Concat(fields...))
}

func pageOf(records ...[]byte) []byte {
	return append(nums(uint64(len(records))), slices.Concat(records...)...)
}

// A span is a range, whose numbers may be out of any bounds.
type span struct{ offset, length uint64 }

func spans(list []span) []byte {
	b := nums(uint64(len(list)))
	var end uint64
	for _, s := range list {
		b = append(b, nums(s.offset-end, s.length)...)
		end = s.offset + s.length
	}
	return b
}

// stored is an encoded block of method 0.
func stored(number uint64, content []byte) []byte {
	return append(le.AppendUint64([]byte{0}, xxh3.HashSeed(content, number)), content...)
}

// A forgedFrame's sizes are the true ones where they are 0. A table and a root get their payload from the plan.
type forgedFrame struct {
	kind                     byte
	number                   uint64
	size, rawSize, blockSize uint32
	payload                  []byte
	wrongSum                 bool
}

func blockFrame(number uint64, size int, gaps ...span) forgedFrame {
	payload := append(spans(gaps), stored(number, bytes.Repeat([]byte{'x'}, size))...)
	return forgedFrame{kind: 'B', number: number, rawSize: uint32(size), payload: payload}
}

func pageFrame(kind byte, number uint64, page []byte) forgedFrame {
	return forgedFrame{kind: kind, number: number, rawSize: uint32(len(page)), payload: stored(number, page)}
}

func (f forgedFrame) appendTo(file []byte) []byte {
	size := uint32(len(f.payload))
	sum := xxh3.Hash(f.payload)
	if f.wrongSum {
		sum++
	}
	header := []byte{0xa7, 'h', 'f', f.kind}
	header = le.AppendUint32(header, cmp.Or(f.size, size))
	if f.kind == 'B' {
		header = le.AppendUint32(header, f.rawSize)
	} else {
		header = le.AppendUint32(header, cmp.Or(f.rawSize, size))
	}
	header = le.AppendUint32(header, cmp.Or(f.blockSize, forgedBlockSize))
	header = le.AppendUint64(header, f.number)
	header = le.AppendUint64(header, sum)
	header = le.AppendUint32(header, uint32(xxh3.HashSeed(header, uint64(len(file)))))
	return slices.Concat(file, header, f.payload)
}

type forgedParameters struct {
	version, required   uint16
	optional, blockSize uint32
}

func (p forgedParameters) appendTo(b []byte) []byte {
	b = le.AppendUint16(b, p.version)
	b = le.AppendUint16(b, p.required)
	b = le.AppendUint32(b, p.optional)
	return le.AppendUint32(b, p.blockSize)
}

func forgedFooter(root uint64, parameters forgedParameters, offset uint64) []byte {
	b := parameters.appendTo(le.AppendUint64(nil, root))
	b = le.AppendUint64(b, xxh3.HashSeed(b, offset))
	return append(b, "\x89HFAend\n"...)
}

type forgedTable struct {
	blocks  []span
	methods []byte
}

// A forgedRoot locates at most one page.
type forgedRoot struct {
	dataBytes, fileBytes, hardLinks, pages uint64
	page, mirror, pageSize, entries        uint64
	least, greatest                        string
	tables, gaps                           []span
	extra                                  []byte
}

func (r forgedRoot) payload() []byte {
	b := nums(r.dataBytes, r.fileBytes, r.hardLinks, r.pages)
	if r.pages > 0 {
		shared := 0
		for shared < len(r.least) && strings.HasPrefix(r.greatest, r.least[:shared+1]) {
			shared++
		}
		b = append(b, nums(r.page, r.mirror, r.pageSize, r.entries)...)
		b = slices.Concat(b, text(r.least), nums(uint64(shared)), text(r.greatest[shared:]))
	}
	return slices.Concat(b, spans(r.tables), spans(r.gaps), r.extra)
}

// A plan describes an archive. The index follows from the frames, and then goes through the functions that are set.
type plan struct {
	magic          string
	header, footer forgedParameters
	frames         []forgedFrame
	table          func(*forgedTable)
	root           func(*forgedRoot)
	rootOffset     func(actual uint64) uint64
}

// The places of the frames in a sound plan.
const (
	thePage = iota
	firstBlock
	lastBlock
	theMirror
	theTable
	theRoot
)

// soundPlan has one file, "a", in two blocks.
func soundPlan() *plan {
	parameters := forgedParameters{version: 1, blockSize: forgedBlockSize}
	p := &plan{magic: "\x89HFA\r\n\x1a\n", header: parameters, footer: parameters}
	p.frames = []forgedFrame{
		firstBlock: blockFrame(0, forgedBlockSize),
		lastBlock:  blockFrame(1, forgedDataSize-forgedBlockSize),
		theTable:   {kind: 'T'},
		theRoot:    {kind: 'R'},
	}
	p.setPage(pageOf(record(typeFile, "a", nums(forgedDataSize))))
	return p
}

func (p *plan) setPage(page []byte) {
	p.frames[thePage] = pageFrame('P', 0, page)
	p.frames[theMirror] = pageFrame('M', 0, page)
}

func (p *plan) insert(place int, f forgedFrame) { p.frames = slices.Insert(p.frames, place, f) }

func (p *plan) remove(place int) { p.frames = slices.Delete(p.frames, place, place+1) }

// dropCatalog leaves a bare stream.
func (p *plan) dropCatalog() {
	p.remove(theMirror)
	p.remove(thePage)
}

func (p *plan) forge() []byte {
	file := p.header.appendTo([]byte(p.magic))
	file = le.AppendUint64(file, xxh3.Hash(file))
	var table forgedTable
	var root forgedRoot
	var rootOffset uint64
	for _, f := range p.frames {
		switch f.kind {
		case 'T':
			if p.table != nil {
				p.table(&table)
			}
			f.payload = append(spans(table.blocks), table.methods...)
			table = forgedTable{}
		case 'R':
			root.summarise(file)
			if p.root != nil {
				p.root(&root)
			}
			f.payload = root.payload()
		}
		place := span{uint64(len(file)), uint64(frameHeaderSize + len(f.payload))}
		file = f.appendTo(file)
		switch f.kind {
		case 'B':
			table.blocks = append(table.blocks, place)
			table.methods = append(table.methods, 0)
			root.dataBytes += uint64(f.rawSize)
		case 'P':
			root.pages, root.page, root.pageSize = 1, place.offset, place.length
		case 'M':
			root.mirror = place.offset
		case 'T':
			root.tables = append(root.tables, place)
		case 'R':
			rootOffset = place.offset
		}
	}
	if p.rootOffset != nil {
		rootOffset = p.rootOffset(rootOffset)
	}
	return append(file, forgedFooter(rootOffset, p.footer, uint64(len(file)))...)
}

// summarise makes the root agree with the entries that a stream gives, so that a defective page which
// is let through is not refused for another reason.
func (r *forgedRoot) summarise(frames []byte) {
	var names []string
	stream, err := archive.NewStreamReader(bytes.NewReader(frames))
	if err == nil {
		for e, err := range stream.Entries(context.Background()) {
			if err != nil {
				break
			}
			names = append(names, e.Name)
			r.fileBytes = min(r.fileBytes+uint64(e.Size), greatestOffset)
			if e.HardLink {
				r.hardLinks++
			}
		}
	}
	if names == nil {
		names = []string{"a"}
	}
	r.entries = uint64(len(names))
	r.least = slices.MinFunc(names, archive.CompareNames)
	r.greatest = slices.MaxFunc(names, archive.CompareNames)
}

// forged returns the sound plan's archive, with a change.
func forged(change func(*plan)) []byte {
	p := soundPlan()
	change(p)
	return p.forge()
}

func withPage(page []byte) []byte { return forged(func(p *plan) { p.setPage(page) }) }

// samplePage has every field.
func samplePage() []byte {
	return pageOf(
		record(typeDirectory|flagMode|flagTime|flagOwner, "a", nums(0o755, 2, 2, 1, 1, 2), text("u"), text("g")),
		record(flagHoles|flagXattrs, "a/b", nums(30), spans([]span{{5, 20}}), nums(1), text("k"), text("v")),
		record(flagSkip, "a/c", nums(4, 2)),
		record(flagOrigin|flagHardLink, "a/d", nums(4), fullName("a/c"), nums(12)),
		record(typeSymlink, "a/e", text("../a")),
		record(typeDevice, "a/c", nums(1, 0)),
	)
}
