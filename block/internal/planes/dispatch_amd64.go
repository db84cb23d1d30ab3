//go:build !purego

package planes

var (
	splitKernels = kernels{2: split2, 4: split4, 8: split8}
	mergeKernels = kernels{2: merge2, 4: merge4, 8: merge8}
)
