package block

import (
	"fmt"

	"github.com/huffar/huffar/block/internal/deltas"
	"github.com/huffar/huffar/block/internal/lz"
	"github.com/huffar/huffar/block/internal/planes"
	"github.com/huffar/huffar/huff"
)

// A Section describes a part of a block that has one method. Only a [Mixed] block has several.
type Section struct {
	Method      Method
	Size        int // decoded bytes
	EncodedSize int
	Streams     []Stream
}

// A Stream is a sequence of bytes that a method handed to package huff.
type Stream struct {
	Name   string
	Chunks []huff.Chunk
}

// Inspect describes an encoded block of the given size from its headers and tables.
// It neither decodes the block nor tests its checksum.
func Inspect(src []byte, size int) ([]Section, error) {
	var sections []Section
	err := eachSection(src, size, func(method Method, body []byte, from, to int) (int, error) {
		s := Section{Method: method, Size: to - from}
		err := s.inspect(body)
		sections = append(sections, s)
		return s.EncodedSize, err
	})
	if err != nil {
		return nil, err
	}
	return sections, nil
}

func (s *Section) inspect(body []byte) (err error) {
	addStream := func(name string, size int) {
		if err != nil {
			return
		}
		stream := Stream{Name: name}
		stream.Chunks, err = huff.Inspect(body[s.EncodedSize:], size)
		for _, chunk := range stream.Chunks {
			s.EncodedSize += chunk.EncodedSize
		}
		s.Streams = append(s.Streams, stream)
	}
	switch s.Method {
	case Huffman:
		addStream("bytes", s.Size)
	case Planes:
		var shape planes.Shape
		if shape, s.EncodedSize, err = planes.ParseShape(body, s.Size); err != nil {
			return err
		}
		count, _ := shape.Elements(s.Size)
		for plane := range shape.Width {
			addStream(fmt.Sprintf("plane %d of %d", plane+1, shape.Width)+[]string{"", ", rotated"}[shape.Rotate], count)
		}
	case Differences:
		s.EncodedSize, err = deltas.Inspect(body, s.Size, func(name string, chunks []huff.Chunk) {
			s.Streams = append(s.Streams, Stream{Name: name, Chunks: chunks})
		})
	case Calls:
		return s.inspectCalls(body)
	case Matches, Repeats:
		var sizes [len(lz.StreamNames) + 1]int
		sizes, s.EncodedSize, err = lz.StreamSizes(body, s.Size, s.Method.layout())
		for i, name := range lz.StreamNames {
			addStream(name, sizes[i])
		}
		s.EncodedSize += sizes[len(lz.StreamNames)]
		if err == nil && s.EncodedSize > len(body) {
			err = errShort
		}
	default:
		s.EncodedSize, err = plainSize(s.Method, body, s.Size)
	}
	return err
}
