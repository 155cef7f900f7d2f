#!/bin/sh
# Installs the checkout, with the extras in the one argument, into .venv.
set -eu

if ! "$PYTHON" -c 'import sys; sys.exit(sys.version_info < (3, 11))'; then
    echo "error: pyfsfc needs Python 3.11 or later. Install one, and run: make PYTHON=/path/to/python" >&2
    exit 1
fi
if [ ! -x .venv/bin/pip ]; then
    # Debian and Ubuntu keep venv in a package of its own.
    if ! "$PYTHON" -c 'import ensurepip' 2>/dev/null && command -v apt-get >/dev/null; then
        as_root=$([ "$(id -u)" = 0 ] || echo sudo)
        echo "Installing python3-venv with ${as_root:+sudo }apt-get."
        $as_root apt-get update -qq
        $as_root apt-get install -qq -y python3-venv
    fi
    "$PYTHON" -m venv .venv
fi
echo "Installing $1 into .venv"
.venv/bin/pip install --quiet --editable "$1"
