#!/usr/bin/env bash
# Tries the README's two commands on a fresh Debian, as root and with debootstrap:
#
#   scripts/try_debian.sh bookworm|trixie [FOLDER]
#
# It copies the files that git tracks, as they are in the working tree. The system stays in FOLDER if you name one,
# and a later call then starts from its packages and its compiler cache. MIRROR replaces Debian's own.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
# shellcheck source=scripts/packages.sh
source "$root/scripts/packages.sh"
if [ $# -lt 1 ] || [ "$(id -u)" != 0 ]; then
  sed -n '2,7s/^# \?//p' "$0"
  exit 1
fi

system=${2:-$(mktemp -d)}
[ $# -gt 1 ] || trap 'rm -rf --one-file-system "$system"' EXIT
install_missing debootstrap git
[ -e "$system/etc/debian_version" ] || debootstrap --variant=minbase "$1" "$system" ${MIRROR:+"$MIRROR"}
cp /etc/hosts /etc/resolv.conf "$system/etc"
rm -rf "${system:?}/adafac"
mkdir "$system/adafac"
git -C "$root" ls-files -z | tar -C "$root" --null --files-from=- --create | tar -C "$system/adafac" --extract

# The mounts end with their namespace, whatever happens.
# shellcheck disable=SC2016
unshare --mount sh -ec '
  for folder in proc sys dev; do mount --rbind "/$folder" "$1/$folder"; done
  chroot "$1" env -i PATH=/usr/sbin:/usr/bin HOME=/root CMAKE_ARGS=-DADAFAC_WARNINGS_AS_ERRORS=ON \
    sh -ec "cd /adafac; ./quickstart run; ./quickstart test"' sh "$system"
echo "Both commands pass on Debian $(cat "$system/etc/debian_version")."
