#!/bin/sh
# Gets Chromium, in which a test opens the report. Where that cannot be done, the test says what it needs.
set -eu

for name in chromium chromium-browser google-chrome; do
    if command -v "$name" >/dev/null; then exit 0; fi
done
as_root=$([ "$(id -u)" = 0 ] || echo sudo)
command -v apt-get >/dev/null && command -v "${as_root:-true}" >/dev/null || exit 0
echo "Installing Chromium with ${as_root:+sudo }apt-get."
$as_root apt-get update -qq &&
    $as_root env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends chromium >/dev/null ||
    echo "warning: Chromium could not be installed." >&2
