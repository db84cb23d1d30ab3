package main

import (
	"fmt"
	"net"
	"os"
	"path/filepath"
	"testing"
)

// TestSlurm runs testdata/slurm.sh on a real Slurm of three nodes.
func TestSlurm(t *testing.T) {
	t.Parallel()
	s := newSandbox(t)
	s.need(`PATH=$PATH:/usr/sbin; test "$(id -u)" = 0
		for tool in slurmctld slurmd sbatch munged perl; do command -v $tool; done`)
	s.need(`getent ahostsv4 "$(hostname)" | grep -q '^127\.0\.0\.1 '`)
	here, err := os.Getwd()
	check(t, err)
	cluster := filepath.Join(here, "../../.ci/with-slurm")
	script := filepath.Join(here, "testdata/slurm.sh")
	s.run(0, fmt.Sprintf("PORTS=%q timeout 180 %q bash %q", freePorts(t, 4), cluster, script), "all is well")
}

func freePorts(t *testing.T, count int) (ports string) {
	t.Helper()
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		check(t, err)
		defer listener.Close()
		_, port, err := net.SplitHostPort(listener.Addr().String())
		check(t, err)
		ports += port + " "
	}
	return ports
}
