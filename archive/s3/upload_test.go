package s3

import (
	"context"
	"errors"
	"io/fs"
	"math"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"

	. "github.com/huffar/huffar/internal/s3test"
)

var inSmallParts = CreateOptions{PartSize: MinPartSize}

func TestObjectsOfEverySizeComeBack(t *testing.T) {
	r := newRig(t)
	const partSize = MinPartSize + 7
	for size, wantParts := range map[int][]int64{
		0: nil, 1: nil, chunkSize + 1: nil, partSize: nil,
		partSize + 1: {1, partSize},
		2 * partSize: {partSize, partSize},
	} {
		var mutex sync.Mutex
		var parts []int64
		r.On(Part, Always, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			mutex.Lock()
			parts = append(parts, request.ContentLength)
			mutex.Unlock()
			store.ServeHTTP(w, request)
		})
		data := content(size)
		u, err := r.client.Create(t.Context(), where, CreateOptions{Force: true, PartSize: partSize})
		check(t, err)
		for piece := range slices.Chunk(data, 100_003) {
			_, err := u.Write(piece)
			check(t, err)
		}
		check(t, u.Commit())
		check(t, u.Abort())
		slices.Sort(parts)
		if !slices.Equal(parts, wantParts) {
			t.Errorf("%d bytes went in parts of %v", size, parts)
		}
		r.wantCount(Abort, 0)
		r.holds(where, data)
		if err := r.client.Check(t.Context(), where, CreateOptions{}); !errors.Is(err, fs.ErrExist) {
			t.Errorf("Check of an object of %d bytes: %v", size, err)
		}
	}
}

func TestKeysAreLiteral(t *testing.T) {
	r := newRig(t)
	for _, key := range []string{
		"a b+c", "100%/%41%2F", "what?x=1&y#z", "ü/日本語", "..a/b..", `~!*'()[]$,;:@"<>\`,
	} {
		check(t, r.write("s3://bucket/"+key, content(large), inSmallParts))
		r.holds("s3://bucket/"+key, content(large))
		if _, err := os.Stat(filepath.Join(r.Dir, key)); err != nil {
			t.Error(err)
		}
	}
	// This server keeps objects in files, so only its check of the signature is wanted here.
	for _, key := range []string{"a//b", "/a", "a/./b"} {
		var path string
		r.On(Get, 1, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			path = request.RequestURI
			store.ServeHTTP(w, request)
		})
		_, err := r.read("s3://bucket/" + key)
		if path != "/bucket/"+key || errors.Is(err, fs.ErrPermission) {
			t.Errorf("%s was asked for as %s: %v", key, path, err)
		}
	}
}

func TestEachRequestIsTriedAgain(t *testing.T) {
	faults := map[string]Fault{
		"drop":      Drop,
		"slow down": Refuse(503, "SlowDown", ""),
		"timeout":   Refuse(400, "RequestTimeout", ""),
	}
	for name, fault := range faults {
		t.Run(name, func(t *testing.T) {
			inBothWays(t, func(r rig, data []byte, _ Operation) {
				for _, operation := range []Operation{Get, Put, Initiate, Part, Complete} {
					r.On(operation, 2, fault)
				}
				check(r.t, r.write(where, data, inSmallParts))
				r.holds(where, data)
			})
		})
	}
}

func TestAStalledPartIsSentAgain(t *testing.T) {
	r := newRig(t, func(c *Config) { c.Timeout = time.Second })
	r.On(Part, 1, r.Stall)
	r.On(Part, 1, LoseAnswer)
	check(t, r.write(where, content(large), inSmallParts))
	r.holds(where, content(large))
}

func TestTheStoreRefusesBytesThatChangedOnTheWay(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, _ Operation) {
		r.On(Put, 1, Corrupt)
		r.On(Part, 2, Corrupt)
		check(r.t, r.write(where, data, inSmallParts))
		r.holds(where, data)
	})
}

func TestAnMD5IsSentOnDemand(t *testing.T) {
	locked := func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Header.Get("Content-MD5") == "" {
			Refuse(400, "InvalidRequest", "Content-MD5 OR x-amz-checksum- HTTP header is required")(w, r, store)
			return
		}
		store.ServeHTTP(w, r)
	}
	inBothWays(t, func(r rig, data []byte, _ Operation) {
		r.On(Put, Always, locked)
		r.On(Part, Always, locked)
		check(r.t, r.write(where, data, inSmallParts))
		r.holds(where, data)
	})
}

func TestStatus200IsNoProofOfCompletion(t *testing.T) {
	r := newRig(t)
	data := content(large)
	r.On(Complete, 1, Refuse(200, "InvalidPart", "One is missing."))
	wantError(t, r.write(where, data, inSmallParts), "InvalidPart (One is missing)")
	r.holds(where, nil)

	r.On(Complete, 1, Refuse(200, "InternalError", ""))
	r.On(Complete, 1, Reply(200, " \n \n"))
	r.On(Complete, 1, Reply(200, "<CompleteMultipartUploadResult><Bucket>"))
	r.On(Complete, 1, Reply(200, "<html>Welcome</html>"))
	check(t, r.write(where, data, inSmallParts))
	r.wantCount(Complete, 5)
	r.holds(where, data)
}

func TestALostAnswerIsNoConflict(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, last Operation) {
		r.On(last, 1, LoseAnswer)
		check(r.t, r.write(where, data, inSmallParts))
		r.wantCount(last, 1)
		r.holds(where, data)
	})
}

func TestALostAnswerForAnEmptyObjectIsNoConflict(t *testing.T) {
	r := newRig(t)
	r.On(Put, 1, LoseAnswer)
	check(t, r.write(where, nil, CreateOptions{}))
	r.holds(where, []byte{})
}

func TestAnOldObjectDoesNotPassForOurs(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, last Operation) {
		check(r.t, r.write(where, data, inSmallParts))
		r.On(last, Always, Drop)
		wantError(r.t, r.start(r.t.Context(), make([]byte, len(data)), true).Commit(), "")
		r.holds(where, data)
	})
}

func TestALostAnswerThatCannotBeCheckedSaysSo(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, last Operation) {
		r.On(Get, Always, Refuse(403, "AccessDenied", ""))
		r.On(last, 1, LoseAnswer)
		r.On(last, 1, Refuse(412, "PreconditionFailed", ""))
		err := r.write(where, data, inSmallParts)
		if !errors.Is(err, errUnsure) || errors.Is(err, fs.ErrExist) {
			r.t.Error(err)
		}
	})
}

func TestACompletionThatIsStillAtWorkIsWaitedFor(t *testing.T) {
	r := newRig(t)
	r.On(Complete, 1, Drop)
	r.On(Complete, 1, Refuse(404, "NoSuchUpload", ""))
	r.On(Complete, 1, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		store.ServeHTTP(httptest.NewRecorder(), request)
		Refuse(404, "NoSuchUpload", "")(w, request, store)
	})
	check(t, r.write(where, content(large), inSmallParts))
	r.holds(where, content(large))
}

func TestARivalIsNotReplaced(t *testing.T) {
	rival := []byte("the rival")
	for name, then := range map[string]Fault{
		"412":         Pass,
		"lost answer": LoseAnswer,
		"409":         Refuse(409, "ConditionalRequestConflict", ""),
	} {
		t.Run(name, func(t *testing.T) {
			inBothWays(t, func(r rig, data []byte, last Operation) {
				r.On(last, 1, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
					if err := r.write(where, rival, CreateOptions{}); err != nil {
						r.t.Error(err)
					}
					then(w, request, store)
				})
				if err := r.write(where, data, inSmallParts); !errors.Is(err, fs.ErrExist) {
					r.t.Error(err)
				}
				r.holds(where, rival)
			})
		})
	}
}

func TestAConflictWithNoRivalIsTriedAgain(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, last Operation) {
		r.On(last, 1, Refuse(409, "ConditionalRequestConflict", ""))
		check(r.t, r.write(where, data, inSmallParts))
		r.holds(where, data)
	})
}

func TestAStoreThatIgnoresConditions(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, last Operation) {
		r.On(last, Always, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			request.Header.Del("If-None-Match")
			store.ServeHTTP(w, request)
		})
		u := r.start(r.t.Context(), data, false)
		check(r.t, r.write(where, []byte("the rival"), CreateOptions{}))
		if err := u.Commit(); !errors.Is(err, fs.ErrExist) {
			r.t.Error(err)
		}
		r.holds(where, []byte("the rival"))
	})
}

func TestAStoreThatRefusesConditions(t *testing.T) {
	refuse := func(w http.ResponseWriter, r *http.Request, store http.Handler) {
		if r.Header.Get("If-None-Match") != "" {
			Refuse(501, "NotImplemented", "")(w, r, store)
			return
		}
		store.ServeHTTP(w, r)
	}
	inBothWays(t, func(r rig, data []byte, last Operation) {
		r.On(last, Always, refuse)
		r.On(Get, Always, Refuse(403, "AccessDenied", ""))
		wantError(r.t, r.write(where, data, inSmallParts), "no conditional writes")
		r.holds(where, nil)

		r.On(last, Always, refuse)
		check(r.t, r.write(where, data, inSmallParts))
		r.holds(where, data)
	})
}

func TestCredentialsThatMayOnlyWrite(t *testing.T) {
	inBothWays(t, func(r rig, data []byte, _ Operation) {
		r.On(Get, Always, Refuse(403, "AccessDenied", ""))
		check(r.t, r.write(where, data, inSmallParts))
		if err := r.write(where, data[1:], inSmallParts); !errors.Is(err, fs.ErrExist) {
			r.t.Error(err)
		}
		r.holds(where, data)
	})
}

func TestAFailedPartAbortsTheUpload(t *testing.T) {
	r := newRig(t)
	r.On(Part, 1, r.Stall)
	r.On(Part, 1, Refuse(403, "AccessDenied", "No."))
	wantError(t, r.write(where, content(large), inSmallParts), "while sending part", "AccessDenied")
	r.holds(where, nil)
}

func TestAnUploadHoldsOnlySoManyParts(t *testing.T) {
	r := newRig(t)
	r.On(Part, Always, r.Stall)
	ctx, cancel := context.WithCancel(t.Context())
	u := r.start(ctx, nil, false)
	written := make(chan int)
	go func() {
		n, _ := u.Write(make([]byte, 2*partMemory))
		written <- n
	}()
	r.waitFor(Part, partMemory/MinPartSize)
	cancel()
	n := <-written
	if n != partMemory {
		t.Errorf("it took %d bytes while no part arrived", n)
	}
	if err := u.Commit(); !errors.Is(err, context.Canceled) {
		t.Error(err)
	}
	r.holds(where, nil)
}

func TestAnUploadThatIsFedSlowlyReusesItsMemory(t *testing.T) {
	r := newRig(t)
	data := content(3*MinPartSize + 1)
	u := r.start(t.Context(), nil, false)
	for piece := range slices.Chunk(data, chunkSize) {
		_, err := u.Write(piece)
		check(t, err)
		u.work.Wait()
	}
	check(t, u.Commit())
	if len(u.stock.chunks) > MinPartSize/chunkSize+1 {
		t.Errorf("it has made %d chunks", len(u.stock.chunks))
	}
	r.holds(where, data)
}

func TestAnAbortWaitsForTheUploadsID(t *testing.T) {
	r := newRig(t)
	u := r.start(t.Context(), nil, false)
	r.On(Initiate, 1, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
		answer := httptest.NewRecorder()
		store.ServeHTTP(answer, request.WithContext(t.Context()))
		<-u.ctx.Done()
		Reply(answer.Code, answer.Body.String())(w, request, store)
	})
	failed := make(chan error)
	go func() {
		_, err := u.Write(content(large))
		failed <- err
	}()
	r.waitFor(Initiate, 1)
	check(t, u.Abort())
	r.wantCount(Abort, 1)
	r.wantCount(Part, 0)
	r.holds(where, nil)
	wantError(t, <-failed, "has ended")
}

func TestAnAbortThatFailsGivesTheID(t *testing.T) {
	r := newRig(t)
	r.On(Abort, Always, Drop)
	u := r.start(t.Context(), content(large), false)
	wantError(t, u.Abort(), r.Uploads()[0], "could not be aborted")
	check(t, u.Abort())
}

func TestAStreamThatOutgrowsItsPartsFailsAtOnce(t *testing.T) {
	r := newRig(t)
	for _, extra := range []int{1, 0} {
		u := r.start(t.Context(), nil, false)
		u.maxParts = 2
		data := content(2*MinPartSize + extra)
		_, err := u.Write(data)
		if errors.Is(err, ErrTooManyParts) != (extra > 0) || !errors.Is(u.Commit(), err) {
			t.Errorf("with %d bytes too many: %v", extra, err)
		}
		if extra > 0 {
			data = nil
		}
		r.holds(where, data)
	}
}

func TestPartSizes(t *testing.T) {
	for expected, want := range map[int64]int64{
		-1: 16 << 20, 0: 16 << 20, 1: 5 << 20, 30 << 30: 5 << 20, 100 << 30: 16 << 20,
		1 << 40: 158 << 20, math.MaxInt64: 5 << 30,
	} {
		got, err := CreateOptions{ExpectedSize: func() int64 { return expected }}.choosePartSize(t.Context())
		if got != want || err != nil {
			t.Errorf("for %d bytes: parts of %d, want %d (%v)", expected, got, want, err)
		}
	}
	for _, size := range []int64{-1, MinPartSize - 1, MaxPartSize + 1} {
		wantError(t, CreateOptions{PartSize: size}.check(), "5 MiB to 5 GiB")
	}
}

func TestAnAbortDoesNotWaitForTheExpectedSize(t *testing.T) {
	r := newRig(t)
	var u *Upload
	u, err := r.client.Create(t.Context(), where, CreateOptions{ExpectedSize: func() int64 {
		_ = u.Abort()
		<-t.Context().Done()
		return 0
	}})
	check(t, err)
	_, err = u.Write(content(large))
	wantError(t, err, "has ended")
}
