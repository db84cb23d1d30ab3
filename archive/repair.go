package archive

import (
	"cmp"
	"context"
	"io"

	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/salvage"
)

// A Recovery says what [Repair] found and what it could not save.
type Recovery struct {
	Report
	// Lost names the files that are left out, since part of their content is lost or incomplete.
	// It also has the names whose last entry is known to have been on a lost page, if an earlier one survives.
	Lost []string
	// LostVersions counts lost entries that a later one of the same name supersedes.
	LostVersions int
	// LostAndFound is the directory for what has no name, or must not keep it. It is "lost+found",
	// with a number added if the archive has files there already.
	LostAndFound string
	// Superseded has the names in Lost of which an earlier version is kept, below "superseded" in LostAndFound.
	Superseded []string
	// Uncertain names the files that an entry on a lost page may have superseded.
	// They are kept below "uncertain" in LostAndFound.
	Uncertain []string
	// MaybeSuperseded says that entries whose names cannot be bounded are or may be lost,
	// so that any file before them may be an earlier version.
	MaybeSuperseded bool
	// Saved counts the entries of the new archive.
	Saved int64
	// LostPages counts catalog pages that are lost, and with them their entries' names.
	LostPages int
	// Unfinished says that the archive's end is missing, so more may be lost than is known.
	Unfinished bool
	// NextArchive, if not 0, is the offset of another archive that follows this one, and is left out.
	NextArchive int64
	// LostBytes of a stream without entries are left as gaps.
	LostBytes int64
}

// RepairOptions configure [Repair]. The zero value is the default.
type RepairOptions struct {
	// Options are for the new archive, whose block size defaults to that of the damaged one.
	Options
	// Parts says where the damaged archive's parts are. The new one needs none.
	Parts PartFinder
}

// Repair writes to out all that survives of the archive in the first size bytes of source, as a
// new archive. It needs no header, footer or index. Files come whole or not at all. Content whose
// catalog page is lost goes into files under "lost+found". So does an entry that is superseded by a
// lost one, or by the root's account may be.
func Repair(
	ctx context.Context, out io.Writer, source io.ReaderAt, size int64, options RepairOptions,
) (Recovery, error) {
	workers := workersOrDefault(options.Workers)
	var parts frames.Parts
	setFinder(&parts, options.Parts)
	defer parts.Close()
	survey, err := salvage.Examine(ctx, source, size, &parts, workers)
	if err != nil {
		return Recovery{}, err
	}
	report := reportOf(survey)
	options.BlockSize = cmp.Or(options.BlockSize, report.Info.BlockSize)
	packer, err := newPacker(ctx, out, options.Options)
	if err != nil {
		return Recovery{}, err
	}
	defer packer.Abort()
	losses, err := survey.Save(ctx, packer, workers)
	if err != nil {
		return Recovery{}, err
	}
	recovery := Recovery{
		Report:          report,
		Lost:            losses.Lost,
		LostVersions:    losses.LostVersions,
		LostAndFound:    losses.LostAndFound,
		Superseded:      losses.Superseded,
		Uncertain:       losses.Uncertain,
		MaybeSuperseded: losses.MaybeSuperseded,
		Saved:           losses.Saved,
		LostPages:       losses.LostPages,
		Unfinished:      losses.Unfinished,
		NextArchive:     losses.NextArchive,
		LostBytes:       losses.LostBytes,
	}
	return recovery, packer.Close()
}
