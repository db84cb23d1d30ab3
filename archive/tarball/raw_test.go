package tarball_test

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// raw is a tar entry that is spelled out, since no writer makes all that the tests need.
type raw struct {
	kind       byte
	name, link string
	data       string
	mode       int
	fields     map[int]string // by offset, written over the usual ones
	signedSum  bool
	before     []raw
}

func (r raw) bytes() []byte {
	header := make([]byte, 512)
	usual := map[int]string{
		0: r.name, 100: fmt.Sprintf("%07o", cmp.Or(r.mode, 0o644)), 108: "0000005", 116: "0000006",
		124: fmt.Sprintf("%011o", len(r.data)), 136: "00000000010", 148: "        ", 156: string([]byte{r.kind}),
		157: r.link, 257: "ustar\x0000", 265: "ann", 297: "staff",
	}
	for _, fields := range []map[int]string{usual, r.fields} {
		for at, text := range fields {
			copy(header[at:], text)
		}
	}
	sum := 0
	for _, c := range header {
		sum += int(c)
		if r.signedSum && c >= 0x80 {
			sum -= 0x100
		}
	}
	copy(header[148:], fmt.Sprintf("%06o\x00", sum))
	return slices.Concat(withoutEnd(r.before...), header, []byte(padded(r.data)))
}

func padded(data string) string { return data + strings.Repeat("\x00", -len(data)&511) }

func withoutEnd(entries ...raw) (tarFile []byte) {
	for _, entry := range entries {
		tarFile = append(tarFile, entry.bytes()...)
	}
	return tarFile
}

func rawTar(entries ...raw) []byte { return append(withoutEnd(entries...), make([]byte, 1024)...) }

func file(name, data string) raw { return raw{kind: '0', name: name, data: data} }

// pax returns an extended or a global header. Each record is "KEY=VALUE".
func pax(kind byte, records ...string) raw {
	var data strings.Builder
	for _, record := range records {
		length := len(record) + 2
		length += len(strconv.Itoa(length + len(strconv.Itoa(length))))
		fmt.Fprintf(&data, "%d %s\n", length, record)
	}
	return raw{kind: kind, name: "PaxHeader", data: data.String()}
}

// sparseFile returns a file in format 1.0. extents has the offset and the length of each.
func sparseFile(name string, size int64, data string, extents ...int64) raw {
	lines := fmt.Appendln(nil, len(extents)/2)
	for _, n := range extents {
		lines = append(strconv.AppendInt(lines, n, 10), '\n')
	}
	entry := file("GNUSparseFile.0/x", padded(string(lines))+data)
	entry.before = []raw{pax('x', "GNU.sparse.major=1", "GNU.sparse.minor=0", "GNU.sparse.name="+name,
		fmt.Sprint("GNU.sparse.realsize=", size))}
	return entry
}
