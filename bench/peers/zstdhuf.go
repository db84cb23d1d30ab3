package main

/*
#cgo LDFLAGS: -l:libzstd.a
#include <stddef.h>
#include <stdint.h>

// zstd's Huffman coder has no public header, but the static library exports it.
size_t HUF_compress4X_repeat(void *dst, size_t dstSize, const void *src, size_t srcSize, unsigned maxSymbol,
	unsigned tableLog, void *work, size_t workSize, size_t *table, int *repeat, int flags);
size_t HUF_decompress4X_hufOnly_wksp(uint32_t *table, void *dst, size_t dstSize, const void *src, size_t srcSize,
	void *work, size_t workSize, int flags);
unsigned HUF_isError(size_t code);

enum { flagBMI2 = 1, decodeTableLog = 12 };
static uint64_t work[4096];

static long encode(void *dst, size_t dstSize, const void *src, size_t srcSize) {
	static size_t table[260];
	int repeat = 0;
	size_t n = HUF_compress4X_repeat(dst, dstSize, src, srcSize, 255, 11, work, sizeof work, table, &repeat, flagBMI2);
	return HUF_isError(n) ? -1 : (long)n;
}

static long decode(void *dst, size_t dstSize, const void *src, size_t srcSize) {
	static uint32_t table[1 + (1 << decodeTableLog)];
	table[0] = decodeTableLog * 0x01000001;
	size_t n = HUF_decompress4X_hufOnly_wksp(table, dst, dstSize, src, srcSize, work, sizeof work, flagBMI2);
	return HUF_isError(n) ? -1 : (long)n;
}
*/
import "C"

import (
	"errors"
	"unsafe"
)

// zstdHuffman is the coder that zstd uses for literals, with its BMI2 assembly.
func zstdHuffman() coder {
	return coder{
		name: nameZstd,
		encode: func(dst, src []byte) ([]byte, error) {
			n := C.encode(unsafe.Pointer(unsafe.SliceData(dst)), C.size_t(cap(dst)),
				unsafe.Pointer(&src[0]), C.size_t(len(src)))
			if n <= 1 {
				return nil, errors.New("not Huffman coded")
			}
			return dst[:n], nil
		},
		decode: func(dst, src []byte) error {
			if C.decode(unsafe.Pointer(&dst[0]), C.size_t(len(dst)), unsafe.Pointer(&src[0]), C.size_t(len(src))) < 0 {
				return errors.New("not decoded")
			}
			return nil
		},
	}
}
