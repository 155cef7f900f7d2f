#!/bin/sh
# Runs a command with the Python and the R that scripts/setup-tests.sh last set up.
set -eu

root=$(cd "$(dirname "$0")/.." && pwd)
[ -f "$root/build/stack" ] || { echo "error: nothing is set up yet. Run: make setup" >&2; exit 1; }
folder=$(cat "$root/build/stack")
# These would lead to another R, or to packages built for one.
[ "$folder" != .conda ] || unset R_HOME R_LIBS R_LIBS_SITE R_LIBS_USER
export PATH="$root/$folder/bin:$PATH" RETICULATE_PYTHON="$root/$folder/bin/python"
exec "$@"
