package huff

import (
	"fmt"
	"os"
	"slices"
)

// A Kernel is a set of inner loops. The choice changes the speed, never the bytes.
// The zero Kernel stands for the fastest one available.
type Kernel uint8

// The kernels, slowest first.
const (
	Generic Kernel = iota + 1 // Go, for every CPU
	BMI2                      // amd64 with BMI2 and AVX2
	AVX512                    // amd64 with AVX-512 VBMI2, BITALG and GFNI
)

var kernelNames = []string{"auto", "generic", "bmi2", "avx512"}

// fastest is chosen once: the best that the CPU runs, capped by HUFFAR_KERNEL.
var fastest = func() Kernel {
	limit, err := ParseKernel(os.Getenv("HUFFAR_KERNEL"))
	if err != nil || limit == 0 {
		return detectKernel()
	}
	return min(limit, detectKernel())
}()

// Kernels lists the kernels that this CPU runs, slowest first. The environment variable
// HUFFAR_KERNEL, if it names a kernel when the program starts, ends the list there.
func Kernels() []Kernel {
	return []Kernel{Generic, BMI2, AVX512}[:fastest]
}

// ParseKernel returns the kernel with the given name. "auto" and "" give the zero Kernel.
func ParseKernel(name string) (Kernel, error) {
	if i := slices.Index(kernelNames, name); i >= 0 || name == "" {
		return Kernel(max(i, 0)), nil
	}
	return 0, fmt.Errorf("unknown kernel %q: choose generic, bmi2 or avx512", name)
}

// Effective returns the kernel that runs when k is asked for: k if it is among [Kernels],
// and otherwise the fastest of them.
func (k Kernel) Effective() Kernel {
	if k == 0 {
		return fastest
	}
	return min(k, fastest)
}

// String returns the name that [ParseKernel] accepts.
func (k Kernel) String() string {
	if int(k) >= len(kernelNames) {
		return fmt.Sprintf("Kernel(%d)", k)
	}
	return kernelNames[k]
}
