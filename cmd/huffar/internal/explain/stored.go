package explain

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/block"
	"github.com/huffar/huffar/cmd/huffar/internal/text"
	"github.com/huffar/huffar/huff"
)

// A StoredBlock says how an archive really holds a block.
type StoredBlock struct {
	Number      int64   `json:"number"`
	Method      string  `json:"method"`
	Size        int     `json:"size"`
	StoredBytes int64   `json:"stored_bytes"`
	Chunks      []Chunk `json:"chunks"`
}

// A Chunk is a run of one of the block's streams, with a table of its own.
type Chunk struct {
	Section     int    `json:"section"`
	Method      string `json:"method"` // of the section
	Stream      string `json:"stream"`
	Kind        string `json:"kind"`
	Size        int    `json:"size"`
	StoredBytes int    `json:"stored_bytes"`
	BitStreams  int    `json:"bit_streams"`
	// Lengths has the code length of each byte value, if Kind is "huffman".
	Lengths []int `json:"lengths,omitempty"`

	code huff.Code
}

// Block explains how block n is stored, and what one Huffman code would do with its bytes.
func Block(r *archive.Reader, n int64) (*Explanation, error) {
	data, err := r.ReadBlock(n)
	if err != nil && !errors.Is(err, archive.ErrIncomplete) {
		return nil, err
	}
	info, err := r.BlockInfo(n)
	if err != nil {
		return nil, err
	}
	sections, err := r.InspectBlock(n)
	if err != nil {
		return nil, err
	}
	var h huff.Histogram
	h.Add(data)
	x := ofBytes(&h, nil)
	x.Block = &StoredBlock{Number: n, Method: info.Method.String(), Size: info.Size, StoredBytes: info.Frame.Length}
	for i, section := range sections {
		row := Chunk{Section: i, Method: section.Method.String()}
		coded := 0
		for _, stream := range section.Streams {
			for _, chunk := range stream.Chunks {
				row.Stream = stream.Name
				row.Kind = chunk.Kind.String()
				row.Size = chunk.Size
				row.StoredBytes = chunk.EncodedSize
				row.BitStreams = 0
				row.Lengths = nil
				if chunk.Kind == huff.Coded {
					row.BitStreams = chunk.Streams
					row.code = chunk.Code
					for _, length := range chunk.Code {
						row.Lengths = append(row.Lengths, int(length))
					}
				}
				x.Block.Chunks = append(x.Block.Chunks, row)
				coded += chunk.EncodedSize
			}
		}
		// What no chunk accounts for gets a row too, so that the rows add up.
		uncoded := section.EncodedSize - coded
		rest := Chunk{
			Section:     i,
			Method:      row.Method,
			Stream:      "other",
			Kind:        huff.Raw.String(),
			Size:        uncoded,
			StoredBytes: uncoded,
		}
		if len(section.Streams) == 0 {
			rest.Stream = "bytes"
			rest.Size = section.Size
		}
		if section.Method == block.Run {
			rest.Kind = huff.Run.String()
		}
		if rest.StoredBytes > 0 {
			x.Block.Chunks = append(x.Block.Chunks, rest)
		}
	}
	return x, nil
}

var methodMeanings = map[string]string{
	"stored":      "its bytes are kept as they are",
	"run":         "it is one byte, repeated",
	"huffman":     "its bytes are Huffman coded, with a table for each chunk",
	"planes":      "it holds numbers; each byte of an element goes to its own stream, with its own tables",
	"matches":     "repeats became references; the rest, and the references' lengths and offsets, are Huffman coded",
	"repeats":     "repeats became references, which can reuse the last three offsets; all is then Huffman coded",
	"differences": "it holds integers; each byte of their differences goes to its own stream, for each channel",
	"calls":       "it holds machine code; calls were made to name their targets by place, and repeats became references",
	"mixed":       "it is cut into sections, each with the method that suits it",
}

func (b *StoredBlock) write(w io.Writer, full bool) {
	size := text.Count(b.Size, "byte", "bytes")
	stored := text.Count(b.StoredBytes, "byte", "bytes")
	share := text.Percent(b.StoredBytes, int64(b.Size))
	fmt.Fprintf(w, "Block %d holds %s in %s (%s).\n", b.Number, size, stored, share)
	fmt.Fprintf(w, "Its method is %s: %s.\n", b.Method, methodMeanings[b.Method])
	rows := [][]string{{"chunk", "method", "stream", "kind", "bytes", "stored", "bits/byte", "bit streams"}}
	for i, c := range b.Chunks {
		rows = append(rows, []string{
			fmt.Sprint(i), c.Method, c.Stream, c.Kind, fmt.Sprint(c.Size), fmt.Sprint(c.StoredBytes),
			fmt.Sprintf("%.2f", 8*float64(c.StoredBytes)/float64(c.Size)),
			strings.TrimPrefix(fmt.Sprint(c.BitStreams), "0"),
		})
	}
	writeTable(w, "Chunks", "rlllrrrr", rows, full)
	shown := 0
	for i, c := range b.Chunks {
		if c.Lengths == nil {
			continue
		}
		shown++
		if shown > 5 && !full {
			fmt.Fprintln(w, "\n(--full shows the other tables)")
			break
		}
		writeTable(w, fmt.Sprintf("The table stored for chunk %d (%s)", i, c.Stream), "rrll", c.tableRows(full), true)
	}
	fmt.Fprintln(w, "\nWhat follows is one Huffman code for all of the block's decoded bytes, for comparison.")
	fmt.Fprintln(w)
}

func (c *Chunk) tableRows(full bool) [][]string {
	words := c.code.Words()
	rows := [][]string{{"bits", "symbols", "first code", "in order"}}
	for length := uint8(1); length <= huff.MaxCodeLength; length++ {
		var labels []string
		first := ""
		for symbol, its := range c.code {
			if its != length {
				continue
			}
			if labels == nil {
				first = bitString(words[symbol], length)
			}
			if c.Stream == "bytes" || c.Stream == "literals" {
				labels = append(labels, byteLabel(byte(symbol)))
			} else {
				labels = append(labels, fmt.Sprint(symbol))
			}
		}
		count := len(labels)
		if count > 10 && !full {
			labels = append(labels[:9], "…")
		}
		if count > 0 {
			rows = append(rows, []string{fmt.Sprint(length), fmt.Sprint(count), first, strings.Join(labels, " ")})
		}
	}
	return rows
}
