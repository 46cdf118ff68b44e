#!/bin/sh
# Usage: installed_library.sh BINDIR PKGCONFIGDIR EXAMPLESDIR
# Builds the installed C example with pkg-config alone, and checks that it gives lem replay's digest.
set -eu

bindir=$1
export PKG_CONFIG_LIBDIR="$2"
examples=$3
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

# lem itself is C23, but its header must serve hosts that are written in older C.
# shellcheck disable=SC2046,SC2086 # these are lists of flags
${CC:-cc} ${CFLAGS-} -std=c99 -Wall -Wextra -Werror -o replay "$examples/replay.c" \
    $("${PKG_CONFIG:-pkg-config}" --cflags --libs lem)
"$bindir/lem" init town --participants 8 --days 1 --no-credentials >/dev/null
ours=$(LD_LIBRARY_PATH="$2/.." ./replay town/scenario.yaml | grep '^digest ')
test "$ours" = "$("$bindir/lem" replay town/scenario.yaml | grep '^digest ')"
echo "The example on the installed library gave the digest of lem replay."
