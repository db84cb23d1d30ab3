// Package s3test runs a real S3 server, versitygw, on 127.0.0.1, behind a proxy that drops, delays and
// fails requests.
package s3test

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// The server's made-up keys, its region, and the bucket that it starts with.
const (
	AccessKey = "MADEUPKEY"
	SecretKey = "made/up+secret"
	Region    = "eu-test-1"
	Bucket    = "bucket"
)

// A Server is a store with its proxy.
type Server struct {
	*Proxy
	URL string // the proxy's
	Dir string // has a file for each object in Bucket
}

// Start runs a server until the test ends. Without versitygw on the PATH it skips the test, or fails it in CI.
func Start(t testing.TB) *Server {
	t.Helper()
	root := t.TempDir()
	program, err := exec.LookPath("versitygw")
	if err != nil && os.Getenv("CI") != "true" {
		t.Skip(err)
	}
	if err := errors.Join(err, os.Mkdir(filepath.Join(root, Bucket), 0o755)); err != nil {
		t.Fatal(err)
	}
	var address string
	for range 3 { // another test may take the port first
		address, err = launch(t, program, root)
		if err == nil {
			break
		}
	}
	if err != nil {
		t.Fatal(err)
	}
	proxy := newProxy(address)
	front := httptest.NewServer(proxy)
	t.Cleanup(func() {
		proxy.close()
		front.CloseClientConnections()
		front.Close()
	})
	return &Server{Proxy: proxy, URL: front.URL, Dir: filepath.Join(root, Bucket)}
}

func launch(t testing.TB, program, root string) (address string, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return "", err
	}
	address = listener.Addr().String()
	listener.Close()

	var output bytes.Buffer
	command := exec.Command(program, "--port", address, "--region", Region,
		"--access", AccessKey, "--secret", SecretKey, "--quiet", "posix", root)
	command.Env = []string{"AWS_EC2_METADATA_DISABLED=true"}
	command.Stdout = &output
	command.Stderr = &output
	if err := command.Start(); err != nil {
		return "", err
	}
	ended := make(chan struct{})
	go func() {
		_ = command.Wait() // it is killed, or its output says why it ended
		close(ended)
	}()
	t.Cleanup(func() {
		_ = command.Process.Kill() // it may have ended
		<-ended
	})
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); {
		select {
		case <-ended:
			return "", fmt.Errorf("versitygw ended: %s", &output)
		case <-time.After(10 * time.Millisecond):
		}
		conn, err := net.Dial("tcp", address)
		if err == nil {
			return address, conn.Close()
		}
	}
	return "", errors.New("versitygw does not listen")
}

// Environment returns the variables that lead to the server, and that hide the user's own settings.
func (s *Server) Environment() map[string]string {
	variables := Isolation(s.URL)
	variables["AWS_REGION"] = Region
	variables["AWS_ACCESS_KEY_ID"] = AccessKey
	variables["AWS_SECRET_ACCESS_KEY"] = SecretKey
	return variables
}

// Isolation returns the variables that hide the user's own settings, and lead every request to endpoint.
func Isolation(endpoint string) map[string]string {
	variables := map[string]string{}
	for _, variable := range os.Environ() {
		name, _, _ := strings.Cut(variable, "=")
		if strings.HasPrefix(name, "AWS_") {
			variables[name] = ""
		}
	}
	variables["AWS_ENDPOINT_URL"] = endpoint
	variables["AWS_CONFIG_FILE"] = os.DevNull
	variables["AWS_SHARED_CREDENTIALS_FILE"] = os.DevNull
	return variables
}

// Setenv sets variables until the test ends.
func Setenv(t testing.TB, variables map[string]string) {
	for name, value := range variables {
		t.Setenv(name, value)
	}
}

// Uploads returns the IDs of the multipart uploads that are neither completed nor aborted.
func (s *Server) Uploads() []string {
	paths, _ := filepath.Glob(filepath.Join(s.Dir, ".sgwtmp", "multipart", "*", "*")) // the pattern is sound
	for i, path := range paths {
		paths[i] = filepath.Base(path)
	}
	return paths
}
