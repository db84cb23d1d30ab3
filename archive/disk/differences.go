package disk

import (
	"fmt"
	"io/fs"
	"slices"
	"strings"
	"time"

	"github.com/huffar/huffar/archive"
)

// An Aspect is a way in which an entry can differ from the disk.
type Aspect string

// The aspects, with what a [Difference] holds for each.
const (
	AspectMissing    Aspect = "missing"    // the disk lacks the entry
	AspectExtra      Aspect = "extra"      // the archive lacks the file; Disk is its type
	AspectUnreadable Aspect = "unreadable" // Err says why the disk could not be read
	AspectLost       Aspect = "lost"       // Err says why the archive could not be read
	AspectType       Aspect = "type"
	AspectSize       Aspect = "size"
	AspectContent    Aspect = "content" // Offset is that of the first byte that differs
	AspectTarget     Aspect = "target"  // of a symbolic link
	AspectDevice     Aspect = "device"  // its numbers
	AspectMode       Aspect = "mode"
	AspectOwner      Aspect = "owner"      // by number
	AspectTime       Aspect = "mtime"      // by whole seconds
	AspectSubseconds Aspect = "subseconds" // the times differ within one second, as after a plain tar
	AspectXattrs     Aspect = "xattrs"     // ACLs too; Archive and Disk list the names that the other does not match
	AspectLink       Aspect = "hardlink"   // Archive or Disk is the name that it is a hard link to only there
)

// Ignorable returns the aspects that [CompareOptions] can leave out.
// Without AspectContent nothing is read, and AspectTime includes AspectSubseconds.
func Ignorable() []Aspect {
	return []Aspect{AspectContent, AspectMode, AspectOwner, AspectTime, AspectSubseconds, AspectXattrs, AspectLink}
}

// A Difference is one way in which an entry differs from the disk.
type Difference struct {
	Aspect Aspect
	// Archive and Disk are the two values as text, for the aspects that have values.
	Archive, Disk string
	Offset        int64
	Err           error
}

func (d Difference) String() string {
	switch d.Aspect {
	case AspectMissing:
		return "not on disk"
	case AspectExtra:
		return "a " + d.Disk + " that is not in the archive"
	case AspectUnreadable:
		return fmt.Sprintf("cannot be read on disk: %v", d.Err)
	case AspectLost:
		return fmt.Sprintf("cannot be read in the archive: %v", d.Err)
	case AspectContent:
		return fmt.Sprintf("content differs at byte %d", d.Offset)
	case AspectXattrs:
		names := slices.Concat(strings.Split(d.Archive, ", "), strings.Split(d.Disk, ", "))
		names = slices.DeleteFunc(names, func(name string) bool { return name == "" })
		slices.Sort(names)
		return "xattrs differ: " + strings.Join(slices.Compact(names), ", ")
	case AspectLink:
		if d.Archive != "" {
			return "a hard link to " + d.Archive + " only in the archive"
		}
		return "a hard link to " + d.Disk + " only on disk"
	case AspectSubseconds:
		d.Aspect = AspectTime
	}
	return fmt.Sprintf("%s is %s on disk, %s in the archive", d.Aspect, d.Disk, d.Archive)
}

// Differences are all the ways in which one entry differs.
type Differences []Difference

func (ds Differences) Error() string {
	texts := make([]string, len(ds))
	for i, d := range ds {
		texts[i] = d.String()
	}
	return strings.Join(texts, "; ")
}

// Unwrap returns the errors that kept either side from being read.
func (ds Differences) Unwrap() []error {
	var errs []error
	for _, d := range ds {
		if d.Err != nil {
			errs = append(errs, d.Err)
		}
	}
	return errs
}

// metadataDifferences compares an entry with an item of the same type.
func metadataDifferences(e *archive.Entry, it *item) Differences {
	var ds Differences
	note := func(aspect Aspect, archived, onDisk string) {
		ds = append(ds, Difference{Aspect: aspect, Archive: archived, Disk: onDisk})
	}
	info := &it.info
	if e.Mode.IsRegular() && e.Size != info.Size {
		note(AspectSize, fmt.Sprint(e.Size), fmt.Sprint(info.Size))
	}
	if e.Target != it.target {
		note(AspectTarget, e.Target, it.target)
	}
	if e.Mode&fs.ModeDevice != 0 && (e.Major != info.Major || e.Minor != info.Minor) {
		note(AspectDevice, pairText(e.Major, e.Minor), pairText(info.Major, info.Minor))
	}
	if e.Mode&fs.ModeSymlink == 0 && e.UnixMode() != info.Perm { // a link's mode means nothing
		note(AspectMode, fmt.Sprintf("%04o", e.UnixMode()), fmt.Sprintf("%04o", info.Perm))
	}
	if e.Owner != nil && info.HasOwner && (e.Owner.UID != info.UID || e.Owner.GID != info.GID) {
		note(AspectOwner, pairText(e.Owner.UID, e.Owner.GID), pairText(info.UID, info.GID))
	}
	if e.ModTime.Unix() != info.ModTime.Unix() {
		note(AspectTime, timeText(e.ModTime), timeText(info.ModTime))
	} else if !e.ModTime.Equal(info.ModTime) {
		note(AspectSubseconds, timeText(e.ModTime), timeText(info.ModTime))
	}
	onlyArchived := unmatchedXattrs(e.Xattrs, it.xattrs)
	onlyOnDisk := unmatchedXattrs(it.xattrs, e.Xattrs)
	if len(onlyArchived)+len(onlyOnDisk) > 0 {
		note(AspectXattrs, strings.Join(onlyArchived, ", "), strings.Join(onlyOnDisk, ", "))
	}
	return ds
}

// unmatchedXattrs names those of xattrs that others lack, or have with another value.
func unmatchedXattrs(xattrs, others []archive.Xattr) []string {
	if slices.Equal(xattrs, others) {
		return nil
	}
	known := make(map[archive.Xattr]bool, len(others))
	for _, xattr := range others {
		known[xattr] = true
	}
	var names []string
	for _, xattr := range xattrs {
		if !known[xattr] {
			names = append(names, xattr.Name)
		}
	}
	return names
}

func pairText(first, second uint32) string { return fmt.Sprintf("%d:%d", first, second) }

func timeText(t time.Time) string { return t.UTC().Format(time.RFC3339Nano) }

func typeText(mode fs.FileMode) string {
	switch mode.Type() {
	case 0:
		return "file"
	case fs.ModeDir:
		return "directory"
	case fs.ModeSymlink:
		return "symbolic link"
	case fs.ModeNamedPipe:
		return "FIFO"
	case fs.ModeSocket:
		return "socket"
	case fs.ModeDevice:
		return "block device"
	case fs.ModeDevice | fs.ModeCharDevice:
		return "character device"
	}
	return "special file"
}
