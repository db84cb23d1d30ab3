//go:build !amd64 || purego

package planes

var splitKernels, mergeKernels kernels
