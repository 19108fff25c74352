#!/usr/bin/env bash
# Builds Linux for the virt machine from Debian's source, and leaves FOLDER/vmlinux.
# It needs linux-source-6.1, gcc-m68k-linux-gnu, gcc, make, flex, bison and bc.
set -euo pipefail
folder=${1:?usage: kernel.sh FOLDER}
[ -f "$folder/vmlinux" ] && exit
options=(
    MMU M68KCLASSIC VIRT M68020 M68030 M68040 M68060 BLK_DEV_INITRD BINFMT_ELF BINFMT_SCRIPT
    DEVTMPFS PROC_FS PROC_HARDWARE SYSFS TMPFS EARLY_PRINTK BLOCK BLK_DEV VIRTIO_BLK EXT2_FS
)
mkdir -p "$folder/source"
cd "$folder/source"
tar -xf /usr/src/linux-source-6.1.tar.xz --strip-components=1 \
    --exclude=Documentation --exclude='drivers/gpu/drm/amd/include' --exclude=tools/testing
mkdir -p Documentation && touch Documentation/Kconfig
printf 'CONFIG_%s=y\n' "${options[@]}" >virt.config
export ARCH=m68k CROSS_COMPILE=m68k-linux-gnu-
make -s KCONFIG_ALLCONFIG=virt.config allnoconfig
make -s -j"${JOBS:-$(nproc)}" vmlinux
mv vmlinux ..
