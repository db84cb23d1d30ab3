//go:build unix

package lz

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"
)

// joinByTheFormat follows docs/format.md, "Matches", a byte and a bit at a time.
func joinByTheFormat(scratch []byte, at *cursors, last uint32) sequence {
	next := func(stream int) uint32 {
		at[stream]++
		return uint32(scratch[at[stream]-1])
	}
	complete := func(length, most uint32, stream int) uint32 {
		if length < most {
			return length
		}
		extra := next(stream)
		if extra == escape {
			extra = next(stream) | next(stream)<<8 | next(stream)<<16
		}
		return length + extra
	}
	token, code := next(tokens), next(offsets)
	count := complete(token%8, maxTokenLiterals, literalOverflows)
	length := complete(token/8, maxTokenMatch, matchOverflows) + minMatch
	if code >= offsetCodes {
		return sequence{count, length, offsetRows[code].least}
	}
	var raw uint32
	for bit := range code / 8 {
		raw |= uint32(scratch[at[offsetBits]/8]>>(at[offsetBits]%8)&1) << bit
		at[offsetBits]++
	}
	offset := 8*(1<<(code/8)+raw) + code%8 - 8
	if offset == 0 {
		offset = last
	}
	return sequence{count, length, offset}
}

// Blocks that are small enough to test never have the widest offsets, so the streams are made up.
// The overflows and the offset bits start at the end of the streams, so they run on into decodeSlack.
func TestJoinFollowsTheFormatAgainstGuardPages(t *testing.T) {
	rng, room, all := rand.New(rand.NewPCG(3, 0)), fence(t), kernels(t)
	for trial := range 1500 {
		count := []int{batchSize, 1 + rng.IntN(batchSize), 1 + rng.IntN(40)}[trial%3]
		scratch := room(2*count+decodeSlack, true)
		fill := func(part []byte, limit int, special ...byte) {
			value, rarity := special[rng.IntN(len(special))], 1<<rng.IntN(10)
			for i := range part {
				part[i] = byte(rng.IntN(limit))
				if rng.IntN(rarity) == 0 {
					part[i] = value
				}
			}
		}
		fill(scratch[:count], 256, 255, maxTokenLiterals, maxTokenMatch<<literalBits)
		fill(scratch[count:2*count], offsetCodes, 0, 0, offsetCodes-1, offsetCodes, 255)
		fill(scratch[2*count:], escape, escape, escape-1)
		start := cursors{tokens: 0, offsets: count}
		start[literalOverflows] = 2*count - rng.IntN(2)
		start[matchOverflows] = 2*count - rng.IntN(2)
		start[offsetBits] = 8*2*count - rng.IntN(8)

		const first = 77
		want, wantAt, wantLast := make([]sequence, count), start, uint32(first)
		for i := range want {
			want[i] = joinByTheFormat(scratch, &wantAt, wantLast)
			wantLast = want[i][seqOffset]
		}
		for _, kernel := range all {
			d, at := Decoder{scratch: scratch}, start
			loopsOf(kernel).join(d.batch[:count], d.scratch, &at, first)
			last := int(d.batch[count-1][seqOffset])
			if !slices.Equal(d.batch[:count], want) || at != wantAt || last != int(wantLast) {
				t.Fatalf("trial %d, %v: the sequences or the cursors differ", trial, kernel)
			}
		}
	}
}

// Every short offset and length is tried with exactly the margin that the copy needs, and with a byte less.
func TestCopyKeepsItsMarginsAgainstGuardPages(t *testing.T) {
	output, input := fence(t), fence(t)
	copiers := []func([]byte, int, []sequence, []byte) (int, int, int){copySequences}
	for _, kernel := range kernels(t)[1:] {
		copiers = append(copiers, loopsOf(kernel).copy)
	}
	for count := 1; count <= 2*vector+2; count++ {
		lits := input(count+vector, true)[:count]
		for i := range lits {
			lits[i] = byte(i + 1)
		}
		for length := minMatch; length <= 4*vector; length++ {
			want := slices.Clone(lits)
			for i := range length {
				want = append(want, want[i])
			}
			sequences := []sequence{{uint32(count), uint32(length), uint32(count)}}
			for i, copier := range copiers {
				for _, atEnd := range []bool{false, true} {
					dst := output(len(want)+vector, atEnd)
					clear(dst)
					done, end, read := copier(dst, 0, sequences, lits)
					if done != 1 || read != count || !bytes.Equal(dst[:end], want) {
						t.Fatalf("copier %d, %v: wrong bytes", i, sequences)
					}
					done, _, _ = copier(dst[1:], 0, sequences, lits)
					if done != 0 {
						t.Fatalf("copier %d, %v: copied without its margin", i, sequences)
					}
				}
			}
		}
	}
}
