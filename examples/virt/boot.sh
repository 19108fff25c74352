#!/usr/bin/env bash
# Builds a kernel, a first process and a disk in target/virt, and boots them. Arguments go to lift68k.
set -euo pipefail
cd "$(dirname "$0")/../.."
folder=${VIRT_DIR:-target/virt}
examples/virt/kernel.sh "$folder"
examples/virt/initrd.sh "$folder/initrd"
[ -f "$folder/disk" ] || PATH=$PATH:/sbin mke2fs -q -t ext2 "$folder/disk" 8M
exec cargo run --quiet --release -- run --system virt --memory 64M \
    --initrd "$folder/initrd" --disk "$folder/disk" "$@" "$folder/vmlinux"
