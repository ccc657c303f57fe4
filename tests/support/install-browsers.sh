#!/bin/sh
# Get the browsers that the tests drive, where that is possible.
# They come from Debian, if this is run as root. Debian has no geckodriver, so that comes from
# conda-forge into the folder given, if there is a micromamba. A test names what is still missing.
set -eu
tools=${1:-.venv/tools}
PATH=$PATH:$tools/bin

has() { command -v "$1" >/dev/null; }

if [ "$(id -u)" = 0 ] && has apt-get; then
    wanted=
    has chromium || has chromium-browser || has google-chrome || wanted=chromium
    has firefox-esr || wanted="$wanted firefox-esr"
    has WebKitWebDriver || wanted="$wanted webkit2gtk-driver"
    has Xvfb || wanted="$wanted xvfb"
    if [ -n "$wanted" ]; then
        apt-get -qq update
        # One at a time, since another system may lack some of these names.
        for package in $wanted; do
            DEBIAN_FRONTEND=noninteractive apt-get -qq install -y \
                -o DPkg::Lock::Timeout=120 "$package" >/dev/null || true
        done
    fi
fi

if has firefox-esr && ! has geckodriver && has micromamba; then
    [ -d "$tools/conda-meta" ] && verb=install || verb=create
    micromamba $verb --yes --quiet --prefix "$tools" --override-channels -c conda-forge geckodriver
fi
