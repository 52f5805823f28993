#!/usr/bin/env bash
# After a build: runs a PCA on the newest Node that is supported, and compiles the kernels for ARM.
set -euo pipefail
project=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

echo '{}' >package.json
npm install --silent --no-audit --no-fund node@24
printf '0,1,0,7,0\n2,0,3,4,5\n4,0,0,6,7\n' >small.csv
node_modules/.bin/node "$project/dist/cli.js" pca small.csv -k 1 -n 2 -o out --quiet
grep -q '0\.79439325322305' out/result.json
test -s out/report.html

sources=$project/kernels/native
for unit in 'kernels.c -DTABLE=table' 'sweep.c -DTABLE=table -DREAL=double' 'sweep.c -DTABLE=table -DREAL=float' addon.c call.c powers.c; do
  read -ra words <<<"$unit"
  aarch64-linux-gnu-gcc -std=gnu11 -O3 -fPIC -Wall -Wextra -Werror -DNAPI_VERSION=8 -include "$sources/old-glibc.h" \
    -I "$project/node_modules/node-api-headers/include" -c "$sources/${words[0]}" "${words[@]:1}" -o unit.o
done
echo 'It runs on Node 24, and its kernels compile for ARM.'
