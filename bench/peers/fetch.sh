#!/usr/bin/env bash
# Fetches the real data that the peer benchmark runs on into ./data, which git ignores.
# Needs Debian (apt-get, dpkg-deb), npm and Go. A data set that is present is left alone.
set -euo pipefail
mkdir -p "$(dirname "$0")/data"
cd "$(dirname "$0")/data"

# fetch NAME FUNCTION runs FUNCTION in a scratch folder and keeps the "out" that it makes.
fetch() {
  [ -e "$1" ] && return
  echo "fetching $1" >&2
  rm -rf partial && mkdir -p partial/out
  (cd partial && "$2")
  mv partial/out "$1" && rm -rf partial
}

unpack_debs() { apt-get -qq download "$@" && for deb in *.deb; do dpkg-deb -x "$deb" root; done; }
unpack_npm() { tar -xzf "$(npm pack --silent "$1")"; }

linux_tar() { unpack_debs linux-source-6.1 && xz -dc root/usr/src/linux-source-6.1.tar.xz >out/linux.tar; }
linux_tree() { tar -xf ../linux-tar/linux.tar -C out --strip-components 1; }
go_distribution() { cp -a "$(go env GOROOT)/." out; }
libraries() {
  unpack_debs libllvm14 libclang-cpp14 libicu72 libc6 libstdc++6 libssl3 libpython3.11 libgtk-3-0 libavcodec59
  cp -a root/usr/lib/*-linux-gnu/. out
}
packed() { (cd out && apt-get -qq download linux-source-6.1 && npm pack --silent vega-datasets >/dev/null); }
tables() { unpack_npm vega-datasets && cp package/data/*.{csv,tsv,json} out; }
node_modules() {
  # --before pins what these depend on too.
  npm install --silent --prefix . --ignore-scripts --no-audit --no-fund --save-exact --before 2026-12-20 \
    typescript@5.9.3 eslint@10.17.0 webpack@5.114.1 react-dom@19.3.1 lodash@4.18.1 >&2
  cp -a node_modules/. out
}
sqlite() { unpack_debs proj-data && cp root/usr/share/proj/proj.db out; }
unicode() { unpack_debs unicode-data && cp -a root/usr/share/unicode/. out && rm out/*.bz2; }
audio() { unpack_debs fluid-soundfont-gm && cp root/usr/share/sounds/sf2/FluidR3_GM.sf2 out; }
gigabyte() { head -c 1000000000 ../linux-tar/linux.tar >out/part.tar; }

# Weights sit behind a file of odd length, so that no array is aligned in its block.
f32() {
  unpack_npm @upscalerjs/esrgan-thick
  printf 'weights' >out/0-odd.txt
  find package/models -name '*.bin' | sort -V | xargs cat >out/weights.bin
}
bf16() {
  cp ../f32/0-odd.txt out
  perl -e 'while (read STDIN, $b, 1 << 20) { print pack "v*", map { $_ >> 16 } unpack "V*", $b }' \
    <../f32/weights.bin >out/weights.bin
}
# Real models are larger than any that npm has. No tool's window reaches from one copy to the next.
repeated() {
  cp ../f32/0-odd.txt out
  for _ in $(seq "$2"); do cat "../$1/weights.bin"; done >out/weights.bin
}
bf16_large() { repeated bf16 16; }

fetch linux-tar linux_tar
fetch linux linux_tree
fetch go go_distribution
fetch libs libraries
fetch tables tables
fetch packed packed
fetch node_modules node_modules
fetch sqlite sqlite
fetch unicode unicode
fetch audio audio
fetch gigabyte gigabyte
fetch f32 f32
fetch bf16 bf16
fetch bf16-large bf16_large
