#!/usr/bin/env bash
# Measures the tables that TABLE names, and prints them as Markdown. With WRITE=1, it also puts them into
# docs/performance.md. With no TABLE, it measures and writes them all. Goals go to standard error.
# Run nothing else meanwhile.
set -euo pipefail
cd "$(dirname "$0")"
table=${TABLE:-}
if [ "$table" = list ]; then
  exec go run . list
fi
if [ -z "$table" ]; then
  table=$(go run . list | cut -d' ' -f1 | paste -sd,)
  export WRITE=${WRITE:-1}
fi
if [ "${WRITE:-}" = 1 ] && [ -n "${TOOLS:-}" ]; then
  echo "TOOLS needs TABLE, and no WRITE: the manual is written with every row" >&2
  exit 1
fi
for tool in zstd lz4 xz taskset mksquashfs squashfuse fusermount3 npm gcc /usr/bin/time; do
  command -v "$tool" >/dev/null || {
    echo "$tool is missing: apt-get install zstd lz4 xz-utils util-linux squashfs-tools squashfuse fuse3" \
      "npm gcc time libzstd-dev" >&2
    exit 1
  }
done
./fetch.sh

cpuinfo() { sed -n "s/^$1\s*: //p" /proc/cpuinfo | head -n 1; }

# A virtual machine may give a vague name, so the family and model say more.
cpu_name() {
  local family model
  family=$(cpuinfo 'cpu family')
  model=$(cpuinfo model)
  case "$(cpuinfo vendor_id) $family $model" in
    'AuthenticAMD 23 49') echo 'AMD Zen 2' ;;
    'AuthenticAMD 25 17') echo 'AMD Zen 4' ;;
    'AuthenticAMD 26 '*) echo 'AMD Zen 5' ;;
    '  ') uname -m ;;
    *) echo "$(cpuinfo 'model name'), family $family, model $model" ;;
  esac
}

vectors() {
  case "$(cpuinfo flags)" in
    *avx512*) echo ', AVX-512' ;;
    *avx2*) echo ', AVX2' ;;
  esac
}

PEERS_CPU=$(cpu_name)$(vectors)
PEERS_SYSTEM="$(nproc) cores, Linux $(uname -r | cut -d- -f1), $(go env GOVERSION), zstd $(zstd -qV)"
PEERS_SYSTEM+=", klauspost/compress $(go list -m -f '{{.Version}}' github.com/klauspost/compress)"
export PEERS_CPU PEERS_SYSTEM

for name in ${table//,/ }; do
  if [ "$name" = pure-go ]; then
    go run -tags noasm . report "$name" # the peer must have no assembly
  else
    go run . report "$name"
  fi
done
