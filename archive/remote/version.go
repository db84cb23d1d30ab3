package remote

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"time"

	"github.com/zeebo/xxh3"
	"golang.org/x/sync/errgroup"
)

// This file keeps two versions of a file from being mixed. An archive's checksums cannot:
// each block of either version is sound by itself.

// A version identifies the file's content, as far as one response says.
type version struct {
	url      *url.URL
	size     int64
	etag     string
	modified time.Time
}

func newVersion(from *url.URL, header http.Header) version {
	modified, _ := http.ParseTime(header.Get("Last-Modified"))
	return version{url: from, etag: header.Get("ETag"), modified: modified}
}

func samePath(a, b *url.URL) bool {
	return originOf(a) == originOf(b) && a.EscapedPath() == b.EscapedPath()
}

func sameResource(a, b *url.URL) bool { return samePath(a, b) && a.RawQuery == b.RawQuery }

// errUnproven means that only the bytes themselves can tell whether the file is the same.
var errUnproven = errors.New("the server gives no sign that the file is the same")

// check returns nil, ErrChanged or errUnproven. A validator says nothing across resources
// (RFC 9110, 8.8.1), but one path with one strong tag is one object whose signature was renewed.
func (v version) check(other version) error {
	switch {
	case v.size != unknown && other.size != unknown && v.size != other.size:
		return ErrChanged
	case sameResource(v.url, other.url):
		return v.checkValidators(other)
	case samePath(v.url, other.url) && v.etag == other.etag && strings.HasPrefix(v.etag, `"`):
		return nil
	}
	return errUnproven
}

// checkValidators goes by the tag where there is one, as copies behind one URL may differ in their time.
func (v version) checkValidators(other version) error {
	differ := !v.modified.IsZero() && !other.modified.IsZero() && !v.modified.Equal(other.modified)
	if v.etag != "" && other.etag != "" {
		differ = strings.TrimPrefix(v.etag, "W/") != strings.TrimPrefix(other.etag, "W/")
	}
	if differ {
		return ErrChanged
	}
	return nil
}

// A ledger has a hash of each range that was fetched. If another source has the same bytes there,
// all that the caller gets is of that one file.
type ledger struct {
	mutex  sync.Mutex
	sums   map[span]uint64
	audits int
}

// errLate is for bytes that come from an old source after the new one's audit has begun.
var errLate = errors.New("the source has been replaced")

// record takes the number of audits that there had been when the bytes' source was accepted.
func (l *ledger) record(p []byte, offset int64, audits int) error {
	where := span{offset, offset + int64(len(p))}
	sum := xxh3.Hash(p)
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if audits != l.audits {
		return errLate
	}
	earlier, seen := l.sums[where]
	if seen && earlier != sum {
		return ErrChanged
	}
	if l.sums == nil {
		l.sums = map[span]uint64{}
	}
	l.sums[where] = sum
	return nil
}

func (l *ledger) auditCount() int {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.audits
}

// audit reads every recorded range from source, and fails with ErrChanged if one differs.
func (l *ledger) audit(source io.ReaderAt) error {
	l.mutex.Lock()
	l.audits++
	sums := maps.Clone(l.sums)
	l.mutex.Unlock()

	group, failed := errgroup.WithContext(context.Background())
	group.SetLimit(parallel)
	for where, sum := range sums {
		if failed.Err() != nil {
			break
		}
		group.Go(func() error {
			p := make([]byte, where.length())
			if _, err := source.ReadAt(p, where.start); err != nil {
				return err
			}
			if xxh3.Hash(p) != sum {
				return ErrChanged
			}
			return nil
		})
	}
	return group.Wait()
}
