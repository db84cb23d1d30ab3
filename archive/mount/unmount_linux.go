package mount

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

var errCovered = errors.New("it cannot be unmounted, since another file system is mounted over it")

// unmount takes away the file system with the given root, even if it is in use. It goes by the
// mount table, since the mount may have been moved, or detached and replaced by someone else's.
func unmount(point string, root *syscall.Stat_t) error {
	device := fmt.Sprintf("%d:%d", unix.Major(root.Dev), unix.Minor(root.Dev))
	mounts, err := mountTable()
	if err != nil {
		return detach(point) // there is no /proc
	}
	for _, m := range slices.Backward(mounts) {
		if m.device != device {
			continue
		}
		// Taking one mount away can take others with it, so look again for each.
		present, err := mountTable()
		if err != nil {
			return err
		}
		covers := func(other tableRow) bool { return other.parent == m.id && other.point == m.point }
		switch {
		case !slices.Contains(present, m):
		case slices.ContainsFunc(present, covers):
			return &fs.PathError{Op: "unmount", Path: m.point, Err: errCovered}
		default:
			if err := detach(m.point); err != nil {
				return err
			}
		}
	}
	return nil
}

// detach unmounts in the firmest way that this user may. Forcing also ends the connection,
// which otherwise lasts until the last file is closed.
func detach(point string) error {
	err := unix.Unmount(point, unix.MNT_DETACH|unix.MNT_FORCE)
	if err != nil {
		err = unix.Unmount(point, unix.MNT_DETACH)
	}
	helper := fusermount()
	if err != nil && helper != "" {
		command := exec.Command(helper, "-u", "-z", "--", point)
		command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of a second Ctrl-C
		err = command.Run()
	}
	if err != nil {
		return &fs.PathError{Op: "unmount", Path: point, Err: err}
	}
	return nil
}

// A tableRow is a line of mountinfo: see proc_pid_mountinfo(5).
type tableRow struct {
	id, parent, device, point string
}

func mountTable() ([]tableRow, error) {
	table, err := os.ReadFile("/proc/self/mountinfo")
	if err != nil {
		return nil, err
	}
	unescape := strings.NewReplacer(`\040`, " ", `\011`, "\t", `\012`, "\n", `\134`, `\`)
	var rows []tableRow
	for line := range strings.Lines(string(table)) {
		fields := strings.Split(line, " ")
		if len(fields) < 5 {
			continue
		}
		rows = append(rows, tableRow{
			id:     fields[0],
			parent: fields[1],
			device: fields[2],
			point:  unescape.Replace(fields[4]),
		})
	}
	return rows, nil
}
