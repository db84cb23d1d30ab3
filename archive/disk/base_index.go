package disk

import (
	"cmp"
	"context"
	"encoding/binary"
	"slices"
	"sort"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/huffar/huffar/archive"
)

const (
	// mostCandidates are tried for one key, since any number of different files may have it.
	mostCandidates = 4
	// One worker hashes up to this many neighbours, or about a block of them, so that a block is decoded once.
	mostHashedTogether = 1024
)

// A baseIndex suggests files of the base that a moved or copied file may have come from.
// It takes some tens of bytes for each, and does not change once it is built.
type baseIndex struct {
	names   nameList
	byHint  keyList // by hint and size
	byHead  keyList // large files, by the part of the hint that stands for the head
	byInode keyList // large files

	mutex sync.Mutex // for adding
	err   error      // the first reason that a file is left out
}

func hintKey(hint uint32, size int64) uint64 { return uint64(hint)<<32 ^ uint64(size) }
func headKey(hint uint32) uint64             { return uint64(hint >> restBits) }

// baseIndex builds the index when it is first needed. A run that meets no new content never does.
func (f *feed) baseIndex() *baseIndex {
	b := f.base
	b.indexed.Do(func() { b.index.build(f.ctx, b.Reader, f.budget.workers) })
	return &b.index
}

// A numbered entry has the place of its name in the index.
type numbered struct {
	*archive.Entry
	number int
}

func (x *baseIndex) build(ctx context.Context, r *archive.Reader, workers int) {
	var hashers errgroup.Group
	hashers.SetLimit(workers)
	var unstamped []numbered
	var unstampedBytes int64
	blockSize := int64(r.Info().BlockSize)
	hash := func() {
		files := unstamped
		unstamped = nil
		unstampedBytes = 0
		hashers.Go(func() error {
			x.hashFiles(ctx, r, files)
			return nil
		})
	}
	for e, err := range r.Entries(ctx) {
		if err != nil {
			x.fail(err)
			continue
		}
		if !e.Mode.IsRegular() || e.Incomplete || e.Size < minDuplicate || e.Origin != "" {
			continue
		}
		file := numbered{e, x.names.add(e.Name)}
		stamp := r.StampOf(e)
		if stamp.Hint != 0 {
			x.add(file, stamp)
			continue
		}
		unstamped = append(unstamped, file)
		unstampedBytes += e.ContentSize()
		if unstampedBytes >= blockSize || len(unstamped) == mostHashedTogether {
			hash()
		}
	}
	hash()
	_ = hashers.Wait() // none fails
	x.byHint.sort()
	x.byHead.sort()
	x.byInode.sort()
}

// hashFiles adds files that have no stamp.
func (x *baseIndex) hashFiles(ctx context.Context, r *archive.Reader, files []numbered) {
	for i := 0; i < len(files) && ctx.Err() == nil; i++ {
		hint, err := hintOf(r.OpenEntry(files[i].Entry), files[i].Size)
		if err != nil {
			x.fail(err)
			continue
		}
		x.add(files[i], archive.Stamp{Hint: hint})
	}
}

func (x *baseIndex) add(file numbered, stamp archive.Stamp) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.byHint = append(x.byHint, keyed{hintKey(stamp.Hint, file.Size), file.number})
	if file.Size <= smallFile {
		return
	}
	x.byHead = append(x.byHead, keyed{headKey(stamp.Hint), file.number})
	if stamp.Inode != 0 {
		x.byInode = append(x.byInode, keyed{stamp.Inode, file.number})
	}
}

func (x *baseIndex) fail(err error) {
	x.mutex.Lock()
	defer x.mutex.Unlock()
	x.err = cmp.Or(x.err, err)
}

// find returns the names of the first few files that have the key.
func (x *baseIndex) find(list keyList, key uint64) (names []string) {
	i := sort.Search(len(list), func(i int) bool { return list[i].key >= key })
	for ; i < len(list) && list[i].key == key && len(names) < mostCandidates; i++ {
		names = append(names, x.names.at(list[i].number))
	}
	return names
}

type keyList []keyed

type keyed struct {
	key    uint64
	number int
}

// sort gives one order, whichever the keys were added in.
func (l keyList) sort() {
	slices.SortFunc(l, func(a, b keyed) int { return cmp.Or(cmp.Compare(a.key, b.key), a.number-b.number) })
}

// A nameList holds each name as what it adds to a prefix of the one before, in groups that start afresh.
type nameList struct {
	groups [][]byte
	count  int
	last   string
}

const namesInAGroup = 32

// add returns the name's number.
func (l *nameList) add(name string) int {
	if l.count%namesInAGroup == 0 {
		l.groups = append(l.groups, nil)
		l.last = ""
	}
	shared := commonPrefix([]byte(l.last), []byte(name))
	group := &l.groups[len(l.groups)-1]
	*group = binary.AppendUvarint(*group, uint64(shared))
	*group = binary.AppendUvarint(*group, uint64(len(name)-shared))
	*group = append(*group, name[shared:]...)
	l.last = name
	l.count++
	return l.count - 1
}

func (l *nameList) at(number int) string {
	group := l.groups[number/namesInAGroup]
	var name []byte
	for range number%namesInAGroup + 1 {
		shared, n := binary.Uvarint(group)
		group = group[n:]
		added, n := binary.Uvarint(group)
		group = group[n:]
		name = append(name[:shared], group[:added]...)
		group = group[added:]
	}
	return string(name)
}
