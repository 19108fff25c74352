#!/usr/bin/env bash
# Makes FILE a RAM disk whose /init is init.c. It needs gcc-m68k-linux-gnu and cpio.
set -euo pipefail
root=$(mktemp -d)
trap 'rm -rf "$root"' EXIT
m68k-linux-gnu-gcc -O2 -Wall -static -s "$(dirname "$0")/init.c" -o "$root/init" -lm
echo init | cpio --quiet --create --format=newc --owner=0:0 --directory="$root" >"${1:?usage: initrd.sh FILE}"
