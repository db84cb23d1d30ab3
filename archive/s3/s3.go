// Package s3 reads and writes objects in Amazon S3, and in the stores that speak its protocol.
//
// A location is s3://BUCKET/KEY, where every byte of KEY is literal. An object is read by range, and
// written so that it appears whole or not at all. The package never contacts a metadata service.
package s3

import (
	"cmp"
	"context"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"sync"
	"time"

	"github.com/huffar/huffar/archive/internal/transfer"
	"github.com/huffar/huffar/archive/remote"
)

// A Config says where a store is, and how to use it. [LoadConfig] gives the user's.
type Config struct {
	// Endpoint is the URL of a store other than AWS. Buckets are folders of its path.
	Endpoint string
	// Region is where a bucket is looked for first. The default is us-east-1.
	Region string
	// Credentials is called at the first request, and again when its answer is about to expire or the
	// store says that it has. If it is nil, reads are anonymous, and nothing can be written.
	Credentials func(context.Context) (Credentials, error)

	// These mean what they do in [remote.Options]. For an upload that is under way, Attempts is 10 by default.
	Client   *http.Client
	RootCAs  *x509.CertPool
	Timeout  time.Duration
	Attempts int
	Backoff  time.Duration
}

// A Client is safe for concurrent use. It shares its credentials between all objects.
type Client struct {
	config   Config
	endpoint *url.URL // nil for AWS
	keys     *keyring

	mutex   sync.Mutex
	regions map[string]string // of the buckets that were found elsewhere
}

// NewClient checks the configuration. It makes no request.
func NewClient(config Config) (*Client, error) {
	config.Region = cmp.Or(config.Region, "us-east-1")
	if !isRegion(config.Region) {
		return nil, fmt.Errorf("%q is not the name of a region, such as eu-west-1", config.Region)
	}
	c := &Client{config: config, keys: newKeyring(config.Credentials), regions: map[string]string{}}
	if config.Endpoint == "" {
		return c, nil
	}
	endpoint, err := url.Parse(config.Endpoint)
	if err != nil || remote.Origin(config.Endpoint) == "" || endpoint.User != nil || endpoint.RawQuery != "" {
		return nil, errors.New("the S3 endpoint (AWS_ENDPOINT_URL, or endpoint_url in a profile) must be " +
			"an http:// or https:// URL with no user or query")
	}
	c.endpoint = endpoint
	return c, nil
}

// OpenOptions say how an object is read.
type OpenOptions struct {
	// TailSize is as in [remote.Options].
	TailSize int64
}

// Open asks for the end of an object. ctx governs every later request too.
// The error for a missing key or bucket matches fs.ErrNotExist.
func (c *Client) Open(ctx context.Context, location string, options OpenOptions) (file *remote.File, err error) {
	o, err := c.locate(location)
	if err != nil {
		return nil, err
	}
	err = o.findRegion(func() error {
		file, err = remote.Open(ctx, o.url().String(), remote.Options{
			Client:      c.config.Client,
			RootCAs:     c.config.RootCAs,
			Timeout:     c.config.Timeout,
			Attempts:    c.config.Attempts,
			Backoff:     c.config.Backoff,
			TailSize:    options.TailSize,
			Signer:      o,
			NoRedirects: true,
		})
		return err
	})
	if codeOf(err) == "AccessDenied" && c.config.Credentials != nil {
		return nil, fmt.Errorf("%w; without the right s3:ListBucket, a missing key gets this answer too", err)
	}
	return file, err
}

// newSender returns connections for the requests that are not reads. A field of the Config that is
// not set is taken from defaults.
func (c *Client) newSender(defaults transfer.Policy) *transfer.Client {
	return transfer.NewClient(c.config.Client, transfer.Policy{
		Timeout:  cmp.Or(c.config.Timeout, defaults.Timeout),
		Attempts: cmp.Or(c.config.Attempts, defaults.Attempts),
		Backoff:  c.config.Backoff,
		RootCAs:  c.config.RootCAs,
	})
}
