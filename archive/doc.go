// Package archive reads and writes huffar archives.
//
// An archive is a catalog of entries and one stream of their contents, cut into blocks that are
// compressed independently. A [Writer] makes one without seeking. A [Reader] uses its index to
// reach any file or block, and is an [io/fs.FS]. A [StreamReader] reads one from a pipe. An
// [Unpacker] decodes many files in parallel from either. [Verify] and [Repair] deal with damage.
// A [Lender] lets a new archive borrow content from others, its parts.
// A [DataWriter] and [NewDataReader] compress a single stream, which has no entries.
//
// The sub-packages connect archives to directory trees, tar, HTTP and FUSE.
// The format is specified in docs/format.md.
package archive
