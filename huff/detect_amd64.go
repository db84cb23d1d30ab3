//go:build !purego

package huff

import "github.com/klauspost/cpuid/v2"

func detectKernel() Kernel {
	switch {
	case !cpuid.CPU.Supports(cpuid.BMI1, cpuid.BMI2, cpuid.AVX2, cpuid.MOVBE, cpuid.LZCNT, cpuid.POPCNT):
		return Generic
	case !cpuid.CPU.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512DQ, cpuid.AVX512VL,
		cpuid.AVX512VBMI, cpuid.AVX512VBMI2, cpuid.AVX512BITALG, cpuid.GFNI):
		return BMI2
	}
	return AVX512
}
