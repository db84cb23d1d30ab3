package s3

import (
	"bytes"
	"context"
	"encoding/pem"
	"errors"
	"io"
	"io/fs"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/huffar/huffar/archive/remote"
	. "github.com/huffar/huffar/internal/s3test"
)

func TestRefusalsAreExplained(t *testing.T) {
	r := newRig(t)
	check(t, r.write(where, content(small), CreateOptions{}))
	keys := func(id, secret string) func(*Config) {
		return func(c *Config) { c.Credentials = fixed(Credentials{AccessKeyID: id, SecretAccessKey: secret}) }
	}
	for _, c := range []struct {
		rig            rig
		location, want string
		kind           error
	}{
		{r, "s3://no-bucket/a", "NoSuchBucket", fs.ErrNotExist},
		{r.with(keys("OTHER", SecretKey)), where, "check the access key", fs.ErrPermission},
		{r.with(keys(AccessKey, "other")), where, "check the secret key", fs.ErrPermission},
	} {
		_, readErr := c.rig.read(c.location)
		for _, err := range []error{readErr, c.rig.client.Check(t.Context(), c.location, CreateOptions{Force: true})} {
			wantError(t, err, c.want)
			if !errors.Is(err, c.kind) {
				t.Errorf("%v does not match %v", err, c.kind)
			}
		}
	}

	anonymous := r.with(func(c *Config) { c.Credentials = nil })
	_, err := anonymous.read(where)
	wantError(t, err, "anonymous", "AWS_ACCESS_KEY_ID")
	wantError(t, anonymous.write(where, nil, CreateOptions{}), "no credentials")

	for code, want := range map[string]string{
		"AccessDenied":         "s3:ListBucket",
		"InvalidObjectState":   "restore it first",
		"ExpiredToken":         "have expired",
		"RequestTimeTooSkewed": "clock is 1h0m",
	} {
		r.Reset()
		r.On(Get, Always, func(w http.ResponseWriter, request *http.Request, store http.Handler) {
			w.Header().Set("Date", time.Now().Add(-time.Hour).UTC().Format(http.TimeFormat))
			Refuse(403, code, "")(w, request, store)
		})
		_, err := r.read(where)
		wantError(t, err, code, want)
	}
}

func TestMessagesHoldNoSecret(t *testing.T) {
	r := newRig(t, func(c *Config) {
		c.Credentials = fixed(Credentials{AccessKeyID: AccessKey, SecretAccessKey: SecretKey, SessionToken: "to/ken"})
	})
	r.On(Get, 1, Refuse(403, "Odd", "to/ken to%2Fken\n"+SecretKey+" Signature=abc \u009b2J"+strings.Repeat("x", 5000)))
	_, err := r.read(where)
	wantError(t, err, "Odd (... ... ... Signature=... 2Jxxx")
	if len(err.Error()) > 2*maxShown {
		t.Errorf("the message has %d bytes", len(err.Error()))
	}
}

func TestALaterReadRenewsExpiredCredentials(t *testing.T) {
	calls := 0
	r := newRig(t, func(c *Config) {
		c.Credentials = func(context.Context) (Credentials, error) {
			calls++
			return Credentials{AccessKeyID: AccessKey, SecretAccessKey: SecretKey}, nil
		}
	})
	data := content(1 << 20)
	check(t, r.write(where, data, CreateOptions{}))
	file, err := r.client.Open(t.Context(), where, OpenOptions{})
	check(t, err)
	defer file.Close()
	r.On(Get, 1, Refuse(400, "ExpiredToken", ""))
	r.On(Get, 1, Drop)
	got := make([]byte, 100)
	_, err = file.ReadAt(got, 0)
	if err != nil || !bytes.Equal(got, data[:100]) || calls != 2 {
		t.Errorf("after %d calls for credentials: %v", calls, err)
	}

	check(t, r.write(where, make([]byte, len(data)), CreateOptions{Force: true}))
	if _, err := file.ReadAt(got, 1000); !errors.Is(err, remote.ErrChanged) {
		t.Errorf("from a replaced object: %v", err)
	}
}

func TestTheRegionIsFound(t *testing.T) {
	elsewhere := func(c *Config) { c.Region = "" }
	r := newRig(t, elsewhere)
	check(t, r.write(where, content(large), inSmallParts))
	r.with(elsewhere).holds(where, content(large))
}

// stub answers in place of AWS, and sends nothing.
type stub func(*http.Request) *http.Response

func (s stub) RoundTrip(r *http.Request) (*http.Response, error) { return s(r), nil }

func TestARedirectGivesOnlyARegion(t *testing.T) {
	for region, want := range map[string][]string{
		"eu-west-1":     {"bucket.s3.us-east-1.amazonaws.com", "bucket.s3.eu-west-1.amazonaws.com"},
		"other.invalid": {"bucket.s3.us-east-1.amazonaws.com"},
	} {
		var hosts []string
		client, err := NewClient(Config{Client: &http.Client{Transport: stub(func(r *http.Request) *http.Response {
			hosts = append(hosts, r.URL.Host)
			header := http.Header{"X-Amz-Bucket-Region": {region}, "Location": {"https://other.invalid/"}}
			return &http.Response{StatusCode: http.StatusMovedPermanently, Header: header, Body: http.NoBody}
		})}})
		check(t, err)
		_, err = client.Open(t.Context(), where, OpenOptions{})
		wantError(t, err, "301", "not followed")
		if !slices.Equal(hosts, want) {
			t.Errorf("for the region %s, it asked %v", region, hosts)
		}
	}
}

func TestURLs(t *testing.T) {
	for _, c := range []struct{ endpoint, region, location, want string }{
		{"", "", "S3://b-1/a b+é", "https://b-1.s3.us-east-1.amazonaws.com/a%20b%2B%C3%A9"},
		{"", "eu-west-1", "s3://a.b/k", "https://s3.eu-west-1.amazonaws.com/a.b/k"},
		{"", "cn-north-1", "s3://Old_B/k", "https://s3.cn-north-1.amazonaws.com.cn/Old_B/k"},
		{"https://store.invalid:443/s3/", "", "s3://b//../~?#%", "https://store.invalid/s3/b//../~%3F%23%25"},
	} {
		client, err := NewClient(Config{Endpoint: c.endpoint, Region: c.region})
		check(t, err)
		o, err := client.locate(c.location)
		check(t, err)
		if o.url().String() != c.want {
			t.Errorf("%+v: got %s", c, o.url())
		}
	}
	for _, location := range []string{
		"s3://", "s3://b", "s3://b/", "s3://b/dir/", "s3:///k", "s3://../k", "s3://u:p@b/k", "s3://b?x/k", "http://b/k",
		"s3://b/\xff", "s3://b/" + strings.Repeat("k", maxKey+1),
	} {
		if _, _, err := Split(location); err == nil {
			t.Errorf("%q passes", location)
		}
	}
	for _, config := range []Config{
		{Region: "a.invalid/"}, {Endpoint: "store:9000"}, {Endpoint: "http://u:hush@store"},
	} {
		if _, err := NewClient(config); err == nil || strings.Contains(err.Error(), "hush") {
			t.Errorf("%+v: %v", config, err)
		}
	}
}

func TestABundleMakesAPrivateAuthorityTrusted(t *testing.T) {
	r := newRig(t)
	secure := httptest.NewUnstartedServer(r.Proxy)
	secure.Config.ErrorLog = log.New(io.Discard, "", 0)
	secure.EnableHTTP2 = true
	secure.StartTLS()
	defer secure.Close()
	Setenv(t, r.Environment())
	t.Setenv("AWS_ENDPOINT_URL", secure.URL)
	load := func(c *Config) {
		var err error
		*c, err = LoadConfig()
		check(t, err)
	}
	_, err := r.with(load).read(where)
	wantError(t, err, "certificate")

	bundle := filepath.Join(t.TempDir(), "ca.pem")
	certificate := &pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}
	check(t, os.WriteFile(bundle, pem.EncodeToMemory(certificate), 0o600))
	t.Setenv("AWS_CA_BUNDLE", bundle)
	r = r.with(load)
	check(t, r.write(where, content(large), inSmallParts))
	r.holds(where, content(large))
}
