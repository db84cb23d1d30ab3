package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"iter"
	"slices"

	"github.com/zeebo/xxh3"

	"github.com/huffar/huffar/archive"
)

// entryCost is how many bytes take about as long to extract as it takes to make a name.
const entryCost = 32 << 10

// A cut gives each entry to one share. Every process works out the same one from the catalog.
// Shares are runs of equal weight, but entries that are tied go to the share of the first of them.
// Names and paths are kept as hashes; two that collide only tie more entries.
type cut struct {
	x      *extractor
	source archive.Source
	count  int

	ties  map[uint64]uint64 // leads from a path towards the one that stands for its group
	met   map[uint64]bool   // the paths that several entries go to, once they are stripped
	dirs  map[uint64]bool   // the names of the directories that are chosen
	total float64           // whole numbers, so that every CPU gets the same
	// key is the same only for the same entries, cut and restored in the same way.
	key string
}

func (x *extractor) newCut(source archive.Source, count int) (*cut, error) {
	if x.streaming {
		return nil, fmt.Errorf("%w: shares need an archive that can seek", fs.ErrInvalid)
	}
	if source.Info().DataOnly() {
		return nil, archive.ErrDataOnly
	}
	c := &cut{
		x: x, source: source, count: count,
		ties: map[uint64]uint64{}, met: map[uint64]bool{}, dirs: map[uint64]bool{},
	}
	if source.Info().HardLinks > 0 || x.options.StripComponents > 0 {
		if err := c.findTies(); err != nil {
			return nil, err
		}
	}
	return c, c.weigh()
}

// each visits the entries that have a place in the destination, and passes over lost pages.
func (c *cut) each(visit func(*archive.Entry)) error {
	for e, err := range c.source.Entries(c.x.ctx) {
		if err != nil && !errors.Is(err, archive.ErrDamaged) {
			return err
		}
		if err == nil && c.x.pathOf(e.Name) != "" {
			visit(e)
		}
	}
	return nil
}

// spot stands for where a name goes. One that is stripped away may still be the origin of links.
func (c *cut) spot(name string) uint64 {
	path := c.x.pathOf(name)
	if path == "" {
		return ^xxh3.HashString(name)
	}
	return xxh3.HashString(path)
}

// findTies joins the names of one file, and the entries that go to one path, since their order matters.
func (c *cut) findTies() error {
	var spots []uint64
	dirSpots := map[uint64]bool{}
	err := c.each(func(e *archive.Entry) {
		if e.HardLink {
			c.tie(c.spot(e.Name), c.spot(e.Origin))
		}
		spot := c.spot(e.Name)
		switch {
		case c.x.options.StripComponents == 0:
		case !e.Mode.IsDir():
			spots = append(spots, spot)
		case dirSpots[spot]:
			c.met[spot] = true // they merge in any order, so they need no tie
		default:
			dirSpots[spot] = true
		}
	})
	slices.Sort(spots)
	for i := 1; i < len(spots); i++ {
		if spots[i] == spots[i-1] {
			c.met[spots[i]] = true
			c.tie(spots[i], spots[i])
		}
	}
	return err
}

func (c *cut) tie(a, b uint64) {
	a, _ = c.groupOf(a)
	b, _ = c.groupOf(b)
	c.ties[a] = b
	c.ties[b] = b
}

func (c *cut) groupOf(spot uint64) (group uint64, tied bool) {
	for {
		next, tied := c.ties[spot]
		if !tied || next == spot {
			return spot, tied
		}
		c.ties[spot] = c.ties[next] // so that long chains get shorter
		spot = c.ties[next]
	}
}

// weightOf counts the content of a file with several names for the first alone.
func weightOf(e *archive.Entry, followsGroup bool) float64 {
	if e.HardLink && followsGroup {
		return entryCost
	}
	return entryCost + float64(e.ContentSize())
}

// weigh finds the total, the key and the directories.
func (c *cut) weigh() error {
	digest := xxh3.New()
	options := &c.x.options
	line := fmt.Appendln(nil, c.count, options.StripComponents, options.Owners, c.source.Info().ArchiveBytes)
	if options.OwnerNames {
		line = append(line, "by name\n"...)
	}
	_, _ = digest.Write(line) // a hash takes all
	begun := map[uint64]bool{}
	err := c.each(func(e *archive.Entry) {
		group, tied := c.groupOf(c.spot(e.Name))
		c.total += weightOf(e, begun[group])
		if tied {
			begun[group] = true
		}
		if e.Mode.IsDir() {
			c.dirs[xxh3.HashString(e.Name)] = true
		}
		line = fmt.Appendln(line[:0], e.Name, uint32(e.Mode), e.ModTime.UnixNano(), e.ContentID())
		_, _ = digest.Write(line)
	})
	c.key = fmt.Sprintf("%016x", digest.Sum64())
	return err
}

// An allotment is an entry with its share, or an error with the share in whose run it lies.
type allotment struct {
	*archive.Entry
	share int
}

func (c *cut) allotments() iter.Seq2[allotment, error] {
	return func(yield func(allotment, error) bool) {
		var before float64
		shareOf := map[uint64]int{} // by group
		for e, err := range c.source.Entries(c.x.ctx) {
			if err != nil {
				if !yield(allotment{share: c.shareAt(before)}, err) {
					return
				}
				continue
			}
			if c.x.pathOf(e.Name) == "" {
				continue
			}
			group, tied := c.groupOf(c.spot(e.Name))
			share, follows := shareOf[group]
			weight := weightOf(e, follows)
			if !follows {
				share = c.shareAt(before + weight/2)
			}
			if tied {
				shareOf[group] = share
			}
			before += weight
			if !yield(allotment{e, share}, nil) {
				return
			}
		}
	}
}

func (c *cut) shareAt(weight float64) int {
	return min(int(weight/max(c.total, 1)*float64(c.count)), c.count-1)
}

// entries yields those of one share.
func (c *cut) entries(share int) iter.Seq2[*archive.Entry, error] {
	return func(yield func(*archive.Entry, error) bool) {
		for a, err := range c.allotments() {
			endsAll := err != nil && !errors.Is(err, archive.ErrDamaged)
			if (a.share == share || endsAll) && !yield(a.Entry, err) {
				return
			}
		}
	}
}
