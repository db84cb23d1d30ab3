package huff

import (
	"fmt"
	"os"
	"slices"
)

// A Kernel is a set of inner loops. The choice changes the speed, never the bytes.
// The zero Kernel stands for the fastest one available.
type Kernel uint8

// The kernels.
const (
	Generic Kernel = iota + 1 // Go, for every CPU
	BMI2                      // amd64 with BMI2 and AVX2
	AVX512                    // amd64 with AVX-512 VBMI2, BITALG and GFNI
)

var kernelNames = []string{"auto", "generic", "bmi2", "avx512"}

// available is chosen once: the rows that the CPU runs, slowest first, up to HUFFAR_KERNEL's.
var available = func() []loops {
	rows := supportedLoops()
	limit, _ := ParseKernel(os.Getenv("HUFFAR_KERNEL")) // a name that is not known is no limit
	for i, row := range rows {
		if row.kernel == limit {
			return rows[:i+1]
		}
	}
	return rows
}()

// loops returns the row of k if that is available, and otherwise the fastest.
func (k Kernel) loops() *loops {
	for i := range available {
		if available[i].kernel == k {
			return &available[i]
		}
	}
	return &available[len(available)-1]
}

// Kernels lists the kernels that this CPU runs, slowest first. The environment variable
// HUFFAR_KERNEL, if it names a kernel when the program starts, ends the list there.
func Kernels() []Kernel {
	var kernels []Kernel
	for _, row := range available {
		kernels = append(kernels, row.kernel)
	}
	return kernels
}

// ParseKernel returns the kernel with the given name. "auto" and "" give the zero Kernel.
func ParseKernel(name string) (Kernel, error) {
	i := slices.Index(kernelNames, name)
	if i >= 0 || name == "" {
		return Kernel(max(i, 0)), nil
	}
	return 0, fmt.Errorf("unknown kernel %q: choose generic, bmi2 or avx512", name)
}

// Effective returns the kernel that runs when k is asked for: k if it is among [Kernels],
// and otherwise the fastest of them.
func (k Kernel) Effective() Kernel { return k.loops().kernel }

// String returns the name that [ParseKernel] accepts.
func (k Kernel) String() string {
	if int(k) >= len(kernelNames) {
		return fmt.Sprintf("Kernel(%d)", k)
	}
	return kernelNames[k]
}
