//go:build !purego

package huff

import "golang.org/x/sys/cpu"

// supportedLoops returns the rows that the CPU runs, slowest first. It asks x/sys/cpu, which xxh3 has
// initialised already. In a virtual machine each CPUID instruction traps, so a second library would
// slow every start.
func supportedLoops() []loops {
	x := &cpu.X86
	hasBMI2 := x.HasBMI1 && x.HasBMI2 && x.HasAVX2 && x.HasMOVBE && x.HasLZCNT && x.HasPOPCNT
	hasAVX512 := x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL &&
		x.HasAVX512VBMI && x.HasAVX512VBMI2 && x.HasAVX512BITALG && x.HasAVX512GFNI

	bmi2 := loops{
		kernel: BMI2,
		count:  genericLoops.count,
		pack:   packBMI2,
		decodeLanes: func(t *multiTable, dst, src []byte, l *lanes, rounds int) {
			decodeLanesBMI2(&t.entries, dst, src, &l.position, &l.out, &l.end, rounds)
		},
	}
	avx512 := loops{
		kernel:      AVX512,
		count:       (*counter).addVectors,
		pack:        bmi2.pack,
		decodeLanes: bmi2.decodeLanes,
		packWide:    (*widePacker).pack,
		decodeWide:  (*wideDecoder).decodeIfSuited,
	}
	switch {
	case !hasBMI2:
		return []loops{genericLoops}
	case !hasAVX512:
		return []loops{genericLoops, bmi2}
	}
	return []loops{genericLoops, bmi2, avx512}
}
