#!/usr/bin/env bash
# Builds a release into dist: a static binary for each target, a .deb for each Linux one, and
# their checksums. Usage, from the top of the repository: dist.sh VERSION OS/ARCH...
set -euo pipefail
umask 022
version=$1
shift
rm -rf dist && mkdir dist
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
chmod 755 "$stage"

share=$stage/usr/share
mkdir -p "$stage"/{DEBIAN,usr/bin} "$share"/{man/man1,doc/huffar,bash-completion/completions,zsh/vendor-completions,fish/vendor_completions.d}
go run ./cmd/huffar/internal/manpages "$share/man/man1"
gzip -9n "$share"/man/man1/*
go run ./cmd/huffar completion bash >"$share/bash-completion/completions/huffar"
go run ./cmd/huffar completion zsh >"$share/zsh/vendor-completions/_huffar"
go run ./cmd/huffar completion fish >"$share/fish/vendor_completions.d/huffar.fish"
install -m 644 LICENSE "$share/doc/huffar/copyright"
install -m 644 -D -t "$share/doc/huffar/docs" docs/*.md docs/*.svg
install -m 644 README.md "$share/doc/huffar"

for target in "$@"; do
  os=${target%/*} arch=${target#*/}
  binary=dist/huffar_${version}_${os}_$arch$(GOOS=$os go env GOEXE)
  CGO_ENABLED=0 GOOS=$os GOARCH=$arch go build -trimpath -o "$binary" \
    -ldflags "-s -w -X github.com/huffar/huffar/cmd/huffar/internal/cli.version=$version" ./cmd/huffar
  [ "$os" = linux ] || continue
  install -m 755 "$binary" "$stage/usr/bin/huffar"
  cat >"$stage/DEBIAN/control" <<CONTROL
Package: huffar
Version: $version
Architecture: $arch
Maintainer: The huffar authors
Installed-Size: $(du -sk "$stage/usr" | cut -f1)
Suggests: fuse3
Section: utils
Priority: optional
Description: parallel, seekable Huffman archiver
 huffar archives directories on all cores, and gets single files back without
 unpacking the rest: from a file, a pipe, a URL or a mount.
CONTROL
  dpkg-deb --root-owner-group --build "$stage" "dist/huffar_${version}_$arch.deb"
done
(cd dist && sha256sum -- * >SHA256SUMS)
