package tarball

import (
	"encoding/base64"
	"fmt"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/tarball/internal/tarfile"
)

// An attribute's record has one of these keys.
const (
	// schilyXattr has the value as it is. GNU tar escapes "=" and "%" in the name. bsdtar escapes
	// the name as in a URL, and undoes no escape when it reads.
	schilyXattr = "SCHILY.xattr."
	// libarchiveXattr has the name escaped as in a URL, and the value in base64 without padding.
	libarchiveXattr = "LIBARCHIVE.xattr."
	// selinuxKey has the value of selinuxXattr, without the NUL that ends it.
	selinuxKey   = "RHT.security.selinux"
	selinuxXattr = "security.selinux"
)

var (
	escapeKey   = strings.NewReplacer("%", "%25", "=", "%3D")
	unescapeKey = strings.NewReplacer("%25", "%", "%3D", "=")
)

// takeXattrs takes the attributes out of h.Records.
func (im *importer) takeXattrs(h *tarfile.Header) map[string]string {
	xattrs := map[string]string{}
	label := h.Records[selinuxKey]
	delete(h.Records, selinuxKey)
	if label != "" {
		xattrs[selinuxXattr] = strings.TrimSuffix(label, "\x00") + "\x00"
	}
	// In this order bsdtar's keys come first, and the twin that it writes for each can be dropped.
	for _, key := range slices.Sorted(maps.Keys(h.Records)) {
		value, isLeft := h.Records[key]
		name, isSchily := strings.CutPrefix(key, schilyXattr)
		escaped, isLibarchive := strings.CutPrefix(key, libarchiveXattr)
		switch {
		case !isLeft || !isSchily && !isLibarchive:
			continue
		case isSchily:
			name = unescapeKey.Replace(name)
		default:
			decoded, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(value, "="))
			if err != nil {
				continue // it stays among the records that are named as lost
			}
			name = unescapeURL(escaped)
			value = string(decoded)
			delete(h.Records, schilyXattr+escaped)
		}
		delete(h.Records, key)
		if name == "" || len(name) > archive.MaxNameSize || strings.Contains(name, "\x00") {
			im.losses.note(h.Name, "an xattr whose name is empty, too long or has a NUL is not kept")
			continue
		}
		xattrs[name] = value
	}
	return xattrs
}

// unescapeURL leaves a "%" that starts no escape as it is, as bsdtar does.
func unescapeURL(escaped string) string {
	var name strings.Builder
	for escaped != "" {
		piece := escaped[:1]
		if piece == "%" && len(escaped) >= 3 {
			plain, err := url.PathUnescape(escaped[:3])
			if err == nil {
				piece = plain
				escaped = escaped[2:]
			}
		}
		name.WriteString(piece)
		escaped = escaped[1:]
	}
	return name.String()
}

// putXattr adds the records from which GNU tar and bsdtar both get an attribute.
func putXattr(records map[string]string, xattr archive.Xattr) {
	name := xattr.Name
	// An escape is written only where GNU tar needs it, and bsdtar then needs a key of its own.
	if strings.Contains(name, "=") || unescapeKey.Replace(name) != name {
		records[libarchiveXattr+escapeURL(name)] = base64.RawStdEncoding.EncodeToString([]byte(xattr.Value))
		name = escapeKey.Replace(name)
	}
	records[schilyXattr+name] = xattr.Value

	label := strings.TrimSuffix(xattr.Value, "\x00")
	if name == selinuxXattr && label != "" && !strings.Contains(label, "\x00") {
		records[selinuxKey] = label
	}
}

func escapeURL(name string) string {
	var escaped []byte
	for _, c := range []byte(name) {
		if c <= ' ' || c > '~' || c == '%' || c == '=' {
			escaped = fmt.Appendf(escaped, "%%%02X", c)
		} else {
			escaped = append(escaped, c)
		}
	}
	return string(escaped)
}
