//go:build !amd64 || purego

package lz

// Without assembly, each kernel is its twin.
var (
	searchFastAMD64    = searchFast
	searchDeepAMD64    = searchDeep
	splitOctets        = splitSequences
	copySequencesAMD64 = copySequences
)

func joinOctets([]sequence, []byte, *cursors, int) (done int) { return 0 }
func joinGroups([]sequence, []byte, *cursors, int) (done int) { return 0 }

func joinSequencesAMD64(sequences []sequence, scratch []byte, at *cursors, _ *[256]uint32, last int) {
	joinSequences(sequences, scratch, at, last)
}
