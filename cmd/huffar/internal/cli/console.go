package cli

import (
	"cmp"
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"
)

const redrawInterval = 100 * time.Millisecond

// console shares standard error between messages and the progress bar. Workers only add to a
// counter; a goroutine of its own draws.
type console struct {
	done, total atomic.Int64 // total is 0 while it is unknown
	steps       bool         // they count steps, not bytes

	mutex   sync.Mutex
	label   string // empty if no bar is wanted
	bar     *progressbar.ProgressBar
	barSize int64
	stopped chan struct{}
}

func isTerminal(file *os.File) bool { return term.IsTerminal(int(file.Fd())) }

func (a *app) wantsBar() bool {
	if a.progress == "auto" {
		return !a.quiet && isTerminal(os.Stderr) && os.Getenv("TERM") != "dumb"
	}
	return a.progress != "never"
}

// startBar starts a progress bar, if one is wanted, and reports whether it did.
// total may be 0, and set later.
func (a *app) startBar(label string, total int64) bool {
	if !a.wantsBar() {
		return false
	}
	c := &a.console
	c.done.Store(0)
	c.total.Store(max(total, 0))
	stopped := make(chan struct{})
	c.label = label
	c.stopped = stopped
	c.draw()
	go func() {
		tick := time.Tick(redrawInterval)
		for {
			select {
			case <-tick:
				c.draw()
			case <-stopped:
				return
			}
		}
	}()
	return true
}

func (c *console) advance(bytes int64) { c.done.Add(bytes) }

func (c *console) draw() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.label == "" {
		return
	}
	done := c.done.Load()
	total := c.total.Load()
	if c.bar == nil {
		c.bar = progressbar.NewOptions64(cmp.Or(total, -1),
			progressbar.OptionSetWriter(clipped{}),
			progressbar.OptionSetDescription(c.label),
			progressbar.OptionSetWidth(barWidth()),
			progressbar.OptionShowBytes(!c.steps),
			progressbar.OptionUseIECUnits(true),
			progressbar.OptionShowCount(),
			progressbar.OptionSetSpinnerChangeInterval(0),
			progressbar.OptionSpinnerType(14))
	} else if total != c.barSize {
		_ = c.bar.Set64(0) // a spinner's count wraps around, and would be wrong in a bar
		c.bar.ChangeMax64(total)
	}
	c.barSize = total
	if total > 0 {
		done = min(done, total-1) // a bar that fills stops drawing, and the total is an estimate
	}
	_ = c.bar.Set64(done) // progress is not worth failing for
}

func (c *console) clear() {
	if c.bar != nil {
		_ = c.bar.Clear()
	}
}

func (c *console) stopBar() {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.label != "" {
		c.clear()
		close(c.stopped)
		c.label = ""
		c.bar = nil
	}
}

// aside has write use the terminal while the bar is off it.
func (c *console) aside(write func()) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.clear()
	write()
}

func (c *console) println(line string) { c.aside(func() { fmt.Fprintln(os.Stderr, line) }) }

// barWidth leaves room for the label and the figures.
func barWidth() int {
	const others = 60
	width, _, _ := term.GetSize(int(os.Stderr.Fd()))
	return min(max(cmp.Or(width, 80)-others, 4), 40)
}

// clipped writes the bar to standard error, cut to a narrow terminal, where it would wrap at each redraw.
type clipped struct{}

func (clipped) Write(b []byte) (int, error) {
	lines := strings.Split(string(b), "\r")
	width, _, err := term.GetSize(int(os.Stderr.Fd()))
	if err == nil && width > 0 {
		for i, line := range lines {
			cells := []rune(line) // all that the bar draws is one cell wide
			lines[i] = string(cells[:min(len(cells), width-1)])
		}
	}
	_, err = os.Stderr.WriteString(strings.Join(lines, "\r"))
	return len(b), err
}

// countingReader feeds the progress bar.
type countingReader struct {
	io.Reader
	console *console
}

func (r countingReader) Read(b []byte) (int, error) {
	n, err := r.Reader.Read(b)
	r.console.advance(int64(n))
	return n, err
}

type countingReaderAt struct {
	io.ReaderAt
	console *console
}

func (r countingReaderAt) ReadAt(b []byte, offset int64) (int, error) {
	r.console.advance(int64(len(b)))
	return r.ReaderAt.ReadAt(b, offset)
}
