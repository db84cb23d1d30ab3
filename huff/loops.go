package huff

// loops is a kernel: a row of inner loops. Each architecture has a file that lists its rows, in
// supportedLoops, and defines the state that they keep: counter, widePacker and wideDecoder.
type loops struct {
	kernel Kernel

	// count adds the bulk of data to h, and returns the rest.
	count func(c *counter, h *Histogram, data []byte) []byte
	// pack and decodeLanes are the twins of packGeneric and multiTable.decodeLanes.
	pack        func(entries *[256]uint64, dst, src []byte) (read, position int)
	decodeLanes func(t *multiTable, dst, src []byte, l *lanes, rounds int)

	// These take many streams at once, and are nil in a row that cannot. packWide returns how many
	// of the first streams it wrote, and decodeWide reports whether the chunk suited it.
	packWide   func(w *widePacker, dst, src []byte, c *layout, p *packer) int
	decodeWide func(w *wideDecoder, dst, src []byte, c *layout, r *ranking) (bool, error)
}

var genericLoops = loops{
	kernel:      Generic,
	count:       func(_ *counter, h *Histogram, data []byte) []byte { return addGroups(h, data) },
	pack:        packGeneric,
	decodeLanes: (*multiTable).decodeLanes,
}
