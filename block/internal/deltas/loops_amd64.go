//go:build !purego

package deltas

import "github.com/huffar/huffar/huff"

func init() {
	avx2 := loops{merge: mergeAMD64, sum: sumAMD64, store: storeAMD64}
	assemblyLoops[huff.BMI2] = &avx2
	assemblyLoops[huff.AVX512] = &avx2
}

func mergeAMD64(residues []uint32, planes []byte, width int, keep uint32) {
	const group = 16
	groups := len(residues) / group
	if groups > 0 {
		mergeGroups(&residues[0], &planes[0], planeStride, width, groups, int(keep))
	}
	merge(residues[groups*group:], planes[groups*group:], width, keep)
}

func sumAMD64(sums, terms []uint32) {
	const group = 8
	done := len(terms) / group * group
	var total uint32
	if done > 0 {
		sumGroups(&sums[0], &terms[0], done/group)
		total = sums[done-1]
	}
	sumFrom(sums[done:], terms[done:], total)
}

// storeAMD64 gathers small frames in b.woven, four to a vector, and writes them to dst with the
// last channel. The buffers hold whole groups, so there is no tail.
func storeAMD64(b *buffers, dst []byte, values []uint32, shape Shape, channel int) {
	const group, lanes, vector, zero = 8, 4, 16, 0x80
	frameSize := shape.frameSize()
	if frameSize > vector/lanes {
		store(b, dst, values, shape, channel)
		return
	}
	var shuffle [vector]byte
	for i := range shuffle {
		frame, place := i/frameSize, i%frameSize-channel*shape.Width
		switch {
		case frame >= lanes || place < 0 || place >= shape.Width:
			shuffle[i] = zero
		case shape.BigEndian:
			shuffle[i] = byte(4*frame + shape.Width - 1 - place)
		default:
			shuffle[i] = byte(4*frame + place)
		}
	}
	keep, groups := -min(channel, 1), (len(values)+group-1)/group
	if channel < shape.Channels-1 {
		weaveGroups(&b.woven[0], &values[0], &shuffle[0], keep, vector, groups)
		return
	}
	weaveGroups(&b.woven[0], &values[0], &shuffle[0], keep, lanes*frameSize, groups)
	copy(dst, b.woven[:len(values)*frameSize])
}
