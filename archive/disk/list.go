package disk

import (
	"errors"
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"syscall"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/disk/internal/fsys"
)

// A directory is one that the walk has listed. Above each root stands one with only entered set.
type directory struct {
	parent   *directory
	entered  map[string]bool // as in its root
	name     string
	folder   *folder
	info     fsys.Info
	volume   volume
	children []fsys.Child // sorted
}

// A volume is what OneFileSystem stays within. A bind mount has its source's device, and a btrfs
// subvolume its parent's mount.
type volume struct {
	device, mount uint64
}

func volumeOf(dir fsys.Handle, info *fsys.Info) volume { return volume{info.ID.Device, dir.MountID()} }

// A lister opens directories.
type lister struct {
	options *CreateOptions
	cursor  fsys.Cursor
	buffer  []byte
}

var (
	errCycle       = errors.New("it leads back to a directory above it")
	errOtherVolume = errors.New("it is a mount point or a subvolume, so what is below it is left out")
)

// findKind looks at an item if its directory does not say whether it is a directory.
func (l *lister) findKind(it *item) {
	follow := l.options.Dereference
	unknown := it.kind == fs.ModeIrregular || follow && it.kind == fs.ModeSymlink
	if !unknown {
		return
	}
	parent, err := l.cursor.At(it.in.base, it.in.dir)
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

// list describes a directory and lists it. It returns nil if the walk does not go below it.
func (l *lister) list(it *item, above *directory) *directory {
	handle, ok := l.open(it)
	if !ok {
		return nil
	}
	defer handle.Close()
	it.info, it.err = handle.Stat()
	if it.err != nil {
		return nil
	}
	it.describeNode(fsys.Node{Handle: handle})
	dir := &directory{
		parent:  above,
		entered: above.entered,
		name:    it.name,
		folder:  &folder{it.in.base, join(it.in.dir, it.leaf)},
		info:    it.info,
	}
	if l.options.OneFileSystem {
		dir.volume = volumeOf(handle, &it.info)
		if above.folder != nil && dir.volume != above.volume && !dir.entered[it.name] {
			it.notices = append(it.notices, errOtherVolume)
			return nil
		}
	}
	if l.closesLoop(dir, handle) {
		it.err = errCycle
		return nil
	}
	if len(it.name) > archive.MaxNameSize {
		return nil
	}

	children, err := handle.Children(l.buffer)
	if err != nil {
		it.changed = fmt.Errorf("not all its contents are archived: %w", err)
	}
	slices.SortFunc(children, func(a, b fsys.Child) int { return strings.Compare(a.Name, b.Name) })
	// A directory that changes while it is read may give a name twice.
	dir.children = slices.CompactFunc(children, func(a, b fsys.Child) bool { return a.Name == b.Name })
	return dir
}

// open opens a directory, or else takes down what can be learnt of it.
func (l *lister) open(it *item) (dir fsys.Handle, ok bool) {
	parent, err := l.cursor.At(it.in.base, it.in.dir)
	if err != nil {
		it.err = err
		return dir, false
	}
	dir, err = parent.OpenDir(it.leaf, l.options.Dereference)
	if err == nil {
		it.described = true
		return dir, true
	}
	it.info, it.err = parent.StatChild(it.leaf, l.options.Dereference)
	it.kind = it.info.Mode
	if it.kind == fs.ModeDir {
		it.described = true
		it.changed = fmt.Errorf("its contents are not archived: %w", err)
	}
	return dir, false
}

// closesLoop reports whether dir is one of the directories above it.
func (l *lister) closesLoop(dir *directory, handle fsys.Handle) bool {
	for above := dir.parent; above.folder != nil; above = above.parent {
		if above.info.SameFile(&dir.info) {
			way := strings.TrimPrefix(dir.name[len(above.name):], "/")
			if l.leadsBack(handle, strings.Split(way, "/"), &dir.info) {
				return true
			}
		}
	}
	return false
}

// leadsBack tells a loop from an inode number that repeats, as that of a snapshot does behind
// FUSE or NFS: only in a loop can the way down be taken again and again.
func (l *lister) leadsBack(start fsys.Handle, way []string, info *fsys.Info) bool {
	const steps = 256
	here, err := start.Enter(".", true)
	for step := 1; err == nil; step++ {
		next, enterErr := here.Enter(way[(step-1)%len(way)], l.options.Dereference)
		_ = here.Close()
		here, err = next, enterErr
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
