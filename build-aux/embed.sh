#!/bin/sh
# Prints C source that holds the given files as the table of common/base/resource.h.
set -eu

echo '#include "common/base/resource.h"'
n=0
for file; do
    echo "static const unsigned char file_${n}[] = {"
    echo "#embed \"$file\" suffix(,)"
    echo '0};'
    n=$((n + 1))
done

echo 'const resource_t resources[] = {'
n=0
for file; do
    echo "{\"$(basename "$file")\", (const char *)file_$n, sizeof file_$n - 1},"
    n=$((n + 1))
done
echo '{}};'
