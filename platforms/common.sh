# What the scripts in this folder share. They run on Debian 12 for x86-64, and need micromamba on the PATH.
# shellcheck shell=bash
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

# Compilers, interpreters and Wine's drive take several gigabytes, and are kept for the next run.
tools=${SCCS_TOOLS:-${XDG_CACHE_HOME:-$HOME/.cache}/sccs-fast}
mkdir -p "$tools"

fail() {
  echo "error: $*" >&2
  exit 2
}

debian_packages() {
  dpkg -s "$@" >/dev/null 2>&1 && return
  local sudo=()
  [ "$(id -u)" = 0 ] || sudo=(sudo)
  "${sudo[@]}" apt-get update -qq
  "${sudo[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "$@" >/dev/null
}

# Makes the conda-forge environment $tools/$1 from the other arguments, unless it has been made from them before.
conda_environment() {
  local folder=$tools/$1
  shift
  [ "$(cat "$folder.made" 2>/dev/null)" = "$*" ] && return
  command -v micromamba >/dev/null || fail "micromamba is not on the PATH; it installs the compilers and interpreters"
  rm -rf "$folder" "$folder.made"
  micromamba create --quiet --yes --prefix "$folder" --override-channels --channel conda-forge "$@"
  echo "$*" >"$folder.made"
}

# Puts these packages from PyPI on the PATH.
python_tools() {
  [ -x "$tools/python/bin/pip" ] || "${PYTHON:-python3}" -m venv "$tools/python"
  "$tools/python/bin/pip" install --quiet --disable-pip-version-check "$@"
  PATH=$tools/python/bin:$PATH
}
