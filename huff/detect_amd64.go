//go:build !purego

package huff

import "golang.org/x/sys/cpu"

// detectKernel asks x/sys/cpu, which xxh3 has initialised already. In a virtual machine each
// CPUID instruction traps, so a second library would slow every start.
func detectKernel() Kernel {
	x := &cpu.X86
	hasBMI2 := x.HasBMI1 && x.HasBMI2 && x.HasAVX2 && x.HasMOVBE && x.HasLZCNT && x.HasPOPCNT
	hasAVX512 := x.HasAVX512F && x.HasAVX512BW && x.HasAVX512DQ && x.HasAVX512VL &&
		x.HasAVX512VBMI && x.HasAVX512VBMI2 && x.HasAVX512BITALG && x.HasAVX512GFNI
	switch {
	case !hasBMI2:
		return Generic
	case !hasAVX512:
		return BMI2
	}
	return AVX512
}
