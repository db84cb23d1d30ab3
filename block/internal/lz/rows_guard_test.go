//go:build unix

package lz

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"
)

func TestRowTwinsAgreeAgainstGuardPages(t *testing.T) {
	rng := rand.New(rand.NewPCG(11, 0))
	input, table := fence(t), fence(t)
	all := kernels(t)
	used := new(rowParser) // what it parsed before must not matter
	for trial := range 600 {
		size, atEnd := rng.IntN(1<<(6+rng.IntN(11))), trial%2 == 0
		data := repetitive(rng, size)
		if trial%3 == 0 {
			data = drawn(rng, size, 1+rng.IntN(5))
		}
		fresh := new(rowParser)
		want := parseRows(t, fresh, data, &genericLoops)

		src := input(size, atEnd)
		copy(src, data)
		room := table(4*len(fresh.rows), atEnd)
		used.rows = unsafe.Slice((*uint32)(unsafe.Pointer(&room[0])), len(fresh.rows))
		for _, kernel := range all {
			got := parseRows(t, used, src, loopsOf(kernel))
			if !slices.Equal(got, want) || !slices.Equal(used.rows, fresh.rows) {
				t.Fatalf("trial %d, %v: the twins differ", trial, kernel)
			}
		}
	}
}
