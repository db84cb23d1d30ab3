//go:build !purego

package planes

import "github.com/huffar/huffar/huff"

func init() {
	avx2 := loops{
		split: byWidth{2: split2, 4: split4, 8: split8},
		merge: byWidth{2: merge2, 4: merge4, 8: merge8},
	}
	assemblyLoops[huff.BMI2] = avx2
	assemblyLoops[huff.AVX512] = avx2
}
