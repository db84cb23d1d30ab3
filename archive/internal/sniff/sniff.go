// Package sniff tells the format of a file by its first bytes.
package sniff

import "bytes"

// Size bytes are enough to recognise every format.
const Size = 265

// Magic starts a huffar archive.
const Magic = "\x89HFA\r\n\x1a\n"

// EndMagic ends one.
const EndMagic = "\x89HFAend\n"

// AgeMagic starts an encrypted file.
const AgeMagic = "age-encryption.org/v1\n"

// A tar starts with a file's name, which may look like any other magic, so it is tried early.
var formats = []struct {
	name   string
	offset int
	magic  string
}{
	{"huffar", 0, Magic},
	{"tar", 257, "ustar"},
	{"parity", 0, "\x89HFP"},
	{"age", 0, AgeMagic},
	{"zip", 0, "PK\x03\x04"},
	{"zip", 0, "PK\x05\x06"},
	{"gzip", 0, "\x1f\x8b\x08"},
	{"zstd", 0, "\x28\xb5\x2f\xfd"},
	{"xz", 0, "\xfd7zXZ\x00"},
	{"bzip2", 0, "BZh"},
	{"lz4", 0, "\x04\x22\x4d\x18"},
	{"7z", 0, "7z\xbc\xaf\x27\x1c"},
}

// Format returns the name of the format that starts with head, or "".
func Format(head []byte) string {
	for _, format := range formats {
		if bytes.HasPrefix(head[min(format.offset, len(head)):], []byte(format.magic)) {
			return format.name
		}
	}
	return ""
}
