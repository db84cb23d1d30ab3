package archive

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"

	"github.com/huffar/huffar/archive/internal/format"
	"github.com/huffar/huffar/archive/internal/frames"
	"github.com/huffar/huffar/archive/internal/salvage"
)

// A Report says what a whole reading of an archive found.
type Report struct {
	Info   Info // of what was found
	Damage []Damage
	// Incomplete names the files that were incomplete when they were archived. That is no damage.
	Incomplete []string
}

// Damage is one fault in an archive.
type Damage struct {
	Err   error    // wraps [ErrDamaged] or [ErrTruncated]
	Files []string // those that it costs, where they are known
}

// ReadOptions configure the functions that read a whole archive. The zero value is the default.
type ReadOptions struct {
	// Workers decode in parallel; the default is GOMAXPROCS.
	Workers int
	// Parts says where the archive's parts are. Verify also checks each block that is borrowed from them.
	Parts PartFinder
}

// Verify reads the archive in r and checks every byte: it decodes each block and page,
// and compares the index with what it found. If r can seek, the workers read it in parallel.
// It takes joined streams as [CopyData] does, and adds up their totals.
//
// The archive is sound only if the error is nil. If the fault lies in the archive,
// the error is the first of the Report's Damage.
func Verify(ctx context.Context, r io.Reader, options ReadOptions) (Report, error) {
	var parts frames.Parts
	setFinder(&parts, options.Parts)
	defer parts.Close()
	var whole Report
	for r != nil {
		start := whole.Info.ArchiveBytes
		survey, err := salvage.Verify(ctx, r, &parts, workersOrDefault(options.Workers))
		if err != nil {
			return Report{}, inJoinedStream(start, err)
		}
		whole.add(reportOf(survey))
		r = survey.Rest()
	}
	return whole, whole.firstDamage()
}

// add takes in the report on what is joined to the end of the input so far.
func (r *Report) add(next Report) {
	start := r.Info.ArchiveBytes
	if start == 0 {
		*r = next
		return
	}
	if next.Info.Entries > 0 {
		misplaced := format.At(errors.New("another archive follows the footer"), start)
		r.Damage = append(r.Damage, Damage{Err: format.Damaged("the end of the stream", misplaced)})
	}
	for _, damage := range next.Damage {
		damage.Err = inJoinedStream(start, damage.Err)
		r.Damage = append(r.Damage, damage)
	}
	r.Info.Blocks += next.Info.Blocks
	r.Info.DataBytes += next.Info.DataBytes
	r.Info.ArchiveBytes += next.Info.ArchiveBytes
}

func (r *Report) firstDamage() error {
	if len(r.Damage) == 0 {
		return nil
	}
	return r.Damage[0].Err
}

// Skim reads the archive in r and tests the checksums of its bytes as they are stored. That finds what
// storage or transfer has damaged, at the speed of reading, since it decodes nothing and opens no part.
// It goes on after damage, and returns the first. If sound is not nil, it is told of each frame that passes.
func Skim(ctx context.Context, r io.Reader, sound func(Range)) error {
	return salvage.Skim(ctx, r, func(where format.Range) {
		if sound != nil {
			sound(Range(where))
		}
	})
}

// MaxShares is the most shares that work can be cut into.
const MaxShares = 1 << 20

// A Share is one of Count parts of some work, which separate processes can do. Index is from 0.
type Share struct {
	Index, Count int
}

// Check returns an error that wraps [fs.ErrInvalid] if there is no such share.
func (s Share) Check() error {
	if s.Index < 0 || s.Index >= s.Count || s.Count > MaxShares {
		return fmt.Errorf("%w: there is no share %d/%d", fs.ErrInvalid, s.Index, s.Count)
	}
	return nil
}

// VerifyShare is [Verify] for one share of the blocks, own and borrowed, of the archive that is the first
// size bytes of r. Each share also checks the catalog and the index, and its Info is of the whole archive.
// The archive is sound only if all shares find it so.
func VerifyShare(ctx context.Context, r io.ReaderAt, size int64, share Share, options ReadOptions) (Report, error) {
	if err := share.Check(); err != nil {
		return Report{}, err
	}
	var parts frames.Parts
	setFinder(&parts, options.Parts)
	defer parts.Close()
	file := io.NewSectionReader(r, 0, size)
	return verdict(salvage.VerifyShare(ctx, file, share.Index, share.Count, &parts, workersOrDefault(options.Workers)))
}

func verdict(survey *salvage.Survey, err error) (Report, error) {
	if err != nil {
		return Report{}, err
	}
	report := reportOf(survey)
	return report, report.firstDamage()
}

func reportOf(survey *salvage.Survey) Report {
	report := Report{Info: infoOf(survey.Found()), Incomplete: survey.Incomplete}
	for _, damage := range survey.Damage {
		report.Damage = append(report.Damage, Damage(damage))
	}
	return report
}
