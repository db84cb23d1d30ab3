package lz

import "unsafe"

// piece is what the compiler moves with one load and one store, on amd64 and arm64.
const piece = vector / 2

// copySequences writes sequences to dst at out for as long as they are valid and leave a vector
// of room, which it may overwrite. It may read a vector past the end of lits. It returns how
// many it wrote, where they end, and how many literals they took.
func copySequences(dst []byte, out int, sequences []sequence, lits []byte) (done, end, read int) {
	_ = lits[:len(lits)+vector]
	limit := len(dst) - vector
	for ; done < len(sequences); done++ {
		s := &sequences[done]
		count := int(s[seqLiterals])
		match := out + count
		length := int(s[seqLength])
		offset := int(s[seqOffset])
		// These three checks keep every move below within its buffer.
		if read+count > len(lits) || match+length > limit || offset > match {
			break
		}
		movePiece(addressOf(dst, out), addressOf(lits, read))
		if count > piece {
			moveVectors(addressOf(dst, out), addressOf(lits, read), piece, count)
		}
		read += count
		out = match + length
		to := addressOf(dst, match)
		from := unsafe.Add(to, -offset)
		if length > offset {
			repeatPattern(to, from, length, offset)
			continue
		}
		moveVector(to, from)
		if length > vector {
			moveVectors(to, from, vector, length)
		}
	}
	return done, out, read
}

func movePiece(to, from unsafe.Pointer) { *(*[piece]byte)(to) = *(*[piece]byte)(from) }

// moveVector is two moves, since one of 32 bytes that may overlap compiles to a call.
func moveVector(to, from unsafe.Pointer) {
	target, source := (*[2][piece]byte)(to), (*[2][piece]byte)(from)
	target[0] = source[0]
	target[1] = source[1]
}

// moveVectors copies the bytes from at to end, and up to a vector more.
func moveVectors(to, from unsafe.Pointer, at, end int) {
	for ; at < end; at += vector {
		moveVector(unsafe.Add(to, at), unsafe.Add(from, at))
	}
}

// repeatPattern writes a match that overlaps its own output, and up to a vector more.
// Each pass doubles what the next can copy. offset is never zero.
func repeatPattern(to, from unsafe.Pointer, length, offset int) {
	for done := 0; done < length; done += done + offset {
		moveVectors(unsafe.Add(to, done), from, 0, min(done+offset, length-done))
	}
}

// copyOne checks a sequence and writes exactly its bytes.
func copyOne(dst []byte, out int, s sequence, lits []byte) error {
	count, length, offset := int(s[seqLiterals]), int(s[seqLength]), int(s[seqOffset])
	switch {
	case count > len(lits) || out+count+length > len(dst):
		return errLength
	case offset > out+count:
		return errOffset
	}
	copy(dst[out:], lits[:count])
	copyMatch(dst, out+count, length, offset)
	return nil
}

// copyMatch doubles what it copies, since a match may overlap its own output.
func copyMatch(dst []byte, out, length, offset int) {
	for from, end := out-offset, out+length; out < end; {
		out += copy(dst[out:end], dst[from:out])
	}
}
