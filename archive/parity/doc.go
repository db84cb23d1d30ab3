// Package parity heals a damaged file from a side file of Reed-Solomon parity. It covers any stored bytes, and
// knows nothing of archives or keys.
//
// A [Writer] or [Protect] makes the parity file in one pass. [Open] and [File.Check] compare a file with it, and
// [Diagnosis.Healed] reads the original. Bytes are healed in place: changed, unreadable or cut off, but not moved.
//
// The layout is in docs/format.md, under "Parity files". Its hashes guard against accidents, not against forgery.
package parity

import "errors"

var (
	// ErrNotParity means that nothing in a file is recognisable as parity.
	ErrNotParity = errors.New("not a parity file")
	// ErrNewer means that a parity file uses a version or a flag that this package does not know.
	ErrNewer = errors.New("the parity file was written by a newer huffar")
	// ErrDamaged means that too little of a parity file is sound for any of it to be used.
	ErrDamaged = errors.New("the parity file is damaged beyond use")
	// ErrOtherFile means that the parity was made for another file, or for another version of this one.
	ErrOtherFile = errors.New("the parity was made for another file")
)
