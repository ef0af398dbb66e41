# shellcheck shell=bash
# quietly TITLE COMMAND...: appends the command's output to the file $log, if that is set, and shows it on failure.
quietly() {
  echo "$1"
  if [ -z "${log:-}" ]; then
    "${@:2}"
    return
  fi
  local first_line status=0
  first_line=$(($(wc -l <"$log") + 1))
  if [ -t 1 ]; then
    (set -o pipefail && "${@:2}" 2>&1 | tee -a "$log" | show_latest_line) || status=$?
  else
    "${@:2}" >>"$log" 2>&1 || status=$?
  fi
  if [ $status -ne 0 ]; then
    tail -n "+$first_line" "$log" >&2
    echo "That step failed. The whole output is in $log" >&2
  fi
  return $status
}

show_latest_line() {
  local line
  while read -r line; do
    printf '\r  %.70s\033[K' "$line"
  done
  printf '\r\033[K'
}
