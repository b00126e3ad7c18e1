#!/usr/bin/env bash
# Boots Debian 12 in qemu, with the packed mafw installed, and runs systemd-guest.sh there. The guest has no network.
# Run it as root on Debian 12 (amd64), after `npm ci`:  test/hosts/systemd.sh FOLDER
# FOLDER takes about 2 GB. The base system in it is kept for the next run.
set -euo pipefail
work=$(realpath -m "${1:?Name a folder for the image.}")
project=$(realpath "$(dirname "$0")/../..")
for program in debootstrap qemu-system-x86_64 mke2fs; do
  command -v $program >/dev/null || { echo "It needs the packages debootstrap, qemu-system-x86 and e2fsprogs." >&2; exit 2; }
done
mkdir -p "$work"
cd "$work"

if [ ! -e debian.done ]; then
  rm -rf --one-file-system debian
  debootstrap --variant=minbase --include=systemd,systemd-sysv,dbus,libpam-systemd,python3,sqlite3,libstdc++6 bookworm debian
  touch debian.done
fi
# This kernel has NVMe and ext4 built in, so it needs neither modules nor an initrd.
if [ ! -d boot ]; then
  apt-get download "$(apt-cache depends linux-image-cloud-amd64 | awk '/Depends/ { print $2 }')"
  dpkg-deb --fsys-tarfile linux-image-*.deb | tar -x ./boot
fi

root=$work/debian
rm -rf mafw-*.tgz "$root/opt/check"
(cd "$project" && npm pack --silent --ignore-scripts --pack-destination "$work")
npm install --global --prefix "$root/usr/local" --ignore-scripts --prefer-offline --no-audit --no-fund ./mafw-*.tgz
install "$(node -p process.execPath)" "$root/usr/local/bin/node"
installed=$root/usr/local/lib/node_modules/mafw
# Compiling SQLite takes minutes, so the clone's build serves if it is of the same version.
sqlite=node_modules/better-sqlite3
if cmp -s "$project/$sqlite/package.json" "$installed/$sqlite/package.json"; then
  install -D {"$project","$installed"}/$sqlite/build/Release/better_sqlite3.node
else
  (cd "$installed" && npm rebuild better-sqlite3)
fi

install -D "$project/test/hosts/systemd-guest.sh" "$root/opt/check/run"
cp -r "$project/examples/python" "$root/opt/check/example"
cat >"$root/etc/systemd/system/check.service" <<'END'
[Unit]
Wants=multi-user.target
After=multi-user.target
SuccessAction=poweroff-force
FailureAction=poweroff-force

[Service]
ExecStart=/opt/check/run
StandardOutput=tty
TTYPath=/dev/ttyS0
END
rm -f disk.img
mke2fs -q -t ext4 -d "$root" disk.img 2G

# With -icount the guest's clock counts instructions, so a slow or busy host trips none of the units' time limits.
timeout --foreground 1h qemu-system-x86_64 -accel tcg -icount shift=0 -smp 1 -m 2G -nodefaults -nic none -display none \
  -no-reboot -serial stdio -drive file=disk.img,format=raw,if=none,id=disk,cache=unsafe -device nvme,drive=disk,serial=1 \
  -kernel boot/vmlinuz-* -append "root=/dev/nvme0n1 rw console=ttyS0 quiet panic=-1 mitigations=off cryptomgr.notests \
    systemd.unit=check.service systemd.mask=getty.target systemd.mask=timers.target" </dev/null | tee console.log
grep -q "^All checks passed" console.log
