package main

import (
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os/exec"
	"sync/atomic"
	"time"
)

const (
	uploadMemoryGoal = 150e6
	catRequestsGoal  = 4
)

// inBucket starts a command that uses the store at endpoint, and none of the user's own settings.
func inBucket(endpoint string) string {
	return `unset AWS_PROFILE AWS_SESSION_TOKEN AWS_ENDPOINT_URL_S3
export AWS_ACCESS_KEY_ID=madeup AWS_SECRET_ACCESS_KEY=madeup AWS_REGION=us-east-1 AWS_ENDPOINT_URL=` + endpoint + `
export AWS_CONFIG_FILE=/dev/null AWS_SHARED_CREDENTIALS_FILE=/dev/null
`
}

// startStore runs versitygw on dir, and returns when it listens.
func startStore(dir string) (server *exec.Cmd, address string, err error) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return nil, "", err
	}
	address = listener.Addr().String()
	listener.Close()
	server = exec.Command("versitygw", "--port", address,
		"--access", "madeup", "--secret", "madeup", "--quiet", "posix", dir)
	server.Env = []string{"AWS_EC2_METADATA_DISABLED=true"}
	if err := server.Start(); err != nil {
		return nil, "", err
	}
	for start := time.Now(); time.Since(start) < 10*time.Second; time.Sleep(10 * time.Millisecond) {
		connection, err := net.Dial("tcp", address)
		if err == nil {
			return server, address, connection.Close()
		}
	}
	return nil, "", errors.Join(errors.New("versitygw does not listen"), server.Process.Kill())
}

func (a *access) objectStore() {
	a.run(`mkdir -p $DIR/store/bucket`)
	server, address, err := startStore(a.dir + "/store")
	if err != nil {
		a.err = errors.Join(a.err, err)
		return
	}
	defer server.Wait()         //nolint:errcheck // it is killed
	defer server.Process.Kill() //nolint:errcheck // it may have ended
	direct := inBucket("http://" + address)

	const clearBucket = `rm -f $DIR/store/bucket/`
	creates := a.timeRows("create, to versitygw on the same two cores", a.rounds,
		timedRow{"to a file, for comparison", `rm -f $DIR/plain.hfa`, createOffsite + `$DIR/plain.hfa linux`},
		timedRow{"plain", clearBucket + `plain.hfa`, direct + createOffsite + `s3://bucket/plain.hfa linux`},
		timedRow{"encrypted, with 5% parity", clearBucket + `base.hfa*`,
			direct + createOffsite + toKey + `--parity 5% --stamps s3://bucket/base.hfa linux`},
	)

	var requests atomic.Int64
	proxy := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: address})
	counter := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		proxy.ServeHTTP(w, r)
	}))
	defer counter.Close()
	a.rows = append(a.rows, []string{"**reading from it (once)**"})
	var most int64
	for _, c := range [][2]string{{"plain", "plain.hfa"}, {"encrypted", "base.hfa"}} {
		const file = ` linux/kernel/fork.c`
		cat := `$HUFFAR cat` + withKey + `s3://bucket/` + c[1] + file
		used := a.run(inBucket(counter.URL) + cat + ` | cmp -` + file + ` >&2`)
		count := requests.Swap(0)
		most = max(most, count)
		a.onceRow("`cat` of one file, "+c[0], used, fmt.Sprint(count, " requests"))
	}

	a.run(`mkdir -p $DIR/changed; cp -a linux $DIR/changed`)
	a.run(`cd $DIR/changed/linux; echo more >>README; rm -r sound; cp -a fs fs2`)
	const increment = `s3://bucket/next.hfa --base s3://bucket/base.hfa -C $DIR/changed linux`
	a.run(direct + createOffsite + toKey + withKey + increment)
	used := a.run(direct + extractOffsite + withKey + `s3://bucket/next.hfa`)
	a.run(`cd $DIR/changed; ` + sameTree)
	a.onceRow("`extract` of an encrypted increment", used, "the changed tree")
	if a.err == nil {
		printVerdicts("S3", "its bounds",
			atMost("memory in MB", max(creates[1].peak, creates[2].peak)/1e6, uploadMemoryGoal/1e6),
			atMost("requests for cat", float64(most), catRequestsGoal),
		)
	}
}
