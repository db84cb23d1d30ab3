package lz

import "encoding/binary"

// joinSequences fills sequences, at most a batch, from the streams. last is the offset of the match before
// them. Each pass is small enough to stay in registers.
func joinSequences(sequences []sequence, scratch []byte, at *cursors, last int) {
	var overflowing [batchSize]uint16
	count := joinTokens(sequences, scratch[at[tokens]:], &overflowing)
	at[tokens] += len(sequences)
	joinOverflows(sequences, overflowing[:count], scratch, at)
	at[offsetBits] = joinOffsets(sequences, scratch, at[offsets], at[offsetBits], uint32(last))
	at[offsets] += len(sequences)
}

// A tokenRow is what a token says of its sequence.
type tokenRow struct {
	lengths   [2]uint32 // at seqLiterals and seqLength
	overflows uint64    // 1 if either length needs an overflow
}

var tokenRows = func() (rows [256]tokenRow) {
	for token := range uint32(len(rows)) {
		count, length := token&maxTokenLiterals, token>>literalBits
		rows[token].lengths = [2]uint32{seqLiterals: count, seqLength: length + minMatch}
		if count == maxTokenLiterals || length == maxTokenMatch {
			rows[token].overflows = 1
		}
	}
	return rows
}()

// joinTokens sets the lengths as far as the tokens give them. It lists the sequences that need an
// overflow, and returns their number. Which those are cannot be predicted, so it takes no branch on it.
func joinTokens(sequences []sequence, tokenBytes []byte, overflowing *[batchSize]uint16) int {
	var count uint64
	for i, token := range tokenBytes[:len(sequences)] {
		row := &tokenRows[token]
		*(*[2]uint32)(sequences[i][:]) = row.lengths
		overflowing[count%batchSize] = uint16(i)
		count += row.overflows
	}
	return int(count)
}

// joinOverflows completes the lengths of the listed sequences.
func joinOverflows(sequences []sequence, overflowing []uint16, scratch []byte, at *cursors) {
	literalAt, matchAt := at[literalOverflows], at[matchOverflows]
	// This check covers the loads of addOverflow.
	_ = scratch[max(literalAt, matchAt)+len(overflowing)*maxOverflowLength]
	for _, i := range overflowing {
		s := &sequences[i]
		literalAt = addOverflow(&s[seqLiterals], maxTokenLiterals, scratch, literalAt)
		matchAt = addOverflow(&s[seqLength], maxTokenMatch+minMatch, scratch, matchAt)
	}
	at[literalOverflows], at[matchOverflows] = literalAt, matchAt
}

// addOverflow takes an overflow if length is the most that a token gives, and returns where the next is.
func addOverflow(length *uint32, most uint32, scratch []byte, at int) int {
	full := (most - 1 - *length) >> 31 // 1 or 0, without a branch
	word := wordAt(scratch, at) & -full
	if byte(word) != escape {
		*length += word & 0xff
		return at + int(full)
	}
	*length += word >> 8
	return at + maxOverflowLength
}

// An offsetRow is what an offset code says of its offset.
type offsetRow struct {
	least uint32
	width uint32 // the number of raw bits
	mask  uint64 // that many ones
}

// Codes that the format lacks get an offset that no block can hold.
var offsetRows = func() (rows [256]offsetRow) {
	for code := range uint32(len(rows)) {
		rows[code].least = 1 << 26
		if code < offsetCodes {
			width := code >> 3
			rows[code] = offsetRow{least: 8<<width + code&7 - 8, width: width, mask: 1<<width - 1}
		}
	}
	return rows
}()

// joinOffsets sets the offsets from the codes at codesAt and the bits at position, and returns where those end.
func joinOffsets(sequences []sequence, scratch []byte, codesAt, position int, last uint32) int {
	codes := scratch[codesAt:][:len(sequences)]
	// This check covers the loads below, since a sequence has fewer raw bits than a word.
	_ = scratch[position>>3+4*len(sequences)]
	for i, code := range codes {
		window := wordAt(scratch, position>>3) >> (position & 7)
		row := &offsetRows[code]
		raw := window & uint32(row.mask)
		offset := row.least + raw<<3
		position += int(row.width)
		if offset != 0 {
			last = offset
		}
		sequences[i][seqOffset] = last
	}
	return position
}

// wordAt is load32 without the bounds check.
func wordAt(b []byte, at int) uint32 {
	return binary.LittleEndian.Uint32((*[4]byte)(addressOf(b, at))[:])
}
