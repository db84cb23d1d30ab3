// Package explain works out and presents the Huffman construction for "huffar explain".
// All the coding is package huff's.
package explain

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/huffar/huffar/cmd/huffar/internal/text"
	"github.com/huffar/huffar/huff"
)

// An Explanation is also the output of explain --json. Its fields are a promise.
type Explanation struct {
	Count         uint64   `json:"count"`
	TotalBits     uint64   `json:"total_bits"`     // the tree's weighted path length
	CanonicalBits uint64   `json:"canonical_bits"` // under the length-limited code
	BitsPerSymbol float64  `json:"bits_per_symbol"`
	Entropy       float64  `json:"entropy"`
	Symbols       []Symbol `json:"symbols"`
	Merges        []Merge  `json:"merges"`
	// Bits are those of a short input under the tree's codes.
	Bits  string       `json:"bits,omitempty"`
	Block *StoredBlock `json:"block,omitempty"`

	tree    huff.Tree
	isBytes bool
}

// A Symbol is a leaf of the tree.
type Symbol struct {
	Label     string `json:"symbol"`
	Byte      *byte  `json:"byte,omitempty"`
	Count     uint64 `json:"count"`
	Code      string `json:"code"`
	Canonical string `json:"canonical"`
}

// A Merge joins two nodes. The symbols are the first nodes, and each merge makes the next.
type Merge struct {
	Left   int    `json:"left"`
	Right  int    `json:"right"`
	Weight uint64 `json:"weight"`
}

// shortInput bytes or fewer are shown bit by bit.
const shortInput = 64

// Read explains the bytes of r, in bounded memory.
func Read(r io.Reader) (*Explanation, error) {
	var h huff.Histogram
	buffer := make([]byte, 1<<20)
	for first := true; ; first = false {
		n, err := io.ReadFull(r, buffer)
		h.Add(buffer[:n])
		switch {
		case err == nil:
		case !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
			return nil, err
		case first && n <= shortInput:
			return ofBytes(&h, buffer[:n]), nil
		default:
			return ofBytes(&h, nil), nil
		}
	}
}

func byteLabel(b byte) string {
	switch {
	case b == ' ':
		return "space"
	case b == '\n' || b == '\r' || b == '\t':
		return text.Escape(string(rune(b)))
	case b < ' ' || b > '~':
		return fmt.Sprintf("0x%02x", b)
	}
	return string(rune(b))
}

func ofBytes(h *huff.Histogram, short []byte) *Explanation {
	var symbols []Symbol
	var slots []byte
	for b, count := range h {
		if count > 0 {
			symbols = append(symbols, Symbol{Label: byteLabel(byte(b)), Byte: new(byte(b)), Count: count})
			slots = append(slots, byte(b))
		}
	}
	x := build(symbols, slots)
	x.isBytes = true
	for _, b := range short {
		x.Bits += x.Symbols[strings.IndexByte(string(slots), b)].Code
	}
	return x
}

// maxTotal keeps every sum of bits exact, in JSON too.
const maxTotal = 1 << 46

// Frequencies explains a list such as "a=5,b=9". Its order settles ties.
func Frequencies(list string) (*Explanation, error) {
	var symbols []Symbol
	var slots []byte
	var total uint64
	seen := map[string]bool{}
	allBytes := true
	for item := range strings.SplitSeq(list, ",") {
		if strings.TrimSpace(item) == "" {
			continue
		}
		equals := strings.LastIndexByte(item, '=')
		if equals <= 0 {
			return nil, fmt.Errorf("%q is not a label, = and a count, such as a=5", item)
		}
		label := cmp.Or(strings.TrimSpace(item[:equals]), item[:equals]) // a space alone is a label too
		count, err := strconv.ParseUint(strings.TrimSpace(item[equals+1:]), 10, 64)
		switch {
		case err != nil && !errors.Is(err, strconv.ErrRange) || count == 0:
			return nil, fmt.Errorf("the count in %q is not a whole number above 0", item)
		case count > maxTotal-total:
			return nil, errors.New("the counts add up to more than 2^46")
		case seen[label]:
			return nil, fmt.Errorf("%q is given twice", label)
		case len(symbols) == 256:
			return nil, errors.New("there are more than 256 labels")
		}
		total += count
		seen[label] = true
		allBytes = allBytes && len(label) == 1
		symbols = append(symbols, Symbol{Label: label, Count: count})
		slots = append(slots, byte(len(slots)))
	}
	if len(symbols) == 0 {
		return nil, errors.New("the list is empty; it looks like a=5,b=9")
	}
	for i := 0; i < len(symbols) && allBytes; i++ {
		slots[i] = symbols[i].Label[0] // the code that these very bytes would get
	}
	return build(symbols, slots), nil
}

// build explains symbols. slots has the byte that stands for each in the canonical code.
func build(symbols []Symbol, slots []byte) *Explanation {
	x := &Explanation{Symbols: append([]Symbol{}, symbols...), Merges: []Merge{}}
	var h huff.Histogram
	weights := make([]uint64, len(symbols))
	for i, s := range symbols {
		weights[i] = s.Count
		h[slots[i]] = s.Count
		x.Count += s.Count
	}
	x.tree = huff.NewTree(weights)
	paths := x.tree.Paths()
	code := huff.NewCode(&h)
	words := code.Words()
	for i := range x.Symbols {
		x.Symbols[i].Code = paths[i]
		x.Symbols[i].Canonical = bitString(words[slots[i]], code[slots[i]])
		x.TotalBits += weights[i] * uint64(len(paths[i]))
	}
	for _, node := range x.tree[len(symbols):] {
		x.Merges = append(x.Merges, Merge{node.Left, node.Right, node.Weight})
	}
	x.CanonicalBits = code.Cost(&h)
	x.Entropy = h.Entropy()
	x.BitsPerSymbol = float64(x.TotalBits) / float64(max(x.Count, 1))
	return x
}

func bitString(word uint16, length uint8) string { return fmt.Sprintf("%0*b", int(length), word) }

// decode follows Bits down the tree, and returns the symbols that it reaches.
func (x *Explanation) decode() (symbols []Symbol) {
	root := len(x.tree) - 1
	at := root
	for _, bit := range x.Bits {
		node := x.tree[at]
		switch {
		case node.Left < 0: // a lone symbol is the root
		case bit == '0':
			at = node.Left
		default:
			at = node.Right
		}
		if at < len(x.Symbols) {
			symbols = append(symbols, x.Symbols[at])
			at = root
		}
	}
	return symbols
}
