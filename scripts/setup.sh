#!/usr/bin/env bash
# Build .venv and install the package into it with the given extras, such as "fem,dev".
# PYTHON names the interpreter; otherwise one is looked for on PATH, in pyenv and in uv.
set -euo pipefail
cd "$(dirname "$0")/.."

fail() {
    echo "Set-up cannot go on: $*" >&2
    exit 1
}

# A pyenv shim can be on PATH and still not run, so each candidate is tried.
suitable() {
    "$1" -c '
import os, sys, sysconfig, ensurepip, venv
headers = os.path.join(sysconfig.get_paths()["include"], "Python.h")
sys.exit(sys.version_info < (3, 12) or not os.path.exists(headers))' 2>/dev/null
}

candidates() {
    if [ -n "${PYTHON:-}" ]; then
        echo "$PYTHON"
        return
    fi
    type -aP python3.12 python3.13 python3.14 python3 python || true
    printf '%s\n' "${PYENV_ROOT:-${HOME:-}/.pyenv}"/versions/*/bin/python3
    uv python find '>=3.12' 2>/dev/null || true
}

if [ "$(uname -sm)" != "Linux x86_64" ]; then
    fail "the dolfinx wheel is for Linux x86-64, and this is $(uname -sm).
Get dolfinx 0.11 from conda, Spack or Docker, and run 'pip install .' in that environment."
fi
libc=$(getconf GNU_LIBC_VERSION 2>/dev/null | cut -d' ' -f2 || true)
if [ "$(printf '%s\n' 2.34 "${libc:-0}" | sort -V | head -n1)" != 2.34 ]; then
    fail "the dolfinx wheel needs glibc 2.34 or later, and this system has ${libc:-none}.
Get dolfinx 0.11 from conda, Spack or Docker, and run 'pip install .' in that environment."
fi
compiler=${CC:-gcc}
if ! command -v "${compiler%% *}" >/dev/null; then
    fail "dolfinx compiles forms with a C compiler, and '$compiler' was not found.
Install one (on Debian or Ubuntu, 'apt install gcc'), or name it in CC."
fi

if ! suitable .venv/bin/python; then
    found=
    while read -r python; do
        if suitable "$python"; then
            found=$python
            break
        fi
    done < <(candidates)
    [ -n "$found" ] || fail "found no Python 3.12 or later with venv and its C headers${PYTHON:+ (tried $PYTHON)}.
Get one with 'uv python install 3.12', 'pyenv install 3.12' or
'apt install python3.12-venv python3.12-dev', or name it: make demo PYTHON=/path/to/python"
    echo "Building .venv with $found"
    "$found" -m venv --clear .venv
fi
echo "Installing tbgp-material[$1]"
.venv/bin/python -m pip install --quiet --editable ".[$1]"
