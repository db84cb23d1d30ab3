package s3

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"
	"unicode/utf8"
)

const (
	maxBucket = 255
	maxKey    = 1024
	maxLabel  = 63 // of a host's name
	lowerCase = "abcdefghijklmnopqrstuvwxyz"
	upperCase = "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
	digits    = "0123456789"
)

// An object is a key in a bucket, and the region that its requests are signed for.
type object struct {
	client      *Client
	bucket, key string
	region      string // settled by the first request
}

// Split returns the bucket and the key of s3://BUCKET/KEY. Its error does not repeat the location.
func Split(location string) (bucket, key string, err error) {
	scheme, rest, _ := strings.Cut(location, "://")
	bucket, key, _ = strings.Cut(rest, "/")
	switch {
	case !strings.EqualFold(scheme, "s3") || bucket == "":
		err = errors.New("an object's location is s3://BUCKET/KEY")
	case strings.Contains(bucket, "@") || strings.Contains(bucket, ":"):
		err = errors.New("s3:// is followed by a bucket; a server goes in AWS_ENDPOINT_URL, and keys in a profile")
	case !isMadeOf(bucket, lowerCase+upperCase+digits+"._-") || bucket[0] == '.' || len(bucket) > maxBucket:
		err = errors.New("a bucket's name has only letters, digits, dots, hyphens and underscores")
	case key == "" || strings.HasSuffix(key, "/"):
		err = errors.New("it names a bucket or a prefix; add the name of an object")
	case len(key) > maxKey || !utf8.ValidString(key):
		err = fmt.Errorf("a key is UTF-8, of at most %d bytes", maxKey)
	default:
		return bucket, key, nil
	}
	return "", "", err
}

func isMadeOf(s, alphabet string) bool { return s != "" && strings.Trim(s, alphabet) == "" }

// isRegion keeps a region from changing more than one label of a host's name.
func isRegion(name string) bool {
	return isMadeOf(name, lowerCase+upperCase+digits+"-_") && len(name) <= maxLabel
}

func (c *Client) locate(location string) (*object, error) {
	bucket, key, err := Split(location)
	if err != nil {
		return nil, err
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return &object{client: c, bucket: bucket, key: key, region: cmp.Or(c.regions[bucket], c.config.Region)}, nil
}

// findRegion makes an object's first request, and once more if the store names another region.
// A Location is never followed, so a server cannot send signed requests to a host of its choice.
func (o *object) findRegion(first func() error) error {
	err := first()
	refusal, ok := errors.AsType[*Error](err)
	if !ok || refusal.region == "" {
		return err
	}
	o.region = refusal.region
	o.client.mutex.Lock()
	o.client.regions[o.bucket] = o.region
	o.client.mutex.Unlock()
	return first()
}

func (o *object) url() *url.URL {
	u := url.URL{Scheme: "https", Host: "s3." + o.region + ".amazonaws.com"}
	if strings.HasPrefix(o.region, "cn-") {
		u.Host += ".cn"
	}
	endpoint := o.client.endpoint
	switch {
	case endpoint != nil:
		u.Scheme = endpoint.Scheme
		u.Host = withoutUsualPort(endpoint)
		u.Path = strings.TrimRight(endpoint.Path, "/") + "/" + o.bucket
	case isMadeOf(o.bucket, lowerCase+digits+"-") && len(o.bucket) <= maxLabel:
		u.Host = o.bucket + "." + u.Host
	default: // the certificate does not cover a name with dots
		u.Path = "/" + o.bucket
	}
	u.Path += "/" + o.key
	u.RawPath = escapePath(u.Path)
	return &u
}

// withoutUsualPort spells the host as proxies pass it on, since it is signed.
func withoutUsualPort(u *url.URL) string {
	if u.Scheme == "https" {
		return strings.TrimSuffix(u.Host, ":443")
	}
	return strings.TrimSuffix(u.Host, ":80")
}

// escape leaves only the unreserved characters of RFC 3986, which is the spelling that a store signs.
func escape(s string) string { return strings.ReplaceAll(url.QueryEscape(s), "+", "%20") }

func escapePath(path string) string { return strings.ReplaceAll(escape(path), "%2F", "/") }
