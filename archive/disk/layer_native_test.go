//go:build linux && !portable

package disk_test

const portable = false
