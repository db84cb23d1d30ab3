package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/build"
	. "github.com/mmcloughlin/avo/operand"
	. "github.com/mmcloughlin/avo/reg"
)

// planeKernels emits a split and a merge for each width. Both are rounds of one perfect
// shuffle, which rotates the bits of a byte's index: 16 elements of 2^k bytes are split by
// four rounds and merged by k. Each half of a vector holds its own 16 elements.
func planeKernels() {
	for _, width := range []int{2, 4, 8} {
		planeKernel(width, true)
		planeKernel(width, false)
	}
}

func planeKernel(width int, split bool) {
	name := fmt.Sprint("merge", width)
	if split {
		name = fmt.Sprint("split", width)
	}
	TEXT(name, 0, "func(elements, planes *byte, stride, groups, rotate int)")
	Pragma("noescape")
	Doc(fmt.Sprintf("%s converts 32 × groups elements, groups > 0. The planes are stride bytes apart.", name))
	elements, plane, stride, groups := param("elements"), param("planes"), param("stride"), param("groups")

	// Splitting rotates each element left, and merging rotates it back.
	left, right := XMM(), XMM()
	near, far := param("rotate"), load32(U32(8*width))
	SUBQ(near, far)
	if !split {
		near, far = far, near
	}
	VMOVQ(near, left)
	VMOVQ(far, right)
	shifts := map[int][2]func(...Op){2: {VPSLLW, VPSRLW}, 4: {VPSLLD, VPSRLD}, 8: {VPSLLQ, VPSRLQ}}[width]
	rotate := func(v VecVirtual) {
		up := YMM()
		shifts[0](left, v, up)
		shifts[1](right, v, v)
		VPOR(up, v, v)
	}

	Label("group")
	vectors, place := make([]VecVirtual, width), load64(plane)
	for i := range vectors {
		vectors[i] = YMM()
		if split {
			VBROADCASTI128(at(elements, 16*i), vectors[i])
			VINSERTI128(U8(1), at(elements, 16*(width+i)), vectors[i], vectors[i])
			rotate(vectors[i])
		} else {
			VMOVDQU(at(place, 0), vectors[i])
			ADDQ(stride, place)
		}
	}
	rounds := bits.Len(uint(width)) - 1
	if split {
		rounds = 4
	}
	for range rounds {
		var shuffled []VecVirtual
		for i := range width / 2 {
			low, high := YMM(), YMM()
			VPUNPCKLBW(vectors[i+width/2], vectors[i], low)
			VPUNPCKHBW(vectors[i+width/2], vectors[i], high)
			shuffled = append(shuffled, low, high)
		}
		vectors = shuffled
	}
	for i, v := range vectors {
		if split {
			VMOVDQU(v, at(place, 0))
			ADDQ(stride, place)
		} else {
			rotate(v)
			VMOVDQU(v.AsX(), at(elements, 16*i))
			VEXTRACTI128(U8(1), v, at(elements, 16*(width+i)))
		}
	}
	ADDQ(U32(32*width), elements)
	ADDQ(U8(32), plane)
	DECQ(groups)
	JNZ(LabelRef("group"))
	VZEROUPPER()
	RET()
}
