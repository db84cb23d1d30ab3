package main

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"time"
)

// measureAccess measures the ways to use an archive without unpacking it.
func (s *session) measureAccess() ([][]string, error) {
	dir := filepath.Join(s.memory, "access")
	defer os.RemoveAll(dir)
	a := access{session: s, dir: dir, rows: [][]string{{"", "result"}}}
	a.run(`mkdir $DIR $DIR/mount; $HUFFAR create -q $DIR/a.hfa linux`)
	a.run(`ARCHIVE=$DIR/a.squash DATA=linux; ` + squashfs.create)
	a.row("`cat` of one file, as a whole process", "%.1f ms", a.latency("cat", dir+"/a.hfa", "linux/kernel/fork.c"))
	a.row("`block` of one block", "%.1f ms", a.latency("block", dir+"/a.hfa", "500"))
	times := a.inTurns(2*s.rounds+1, `$HUFFAR verify -q -j1 $DIR/a.hfa`, `$HUFFAR verify -q -j2 $DIR/a.hfa`)
	a.row("`verify` on one core, and on two", "%.2f s, %.2f s (%.2f ×)", times[0], times[1], times[0]/times[1])
	times = a.inTurns(a.rounds, `$HUFFAR compare -q $DIR/a.hfa`, `$HUFFAR create -qf $DIR/again.hfa linux`)
	a.row("`compare` with the tree; `create` of it", "%.2f s; %.2f s", times[0], times[1])
	a.overHTTP()
	a.mounts()
	return a.rows, a.err
}

// measureScale measures the largest inputs.
func (s *session) measureScale() ([][]string, error) {
	a := access{session: s, dir: filepath.Join(s.memory, "scale"), rows: [][]string{{"", "result"}}}
	defer os.RemoveAll(a.dir)
	a.scale()
	return a.rows, a.err
}

// access remembers its first error, so that the measurements read as a list.
type access struct {
	*session
	dir  string
	rows [][]string
	err  error
}

func (a *access) row(title, format string, figures ...any) {
	a.rows = append(a.rows, []string{title, fmt.Sprintf(format, figures...)})
}

func (a *access) run(command string) usage {
	used, err := a.shell(command, "DIR="+a.dir)
	a.err = errors.Join(a.err, err)
	return used
}

// inTurns returns the median seconds of each command.
func (a *access) inTurns(rounds int, commands ...string) (medians []float64) {
	times := make([][]float64, len(commands))
	for range rounds {
		for i, command := range commands {
			times[i] = append(times[i], a.run(command).seconds)
		}
	}
	for _, seconds := range times {
		medians = append(medians, median(seconds))
	}
	return medians
}

// latency returns the median milliseconds of huffar, without a shell.
func (a *access) latency(args ...string) float64 {
	var times []float64
	for range 51 {
		start := time.Now()
		a.err = errors.Join(a.err, exec.Command(a.huffar, args...).Run())
		times = append(times, 1000*time.Since(start).Seconds())
	}
	return median(times)
}

type countedResponse struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (c countedResponse) Write(b []byte) (int, error) {
	c.bytes.Add(int64(len(b)))
	return c.ResponseWriter.Write(b)
}

func (a *access) overHTTP() {
	var requests, bytes atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		http.ServeFile(countedResponse{w, &bytes}, r, a.dir+"/a.hfa")
	}))
	defer server.Close()
	a.run(`$HUFFAR cat ` + server.URL + ` linux/kernel/fork.c`)
	a.row("`cat` of one file over HTTP", "%d requests, %.2f MB", requests.Swap(0), float64(bytes.Swap(0))/1e6)
	a.run(`$HUFFAR extract -q ` + server.URL + ` linux/fs -C $DIR/out; diff -rq linux/fs $DIR/out/linux/fs >&2`)
	a.run(`$HUFFAR create -q $DIR/fs.hfa linux/fs`)
	alone, _ := treeSize(a.dir + "/fs.hfa")
	a.row("`extract` of `fs` over HTTP", "%d requests, %.1f MB (archived alone, it has %.1f MB)",
		requests.Load(), float64(bytes.Load())/1e6, float64(alone)/1e6)
}

// mounts reads one directory through a fresh mount, with tar.
func (a *access) mounts() {
	if _, err := os.Stat("/dev/fuse"); err != nil {
		return
	}
	point := a.dir + "/mount"
	servers := [][]string{
		{a.huffar, "mount", "-q", a.dir + "/a.hfa", point},
		{"squashfuse_ll", "-f", a.dir + "/a.squash", point},
	}
	var ready, read [2][]float64
	for round := range 3 {
		for i, args := range servers {
			server, start := exec.Command(args[0], args[1:]...), time.Now()
			if err := server.Start(); err != nil {
				a.err = errors.Join(a.err, err)
				return
			}
			awaitPath(point + "/linux")
			ready[i] = append(ready[i], 1000*time.Since(start).Seconds())
			read[i] = append(read[i], a.run(`tar -cf - -C $DIR/mount linux/fs | wc -c`).seconds)
			if round == 0 {
				a.run(`diff -rq --no-dereference linux/fs $DIR/mount/linux/fs >&2`)
			}
			a.run(`fusermount3 -u $DIR/mount`)
			a.err = errors.Join(a.err, server.Wait())
		}
	}
	a.row("`mount` is ready; squashfuse_ll is", "%.0f ms; %.0f ms", median(ready[0]), median(ready[1]))
	a.row("reading `fs` through `mount`; through squashfuse_ll", "%.2f s; %.2f s", median(read[0]), median(read[1]))
}

// awaitPath returns once a path exists, or after some seconds.
func awaitPath(path string) {
	for start := time.Now(); time.Since(start) < 5*time.Second; time.Sleep(200 * time.Microsecond) {
		if _, err := os.Stat(path); err == nil {
			return
		}
	}
}

func (a *access) scale() {
	for _, shape := range []struct {
		files, perDir int
	}{{1_000_000, 1000}, {1_000_000, 1_000_000}} {
		a.run(`rm -rf $DIR/*`)
		name := func(i int) string { return fmt.Sprintf("tree/d%d/file-%d", i/shape.perDir, i) }
		for i := 0; i < shape.files && a.err == nil; i++ {
			path := a.dir + "/" + name(i)
			if i%shape.perDir == 0 {
				a.err = os.MkdirAll(filepath.Dir(path), 0o755)
			}
			a.err = errors.Join(a.err, os.WriteFile(path, []byte(strings.Repeat(name(i), 5)), 0o644))
		}
		create, list := a.run(`$HUFFAR create -q $DIR/a.hfa -C $DIR tree`), a.run(`$HUFFAR list $DIR/a.hfa`)
		extract := a.run(`$HUFFAR extract -q $DIR/a.hfa -C $DIR/out`)
		a.row(fmt.Sprintf("%d files, %d to a directory", shape.files, shape.perDir),
			"create %s; list %s; extract %s; `cat` %.1f ms",
			create, list, extract, a.latency("cat", a.dir+"/a.hfa", name(shape.files/3)))
	}
	a.run(`rm -rf $DIR/*`)
	const stream = `for i in 1 2 3 4; do cat linux-tar/linux.tar; done | head -c 5G`
	piped := a.run(stream + ` | $HUFFAR pipe | $HUFFAR pipe -d | cksum >$DIR/sum`)
	a.run(stream + ` | cksum | cmp - $DIR/sum >&2`)
	a.row("5 GiB through `pipe` and back", "%s", piped)
}

func (u usage) String() string { return fmt.Sprintf("%.1f s, %.0f MB", u.seconds, u.peak/1e6) }
