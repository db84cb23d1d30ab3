//go:build !amd64 || purego

package huff

func detectKernel() Kernel { return Generic }

// The assembly kernels are never chosen here; these only let their callers compile.

const noAssembly = "huff: assembly kernel called in a build without assembly"

func decodeLanesBMI2(*[tableSize]uint64, []byte, []byte, *[laneCount]int, *[laneCount]int, *[laneCount]int, int) {
	panic(noAssembly)
}

func packBMI2(*[256]uint64, []byte, []byte) (int, int) { panic(noAssembly) }

func decodeWide32(*wideTable, *byte, *byte, *wideOffsets, *widePositions, int) { panic(noAssembly) }
func decodeWide64(*wideTable, *byte, *byte, *wideOffsets, *widePositions, int) { panic(noAssembly) }
func packWide(*[512]byte, *byte, *byte, *[8]int, *[8]int, int)                 { panic(noAssembly) }
func splitQuarters(*byte, *byte, int, int, *[4]int)                            { panic(noAssembly) }
func countQuarter(*[64]uint32, *byte, int)                                     { panic(noAssembly) }
