package tarball_test

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/huffar/huffar/archive"
	"github.com/huffar/huffar/archive/internal/acl"
	. "github.com/huffar/huffar/archive/internal/fixture"
)

// brief describes each entry in a line, leaving out what raw gives them all.
func brief(t *testing.T, data []byte) string {
	t.Helper()
	r := Open(t, data)
	var lines []string
	for e, err := range r.Entries(t.Context()) {
		Check(t, err)
		line := fmt.Sprintf("%s %v", e.Name, e.Mode)
		add := func(when bool, format string, value string) {
			if when {
				line += " " + fmt.Sprintf(format, value)
			}
		}
		owner := fmt.Sprint(e.Owner)
		add(owner != "&{5 6 ann staff}", "%s", owner)
		add(e.ModTime.UnixNano() != 8e9, "time=%s", fmt.Sprint(e.ModTime.UnixMilli()))
		add(e.Mode&fs.ModeDevice != 0, "%s", fmt.Sprint(e.Major, ",", e.Minor))
		add(e.HardLink, "=%s", e.Origin)
		add(len(e.Holes) > 0, "holes=%s", fmt.Sprint(e.Holes))
		for _, xattr := range e.Xattrs {
			list, err := acl.Decode(xattr.Value)
			add(err == nil, "%s", strings.TrimPrefix(xattr.Name, "system.posix_acl_")+"="+list.String())
			add(err != nil, "%q", xattr.Name+":"+xattr.Value)
		}
		if 0 < e.Size && e.Size < 20 {
			content, err := io.ReadAll(r.OpenEntry(e))
			Check(t, err)
			add(true, "<%s>", string(content))
		}
		lines = append(lines, line)
	}
	return strings.Join(lines, "; ")
}

type importCase struct {
	entries []raw
	want    string
	events  []string
}

func checkImports(t *testing.T, cases map[string]importCase) {
	for name, c := range cases {
		t.Run(name, func(t *testing.T) {
			data, events, err := importPartly(t, rawTar(c.entries...))
			Check(t, err)
			events.Expect(t, c.events...)
			if got := brief(t, data); got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestTypesAndOldHeaders(t *testing.T) {
	const gnu, v7 = "ustar  \x00", "\x00\x00\x00\x00\x00\x00\x00\x00"
	const three = "00000000003"
	checkImports(t, map[string]importCase{
		"a slash makes a directory": {
			entries: []raw{
				file("a/", ""), {name: "b/"}, {name: "c/", fields: map[int]string{124: three}}, file("d/", "x"),
			},
			want: "a drw-r--r--; b drw-r--r--; c drw-r--r--; d -rw-r--r-- <x>",
		},
		"the slash of a name that was cut does not": {
			entries: []raw{pax('x', "path=a/b"), {name: "a/"}}, want: "a/b -rw-r--r--",
		},
		"contiguous and unknown": {
			entries: []raw{{kind: '7', name: "a", data: "x"}, {kind: 'Q', name: "b", data: "y"}},
			want:    "a -rw-r--r-- <x>; b -rw-r--r-- <y>", events: []string{"notice b: its tar type 'Q' is unknown"},
		},
		"label and dumpdir": {
			entries: []raw{{kind: 'V', name: "tape"}, {kind: 'D', name: "d/", data: "Yf\x00\x00"}, file("d/f", "x")},
			want:    "d drw-r--r--; d/f -rw-r--r-- <x>",
			events:  []string{"notice tape: the volume label", "notice d/: the list of an incremental"},
		},
		"later volumes": {
			entries: []raw{
				{kind: 'M', name: "a", data: "rest"}, pax('g', "GNU.volume.filename=b", "GNU.volume.offset=512"),
				file("GNUFileParts.1/b.2", "rest"), file("c", "x"),
			},
			want: "c -rw-r--r-- <x>",
			events: []string{
				"problem : a cannot be archived: it continues", "problem : b cannot be archived: it continues",
			},
		},
		"base 256": {
			entries: []raw{{kind: '0', name: "a", data: "x", fields: map[int]string{
				108: "\x80\x00\x00\x00\xff\xff\xff\xfe", 124: "\x80" + strings.Repeat("\x00", 10) + "\x01",
				136: strings.Repeat("\xff", 12),
			}}},
			want: "a -rw-r--r-- &{4294967294 6 ann staff} time=-1000 <x>",
		},
		"V7 with a signed checksum, and a name like bzip2's magic": {
			entries: []raw{{name: "BZh\xe9", signedSum: true, fields: map[int]string{257: v7}}},
			want:    "BZh\xe9 -rw-r--r-- &{5 6  }",
		},
		"prefixes": {
			entries: []raw{
				{name: "a", fields: map[int]string{345: "p"}}, {name: "b",
					fields: map[int]string{257: gnu, 345: "00000000007"}},
				{kind: 'L', name: "././@LongLink", data: "long\x00"}, file("lo", ""),
			},
			want: "p/a -rw-r--r--; b -rw-r--r--; long -rw-r--r--",
		},
		"a link with a size and no data": {
			entries: []raw{file("a", "abc"), {kind: '1', name: "b", link: "a", fields: map[int]string{124: three}}},
			want:    "a -rw-r--r-- <abc>; b -rw-r--r-- =a <abc>",
		},
		"a link with data": {
			entries: []raw{
				file("a", ""), {kind: '1', name: "b", link: "a"}, {kind: '1', name: "c", link: "a", data: "new"},
				{kind: '1', name: "d", link: "missing", data: "own"},
			},
			want: "c -rw-r--r-- <new>; a -rw-r--r-- =c <new>; b -rw-r--r-- =c <new>; d -rw-r--r-- <own>",
		},
	})
}

func TestPAXRecords(t *testing.T) {
	var many []string
	for i := range 500 {
		many = append(many, fmt.Sprintf("ACME.k%d=v", i))
	}
	checkImports(t, map[string]importCase{
		"global, overridden and deleted": {
			entries: []raw{
				pax('g', "uid=77", "uname=bob", "mtime=-1.5", "SCHILY.xattr.user.g=1", "comment=0123abcd"), file("a",
					""),
				pax('x', "uid=78", "uname=", "mtime=", "SCHILY.xattr.user.g="), file("b", ""),
				pax('g', "uid=", "gid=88", "SCHILY.xattr.user.g="), file("c", ""),
			},
			want: `a -rw-r--r-- &{77 6 bob staff} time=-1500 "user.g:1"; b -rw-r--r-- &{78 6  staff}; ` +
				`c -rw-r--r-- &{5 88 bob staff} time=-1500`,
		},
		"GNU's attributes": {
			entries: []raw{
				pax('x', "SCHILY.xattr.user.a%3Db%2541%20=\x00\n=", "SCHILY.xattr.user.e=",
					"RHT.security.selinux=u:r:t"),
				file("a", ""),
			},
			want: `a -rw-r--r-- "security.selinux:u:r:t\x00" "user.a=b%41%20:\x00\n=" "user.e:"`,
		},
		"bsdtar's attributes": {
			entries: []raw{
				pax('x', "LIBARCHIVE.xattr.user.a%20%C3%A9=AP8", "SCHILY.xattr.user.a%20%C3%A9=\x00\xff",
					"LIBARCHIVE.xattr.user.b%=eA==", "LIBARCHIVE.xattr.user.bad=!", "LIBARCHIVE.xattr.user.%00=eA"),
				file("a", ""),
			},
			want: `a -rw-r--r-- "user.a é:\x00\xff" "user.b%:x"`,
			events: []string{
				"notice a: the pax record LIBARCHIVE.xattr.user.bad is not", "notice a: an xattr whose name",
			},
		},
		"star's device numbers": {
			entries: []raw{
				pax('x', "SCHILY.devmajor=3000000", "SCHILY.devminor=4", "SCHILY.ino=9"), {kind: '4', name: "a"},
			},
			want: "a Drw-r--r-- 3000000,4",
		},
		"each loss is named once": {
			entries: []raw{
				pax('x', "SCHILY.fflags=nodump", "atime=1", "hdrcharset=BINARY", "uid=-2"), file("a", ""),
				pax('x', "SCHILY.fflags=uchg", "MSWINDOWS.fileattr=32"), file("b", ""),
				pax('x', "SCHILY.xattr.user.a=1"), {kind: '5', name: "./"},
			},
			want: "a -rw-r--r-- <nil>; b -rw-r--r--",
			events: []string{
				"notice a: the pax record SCHILY.fflags is not kept (2 entries in all)",
				"notice a: its owner is not kept",
				"notice b: the pax record MSWINDOWS.fileattr", "notice ./: the top directory",
			},
		},
		"made-up keys cause no flood": {
			entries: []raw{pax('x', many...), file("a", "")}, want: "a -rw-r--r--",
			events: append(slices.Repeat([]string{"notice a: the pax record ACME."}, 20),
				"notice a: pax records of yet"),
		},
	})
}

func TestACLs(t *testing.T) {
	with := func(mode int, records ...string) raw {
		return raw{kind: '0', name: "a", mode: mode, before: []raw{pax('x', records...)}}
	}
	const access = "SCHILY.acl.access="
	const shared = "a -rw-rw---- access=user::rw-,user:5:rw-,group::---,mask::rw-,other::---"
	attribute, _, err := acl.Parse("u::rw,u:5:rw,g::-,m::rw,o::-", 0, nil)
	Check(t, err)
	checkImports(t, map[string]importCase{
		"GNU's, with a name from the tar and a comment": {
			entries: []raw{with(0o660, access+"user::rw-\nuser:ann:rw-\t#a, b\ngroup::---\nmask::rw-\nother::---\n")},
			want:    shared,
		},
		"bsdtar's, whose mode lacks the mask": {
			entries: []raw{with(0o600, access+"user::rw-,group::---,other::---,user:root:rw-:5,mask::rw-")},
			want:    shared,
		},
		"the attribute has the IDs": {
			entries: []raw{with(0o660, access+"u::rw,u:no such:rw,g::-,m::rw,o::-",
				"SCHILY.xattr.system.posix_acl_access="+attribute.Encode())},
			want: shared,
		},
		"a directory's": {
			entries: []raw{
				pax('x', access+"u::rwx,g::rx,o::-", "SCHILY.acl.default=u::rwx,g:7:r #effective,g::-,m:r,o:-"),
				{kind: '5', name: "d", mode: 0o2750},
			},
			want: "d dgrwxr-x--- default=user::rwx,group::---,group:7:r--,mask::r--,other::---",
		},
		"an unknown name that was denied writing": {
			entries: []raw{with(0o666, access+`u::rw,u:no\040such:r,u:9:rw,g::rw,m::rw,o::rw`)},
			want:    "a -rw-rw-r-- access=user::rw-,user:9:rw-,group::r--,mask::rw-,other::r--",
			events:  []string{`notice a: the ACL entry for "no such" is not kept`},
		},
		"a malformed one, and a link to its file": {
			entries: []raw{with(0o664, access+"user::rw-,nonsense"), {kind: '1', name: "b", link: "a", mode: 0o664}},
			want:    "a -rw-------; b -rw------- =a", events: []string{"notice a: its ACL is not kept"},
		},
		"NFSv4": {
			entries: []raw{with(0o666, "SCHILY.acl.ace=owner@:rw::allow,user:bob:w::deny:7,group@:rw::allow")},
			want:    "a -rw-r-----", events: []string{"notice a: its NFSv4 ACL"},
		},
		"Solaris": {
			entries: []raw{
				{kind: 'A', name: "a", data: "01000005\x00user::rw-,user:9:rw-,group::r--,mask:rw-,other:---\x00"},
				{kind: '0', name: "a", mode: 0o660}, file("b", ""),
			},
			want: "a -rw-r-----; b -rw-r--r--", events: []string{"notice a: its Solaris ACL"},
		},
	})
}

// importPartly takes problems for events only.
func importPartly(t *testing.T, tarFile []byte) ([]byte, Events, error) {
	t.Helper()
	return importFrom(t, bytes.NewReader(tarFile), Small, false)
}

func zipped(t *testing.T, data []byte) []byte {
	var out bytes.Buffer
	z := gzip.NewWriter(&out)
	_, err := z.Write(data)
	Check(t, errors.Join(err, z.Close()))
	return out.Bytes()
}

func TestWhatFollowsAGzipMember(t *testing.T) {
	tarFile := rawTar(file("a", "abc"))
	members := slices.Concat(zipped(t, tarFile[:513]), zipped(t, nil), make([]byte, 700), zipped(t, tarFile[513:]))
	for tail, want := range map[string][]string{
		"": nil, "\x00": nil, string(make([]byte, 200_000)): nil,
		"\x00\x00junk": {"problem : what follows the gzip data"},
	} {
		data, events, err := importPartly(t, append(slices.Clip(members), tail...))
		Check(t, err)
		events.Expect(t, want...)
		if got := brief(t, data); got != "a -rw-r--r-- <abc>" {
			t.Errorf("got %s", got)
		}
	}
	members[len(members)-6] ^= 1
	if _, _, err := importPartly(t, members); !errors.Is(err, gzip.ErrChecksum) {
		t.Errorf("error %v", err)
	}
}

func TestNoCutGoesUnnoticed(t *testing.T) {
	entries := []raw{pax('x', "uid=1"), file("a", Text(1, 100)), sparseFile("b", 2000, Text(2, 512), 512, 512)}
	tarFile := rawTar(entries...)
	whole := len(withoutEnd(entries...)) + 512 // half an end marker will do
	for size := 0; size <= len(tarFile); size += 32 {
		_, _, err := importTar(t, tarFile[:size])
		if (err == nil) != (size >= whole) {
			t.Errorf("%d of %d bytes: error %v", size, len(tarFile), err)
		}
		if size == whole-512 && !errors.Is(err, archive.ErrPartial) {
			t.Errorf("without the end marker: error %v", err)
		}
	}
}

func TestHolesAreKept(t *testing.T) {
	const size = 1 << 50
	data := Text(1, 1024)
	old := raw{kind: 'S', name: "a", data: data, fields: map[int]string{
		257: "ustar  \x00", 386: "00000001000\x0000000002000\x00",
		483: "\x80\x00\x00\x00\x00\x04\x00\x00\x00\x00\x00\x00",
	}}
	sizeRecord := fmt.Sprint("GNU.sparse.size=", int64(size))
	want := fmt.Sprintf("a -rw-r--r-- holes=[{0 512} {1536 %d}]", int64(size-1536))
	checkImports(t, map[string]importCase{
		"old": {entries: []raw{old}, want: want},
		"0.0": {want: want, entries: []raw{pax('x', sizeRecord, "GNU.sparse.numblocks=2", "GNU.sparse.offset=512",
			"GNU.sparse.numbytes=512", "GNU.sparse.offset=1024", "GNU.sparse.numbytes=512"), file("a", data)}},
		"0.1": {want: want, entries: []raw{pax('x', sizeRecord, "GNU.sparse.numblocks=2", "GNU.sparse.name=a",
			"GNU.sparse.map=512,1024,4096,0"), file("x", data)}},
		"1.0": {entries: []raw{sparseFile("a", size, data, 512, 1024, size, 0)}, want: want},
		"unknown": {
			entries: []raw{pax('x', "GNU.sparse.major=2", "GNU.sparse.minor=0"), file("a", data)},
			events:  []string{"problem : a cannot be archived: its sparse format, 2.0,"},
		},
	})
	for _, extents := range [][]int64{{0, 512}, {512, 512, 600, 512}, {2000, 1024}} {
		if _, _, err := importPartly(t, rawTar(sparseFile("a", 2048, data, extents...))); err == nil {
			t.Errorf("the map %v is taken", extents)
		}
	}
}

func TestHolesThatAreNotKeptBecomeZeros(t *testing.T) {
	data, _, err := importTar(t, rawTar(sparseFile("a", 5000, "abcdef", 3, 2, 9, 2, 3000, 2)))
	Check(t, err)
	want := make([]byte, 5000)
	copy(want[3:], "ab\x00\x00\x00\x00cd")
	copy(want[3000:], "ef")
	got, err := fs.ReadFile(Open(t, data), "a")
	if !bytes.Equal(got, want) || brief(t, data) != "a -rw-r--r-- holes=[{512 2048} {3072 1928}]" {
		t.Errorf("%s, error %v", brief(t, data), err)
	}
}

func TestTheLargestHolesAreKept(t *testing.T) {
	var extents []int64
	at := int64(0)
	for i := range archive.MaxHoles + 1 {
		at += 1 << 20
		if i == 7 {
			at -= 1<<20 - 1024
		}
		extents = append(extents, at, 512)
		at += 512
	}
	entry := sparseFile("a", at, "", extents...)
	stored := int64(len(extents) / 2 * 512)
	entry.fields = map[int]string{124: fmt.Sprintf("%011o", int64(len(entry.data))+stored)}
	content := io.LimitReader(zeros{}, stored)
	tarFile := io.MultiReader(bytes.NewReader(entry.bytes()), content, bytes.NewReader(rawTar()))
	data, events, err := importFrom(t, tarFile, archive.Options{}, true)
	Check(t, err)
	events.Expect(t)
	if Names(t, Open(t, data)) != "a" {
		t.Fatal("the file is missing")
	}
	for e, err := range Open(t, data).Entries(t.Context()) {
		Check(t, err)
		if len(e.Holes) != archive.MaxHoles || e.ContentSize() != stored+1024 {
			t.Errorf("%d holes, and %d bytes of content", len(e.Holes), e.ContentSize())
		}
	}
}

// zeros gives zeros without end.
type zeros struct{}

func (zeros) Read(b []byte) (int, error) {
	clear(b)
	return len(b), nil
}
