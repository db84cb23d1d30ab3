package cluster

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk"
	"github.com/huffar/huffar/archive/store"
)

// ShardOptions configure [Plan.Create]. The zero value is the default.
type ShardOptions struct {
	Archive archive.Options    // the plan sets Shard and Stamps
	Disk    disk.CreateOptions // the plan sets Stamps, and what chooses the files
	Store   store.CreateOptions
}

// Create writes a shard, counted from 0, to a location of package store. If the shard is there
// already, it does nothing. After [archive.ErrPartial] the shard is complete but for the problems.
func (p *Plan) Create(ctx context.Context, location string, index int, options ShardOptions) (archive.Stats, error) {
	if p.Finished(location, index) {
		return archive.Stats{}, nil
	}
	paths, choice, err := p.Select(location, index, options.Disk)
	if err != nil {
		return archive.Stats{}, err
	}
	out, err := store.Create(ctx, location, options.Store)
	if err != nil {
		return archive.Stats{}, err
	}
	defer out.Abort()
	options.Archive.Shard = p.Label(index)
	options.Archive.Stamps = true
	w, err := archive.NewWriter(ctx, out, options.Archive)
	if err != nil {
		return archive.Stats{}, err
	}
	defer w.Abort()
	choice.Outputs = append(out.Files(), choice.Outputs...)
	stats, partial := disk.Create(ctx, w, paths, choice)
	if partial != nil && !errors.Is(partial, archive.ErrPartial) {
		return stats, partial
	}
	if err := w.Close(); err != nil {
		return stats, err
	}
	err = out.Commit()
	overtaken := errors.Is(err, store.ErrExists) && p.Finished(location, index)
	if err != nil && !overtaken {
		return stats, err
	}
	return stats, partial
}

// Label returns a shard's [archive.Options.Shard].
func (p *Plan) Label(index int) archive.Shard {
	return archive.Shard{Plan: p.id, Index: index, Count: p.Shards()}
}

// Select returns the arguments of [disk.Create] for a shard that goes to location, for a caller
// that makes the Writer itself. It sets Stamps and what chooses the files, and keeps the other options.
func (p *Plan) Select(location string, index int, options disk.CreateOptions) ([]string, disk.CreateOptions, error) {
	if index < 0 || index >= p.Shards() {
		return nil, options, fmt.Errorf("the plan has shards 0 to %d, and no shard %d", p.Shards()-1, index)
	}
	if err := p.checkMounted(); err != nil {
		return nil, options, err
	}
	options = p.tree.choose(options)
	options.Stamps = true // a join finds hard links by them
	options.Span = p.span(index)
	options.Omit = p.omitter(location)
	return p.tree.Paths, options, nil
}

func (p *Plan) span(index int) disk.Span {
	var span disk.Span
	if index > 0 {
		span.From = p.boundaries[index-1]
	}
	if index < len(p.boundaries) {
		span.Before = p.boundaries[index]
	}
	return span
}

// Finished reports whether a location has that shard of this plan. It reads only the index.
func (p *Plan) Finished(location string, index int) bool {
	return p.labelOf(location) == p.Label(index)
}

// labelOf returns the zero label for all that is not a finished shard, or cannot be opened.
func (p *Plan) labelOf(location string) archive.Shard {
	if !strings.Contains(location, "://") {
		info, err := os.Stat(location)
		if err != nil || location == "-" || !info.Mode().IsRegular() { // opening a pipe would wait
			return archive.Shard{}
		}
	}
	in, err := store.Open(context.Background(), location, p.Access)
	if err != nil {
		return archive.Shard{}
	}
	defer in.Close() //nolint:errcheck // it was only read
	if in.ReaderAt == nil {
		return archive.Shard{}
	}
	r, err := archive.NewReader(in.ReaderAt, in.Size)
	if err != nil {
		return archive.Shard{}
	}
	defer r.Close()
	label, err := r.Shard()
	if err != nil {
		return archive.Shard{}
	}
	return label
}
