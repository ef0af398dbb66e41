# shellcheck shell=bash
# shellcheck source=scripts/quietly.sh
source "$(dirname "${BASH_SOURCE[0]}")/quietly.sh"

# install_missing PACKAGE...: installs the Debian packages that are not there yet.
install_missing() {
  if ! command -v apt-get >/dev/null; then
    echo "This system has no apt-get, so it must already have the equivalents of: $*" >&2
    return
  fi
  local missing=() as_root=() package
  for package in "$@"; do
    [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
  done
  [ ${#missing[@]} -gt 0 ] || return 0
  [ "$(id -u)" = 0 ] || as_root=(sudo)

  # A prompt for the password must not be overwritten by the installer's progress.
  "${as_root[@]}" true
  quietly "Updating the list of packages" "${as_root[@]}" apt-get update -qq
  quietly "Installing ${missing[*]}" \
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "${missing[@]}"
}
