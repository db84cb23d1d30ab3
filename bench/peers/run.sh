#!/usr/bin/env bash
# Runs every comparison, prints the tables as Markdown, and puts them into docs/performance.md,
# after its line "## Results". It also draws docs/chart.svg. Run nothing else meanwhile.
# With TABLE set, it only prints those tables. Goals go to standard error.
set -euo pipefail
cd "$(dirname "$0")"
table=${TABLE:-}
if [ "$table" = list ]; then
  exec go run . list
fi
if [ -z "$table" ] && [ -n "${TOOLS:-}" ]; then
  echo "TOOLS needs TABLE: the page is written with every row" >&2
  exit 1
fi
for tool in zstd lz4 pigz mksquashfs squashfuse fusermount3 npm gcc /usr/bin/time; do
  command -v "$tool" >/dev/null || {
    echo "$tool is missing: apt-get install zstd lz4 pigz squashfs-tools squashfuse fuse3 npm gcc time libzstd-dev" >&2
    exit 1
  }
done
./fetch.sh

cpuinfo() { sed -n "s/^$1\s*: //p" /proc/cpuinfo | head -n 1; }

# A virtual machine may give a vague name, so the family and model follow it where there are any.
machine() {
  local cpu
  cpu=$(cpuinfo 'model name')
  if [ -n "$(cpuinfo 'cpu family')" ]; then
    cpu+=" (family $(cpuinfo 'cpu family'), model $(cpuinfo model))"
  fi
  echo "$(date -u +%F), $(nproc) cores of ${cpu:-$(uname -m)}, Linux $(uname -r | cut -d- -f1), $(go env GOVERSION)," \
    "zstd $(zstd -qV), klauspost/compress $(go list -m -f '{{.Version}}' github.com/klauspost/compress)."
}

# report TABLE... prints them. pure-go needs a build in which the peer has no assembly.
report() {
  printf '\n%s\n\n' "$(machine)"
  for name in "$@"; do
    if [ "$name" = pure-go ]; then
      go run -tags noasm . report "$name"
    else
      go run . report "$name"
    fi
  done
}

if [ -n "$table" ]; then
  read -ra names <<<"${table//,/ }"
  report "${names[@]}"
  exit
fi

page=../../docs/performance.md
results=$(mktemp)
trap 'rm -f "$results"' EXIT
list=$(go run . list)
mapfile -t names < <(cut -d' ' -f1 <<<"$list")
CHART=../../docs/chart.svg report "${names[@]}" | tee "$results"
{ sed '/^## Results$/q' "$page"; sed '$d' "$results"; } >"$page.new"
mv "$page.new" "$page"
