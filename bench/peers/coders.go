package main

import (
	"bytes"
	"compress/flate"
	"io"

	"github.com/klauspost/compress/huff0"

	"github.com/huffar/huffar/huff"
)

// A coder is one Huffman implementation. Each call builds its tables afresh.
type coder struct {
	name   string
	encode func(dst, src []byte) ([]byte, error)
	decode func(dst, src []byte) error
}

const (
	nameZstd  = "zstd's Huffman"
	nameHuff0 = "huff0"
)

func ourName(kernel huff.Kernel) string { return "huffar " + kernel.String() }

func ours(kernel huff.Kernel) coder {
	encoder, decoder := &huff.Encoder{Kernel: kernel}, &huff.Decoder{Kernel: kernel}
	return coder{
		name:   ourName(kernel),
		encode: func(dst, src []byte) ([]byte, error) { return encoder.Append(dst, src), nil },
		decode: func(dst, src []byte) error {
			_, err := decoder.Decode(dst, src)
			return err
		},
	}
}

func klauspostHuff0() coder {
	encoder, decoder := &huff0.Scratch{Reuse: huff0.ReusePolicyNone}, new(huff0.Scratch)
	return coder{
		name: nameHuff0,
		encode: func(dst, src []byte) ([]byte, error) {
			encoder.Out = dst
			out, _, err := huff0.Compress4X(src, encoder)
			return out, err
		},
		decode: func(dst, src []byte) error {
			table, streams, err := huff0.ReadTable(src, decoder)
			if err == nil {
				_, err = table.Decoder().Decompress4X(dst[:0:len(dst)], streams)
			}
			return err
		},
	}
}

func flateHuffmanOnly() coder {
	writer, _ := flate.NewWriter(nil, flate.HuffmanOnly) // fails only for an unknown level
	reader := flate.NewReader(nil)
	return coder{
		name: "compress/flate",
		encode: func(dst, src []byte) ([]byte, error) {
			out := bytes.NewBuffer(dst)
			writer.Reset(out)
			if _, err := writer.Write(src); err != nil {
				return nil, err
			}
			err := writer.Close()
			return out.Bytes(), err
		},
		decode: func(dst, src []byte) error {
			if err := reader.(flate.Resetter).Reset(bytes.NewReader(src), nil); err != nil {
				return err
			}
			_, err := io.ReadFull(reader, dst)
			return err
		},
	}
}
