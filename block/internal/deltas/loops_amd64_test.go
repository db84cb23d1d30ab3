//go:build !purego

package deltas

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/huffar/huffar/block/internal/fence"
	"github.com/huffar/huffar/huff"
)

func TestKernelsAgainstGuardPages(t *testing.T) {
	if huff.BMI2.Effective() != huff.BMI2 {
		t.Skip("this CPU has no AVX2")
	}
	random := rand.NewChaCha8([32]byte{})
	first, second := fence.Room(t, maxWidth*planeStride), fence.Room(t, 4*pieceFrames)
	last := func(room []byte, size int) []byte {
		_, _ = random.Read(room[len(room)-size:])
		return room[len(room)-size:]
	}
	for count := 1; count < 70; count++ {
		for width := 1; width <= maxWidth; width++ {
			values := unsafe.Slice((*uint32)(unsafe.Pointer(&last(second, 4*count)[0])), count)
			planes := last(first, (maxWidth-1)*planeStride+count)
			want, keep := slices.Clone(values), -uint32(count&1)
			merge(want, planes, width, keep)
			sum(want, want)
			mergeAMD64(values, planes, width, keep)
			sumAMD64(values, values)
			if !slices.Equal(values, want) {
				t.Fatalf("%d values of %d bytes differ from the twins'", count, width)
			}
			if count%8 == 0 {
				woven, shuffle := last(first, 4*count), [16]byte{0, 1, 2, 3}
				weaveGroups(&woven[0], &values[0], &shuffle[0], 0, 4*width, count/8)
				if woven[0] != byte(values[0]) {
					t.Fatalf("%d values: the first is not woven in", count)
				}
			}
		}
	}
}
