// Package format turns the bytes of an archive into records and back, and holds the limits.
// It does no I/O. Each section of docs/format.md has a file:
//
//	Conventions        conventions.go, ranges.go
//	Header and footer  header.go
//	Frames             frame.go, block.go
//	Catalog pages      record.go, content.go, page.go, page_builder.go
//	Index              root.go, table.go
//	Parts              loan.go
//	Optional frames    optional.go
//	Limits             limits.go
//
// Encoded blocks are the business of package block.
package format
