package main

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"
)

// session holds what every command of a run shares.
type session struct {
	huffar, self string // binaries
	memory       string // a directory on tmpfs
	rounds       int
	sampleMiB    int           // of each set, in the table of levels
	delay        time.Duration // of each request to the delayed file system
	only         []string      // if not empty, a contest has only the tools whose names contain one of these
	write        bool          // the docs are to be updated
	cpu, system  string        // as run.sh describes them
	outcomes     []outcome     // of the contests in the current table
}

// newSession reads the settings and builds huffar. The caller removes the session's memory directory.
func newSession() (*session, error) {
	rounds, err := strconv.Atoi(cmp.Or(os.Getenv("ROUNDS"), "5"))
	if err != nil || rounds < 1 {
		return nil, errors.New("ROUNDS must be a number from 1 up")
	}
	sampleMiB, err := strconv.Atoi(cmp.Or(os.Getenv("SAMPLE"), "16"))
	if err != nil || sampleMiB < 1 {
		return nil, errors.New("SAMPLE must be a number of MiB from 1 up")
	}
	delay, err := time.ParseDuration(cmp.Or(os.Getenv("DELAY"), "2ms"))
	if err != nil {
		return nil, fmt.Errorf("DELAY: %w", err)
	}
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	memory, err := os.MkdirTemp("/dev/shm", "huffar-peers-")
	if err != nil {
		return nil, err
	}
	s := &session{huffar: filepath.Join(memory, "huffar"), self: self, memory: memory, rounds: rounds, delay: delay}
	s.sampleMiB = sampleMiB
	s.only = strings.Fields(strings.ReplaceAll(os.Getenv("TOOLS"), ",", " "))
	s.write = os.Getenv("WRITE") == "1"
	s.cpu = os.Getenv("PEERS_CPU")
	s.system = os.Getenv("PEERS_SYSTEM")
	if err := buildHuffar("../..", s.huffar); err != nil {
		return nil, errors.Join(err, os.RemoveAll(memory))
	}
	return s, nil
}

// provenance is the line under a table that says when, where and how it was measured.
func (s *session) provenance(t table) string {
	settings := fmt.Sprintf("TABLE=%s ROUNDS=%d", t.name, s.rounds)
	if slices.ContainsFunc(s.outcomes, func(o outcome) bool { return o.delayed }) {
		settings += fmt.Sprint(" DELAY=", s.delay)
	}
	if t.name == "levels" {
		settings += fmt.Sprint(" SAMPLE=", s.sampleMiB)
	}
	return fmt.Sprintf("%s; %s; `%s`.\n%s.", time.Now().UTC().Format(time.DateOnly), s.cpu, settings, s.system)
}

// buildHuffar builds the command of the module in source, as a release is built.
func buildHuffar(source, binary string) error {
	build := exec.Command("go", "build", "-C", source, "-trimpath", "-o", binary, "./cmd/huffar")
	build.Env = append(os.Environ(), "CGO_ENABLED=0", "GOWORK=off")
	build.Stderr = os.Stderr
	return build.Run()
}

// usage is what a command took, with its children. peak is that of the largest process.
type usage struct {
	seconds, cpu, peak float64
}

func medianUsage(samples []usage) usage {
	var seconds, cpu, peak []float64
	for _, u := range samples {
		seconds = append(seconds, u.seconds)
		cpu = append(cpu, u.cpu)
		peak = append(peak, u.peak)
	}
	return usage{median(seconds), median(cpu), median(peak)}
}

// shell runs a command in the data directory and discards its output.
func (s *session) shell(command string, env ...string) (usage, error) {
	// A child's peak memory starts from its parent's, so GNU time, which is small, measures it.
	peakFile := filepath.Join(s.memory, "peak")
	cmd := exec.Command("/usr/bin/time", "-f", "%M", "-o", peakFile, "sh", "-ec", command)
	var complaints strings.Builder
	cmd.Dir, cmd.Stderr = dataDir, &complaints
	cmd.Env = slices.Concat(os.Environ(), env, []string{"HUFFAR=" + s.huffar, "PEERS=" + s.self})
	start := time.Now()
	if err := cmd.Run(); err != nil {
		return usage{}, fmt.Errorf("%s: %w: %s", command, err, &complaints)
	}
	used := usage{seconds: time.Since(start).Seconds()}
	used.cpu = (cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()).Seconds()
	peak, err := os.ReadFile(peakFile)
	if err == nil {
		used.peak, err = strconv.ParseFloat(strings.TrimSpace(string(peak)), 64)
		used.peak *= 1024
	}
	return used, err
}
