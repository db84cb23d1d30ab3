// Package huff is a Huffman coder for byte slices.
//
// An [Encoder] cuts its input into chunks of at most 128 KiB and gives each the optimal code
// of at most [MaxCodeLength] bits. A chunk is written as up to 64 independent bit streams,
// which a [Decoder] reads side by side. Every [Kernel] writes and reads the same bytes.
//
// Encoded data records neither its decoded length nor a checksum: the caller keeps both.
// The bit format is specified in docs/format.md.
package huff

//go:generate go run -C internal/gen . -out ../../kernels_amd64.s -stubs ../../kernels_amd64.go -pkg huff
