package main

/*
#include <zstd.h>

static size_t decodeFrame(void *dst, size_t dstSize, const void *src, size_t srcSize) {
	static ZSTD_DCtx *context;
	if (!context) context = ZSTD_createDCtx();
	return ZSTD_decompressDCtx(context, dst, dstSize, src, srcSize);
}
*/
import "C"

import (
	"errors"
	"unsafe"
)

// zstdDecoder decodes straight into dst, which is zstd's fastest way. Its decoders share one context.
func zstdDecoder(frame []byte) decoder {
	return func(dst []byte) error {
		n := C.decodeFrame(unsafe.Pointer(&dst[0]), C.size_t(len(dst)), unsafe.Pointer(&frame[0]), C.size_t(len(frame)))
		if C.ZSTD_isError(n) != 0 {
			return errors.New(C.GoString(C.ZSTD_getErrorName(n)))
		}
		return nil
	}
}
