#!/usr/bin/env bash
# Runs every comparison, prints the tables as Markdown, and puts them into docs/performance.md,
# after its line "## Results". It also draws docs/chart.svg. Run nothing else meanwhile.
set -euo pipefail
cd "$(dirname "$0")"
for tool in zstd lz4 pigz mksquashfs squashfuse fusermount3 npm gcc /usr/bin/time; do
  command -v "$tool" >/dev/null || {
    echo "$tool is missing: apt-get install zstd lz4 pigz squashfs-tools squashfuse fuse3 npm gcc time libzstd-dev" >&2
    exit 1
  }
done
./fetch.sh
page=../../docs/performance.md
results=$(mktemp)
trap 'rm -f "$results"' EXIT
{
  echo
  echo "$(date -u +%F), $(nproc) cores of $(sed -n 's/^model name\s*: //p' /proc/cpuinfo | head -n 1), Linux $(uname -r | cut -d- -f1)," \
    "$(go env GOVERSION), zstd $(zstd -qV), klauspost/compress $(go list -m -f '{{.Version}}' github.com/klauspost/compress)."
  echo
  CHART=../../docs/chart.svg go run . tools
  go run . stages
  go run . kernels
  go run -tags noasm . pure-go
} | tee "$results"
{ sed '/^## Results$/q' "$page"; sed '$d' "$results"; } >"$page.new"
mv "$page.new" "$page"
