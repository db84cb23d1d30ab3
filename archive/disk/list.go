package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"
	"syscall"
	"time"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A volume is what OneFileSystem stays within. A bind mount has its source's device, and a btrfs
// subvolume its parent's mount.
type volume struct {
	device, mount uint64
}

func volumeOf(dir fsys.Handle, info *fsys.Info) volume { return volume{info.ID.Device, dir.MountID()} }

var (
	errCycle       = errors.New("it leads back to a directory above it")
	errOtherVolume = errors.New("it is a mount point or a subvolume, so what is below it is left out")
)

// probe returns nil if the walk does not go below the item.
func (r *reader) probe(p *probe, above *directory) *directory {
	start := time.Now()
	it := &p.item
	if r.hidesKind(it.kind) {
		r.findKind(it)
	}
	isDir := it.kind == fs.ModeDir && it.err == nil
	it.excluded = isDir && r.excluded(it.name, true)
	if r.ignorer != nil && it.err == nil && !it.excluded {
		r.judge(p, above)
	}
	var dir *directory
	switch {
	case !isDir || it.excluded:
	case r.options.NoRecursion || r.enters != nil && !r.enters(it.name):
		r.describeAlone(it)
	default:
		dir = r.list(p, above)
	}
	work := 0
	if dir != nil {
		const bytesForAName = 1 << 10 // listing and sorting it takes about as long as reading these
		work = dir.count() * bytesForAName
	}
	r.crew.Observe(start, work)
	return dir
}

func (r *reader) findKind(it *item) {
	follow := r.options.Dereference
	parent, err := r.cursor.At(it.in.base, it.in.dir)
	if err != nil {
		it.err = err
		return
	}
	it.info, it.err = parent.StatChild(it.leaf, follow)
	if it.err != nil && follow {
		it.notices = append(it.notices, fmt.Errorf("stored as a link, since it cannot be followed: %w", it.err))
		it.info, it.err = parent.StatChild(it.leaf, false)
	}
	it.kind = it.info.Mode
}

// describeAlone describes a directory that is not to be listed, so it need not be readable.
func (r *reader) describeAlone(it *item) {
	handle, ok := r.open(it)
	if !ok {
		it.changed = nil
		return
	}
	defer handle.Close()
	it.describeDir(handle)
}

func (it *item) describeDir(handle fsys.Handle) {
	it.info, it.err = handle.Stat()
	if it.err == nil {
		it.describeNode(fsys.Node{Handle: handle})
	}
}

// list describes a directory and lists it. It returns nil if the walk does not go below it.
func (r *reader) list(p *probe, above *directory) *directory {
	it := &p.item
	handle, ok := r.open(it)
	if !ok {
		return nil
	}
	defer handle.Close()
	it.describeDir(handle)
	if it.err != nil {
		return nil
	}
	dir := &directory{
		parent:  above,
		entered: p.entered,
		name:    it.name,
		folder:  &folder{it.in.base, join(it.in.dir, it.leaf)},
		info:    it.info,
	}
	if r.options.OneFileSystem {
		dir.volume = volumeOf(handle, &it.info)
		if above.folder != nil && dir.volume != above.volume && !dir.entered[it.name] {
			it.notices = append(it.notices, errOtherVolume)
			return nil
		}
	}
	if r.closesLoop(dir, handle) {
		it.err = errCycle
		return nil
	}
	if len(it.name) > archive.MaxNameSize {
		return nil
	}

	scratch := takeBuffer(64 << 10)
	defer scratch.release()
	children, err := handle.Children(scratch.data)
	if err != nil {
		it.changed = fmt.Errorf("not all its contents are archived: %w", err)
	}
	children = sortChildren(children)
	if r.options.ExcludeCaches {
		dir.isTagged = hasChild(children, cacheTag) && r.isTagged(handle)
		dir.inCache = dir.isTagged || above.inCache && !dir.entered[it.name]
	}
	if r.ignorer != nil {
		dir.scope = r.enterScope(p, dir, children)
	}
	dir.setChildren(children, r.feed)
	return dir
}

// open opens a directory, or else takes down what can be learnt of it.
func (r *reader) open(it *item) (dir fsys.Handle, ok bool) {
	parent, err := r.cursor.At(it.in.base, it.in.dir)
	if err != nil {
		it.err = err
		return dir, false
	}
	dir, err = parent.OpenDir(it.leaf, r.options.Dereference)
	if err == nil {
		it.described = true
		return dir, true
	}
	it.info, it.err = parent.StatChild(it.leaf, r.options.Dereference)
	it.kind = it.info.Mode
	if it.kind == fs.ModeDir {
		it.described = true
		it.changed = fmt.Errorf("its contents are not archived: %w", err)
	}
	return dir, false
}

// closesLoop reports whether dir is one of the directories above it.
func (r *reader) closesLoop(dir *directory, handle fsys.Handle) bool {
	for above := dir.parent; above.folder != nil; above = above.parent {
		if above.info.SameFile(&dir.info) {
			way := strings.TrimPrefix(dir.name[len(above.name):], "/")
			if r.leadsBack(handle, strings.Split(way, "/"), &dir.info) {
				return true
			}
		}
	}
	return false
}

// leadsBack tells a loop from an inode number that repeats, as that of a snapshot does behind
// FUSE or NFS: only in a loop can the way down be taken again and again.
func (r *reader) leadsBack(start fsys.Handle, way []string, info *fsys.Info) bool {
	const steps = 256
	here, err := start.Enter(".", true)
	for step := 1; err == nil; step++ {
		next, enterErr := here.Enter(way[(step-1)%len(way)], r.options.Dereference)
		_ = here.Close()
		here = next
		err = enterErr
		if err != nil || step%len(way) != 0 {
			continue
		}
		reached, statErr := here.Stat()
		same := statErr != nil || reached.SameFile(info)
		if !same || step >= steps {
			_ = here.Close()
			return same
		}
	}
	return !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, syscall.ENOTDIR)
}
