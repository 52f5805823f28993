#!/usr/bin/env bash
# Tries each way of getting rankwise, as a new user would: a fresh clone, the tarball, a git URL, and with no compiler.
set -euo pipefail
project=$(realpath "$(dirname "$0")/..")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
export XDG_CACHE_HOME=$work/cache npm_config_audit=false npm_config_fund=false

# Runs the installed command and library on two ranks, and checks the answer and whether the kernels were native.
check() {
  printf '0,1,0,7,0\n2,0,3,4,5\n4,0,0,6,7\n' >small.csv
  npx --no rankwise pca small.csv -k 1 -n 2 -o out --force --quiet 2>warnings
  test -s out/report.html
  cat >check.mjs <<'END'
import assert from 'node:assert';
import { readFileSync } from 'node:fs';
import { Matrix } from 'ml-matrix';
import { pca } from 'rankwise';

const model = await pca('small.csv', { k: 1, ranks: 2, onWarning() {} });
assert(model.components instanceof Matrix);
for (const { kernel, explainedVarianceRatio } of [model, JSON.parse(readFileSync('out/result.json'))]) {
  assert(Math.abs(explainedVarianceRatio[0] - 0.794393253223053) < 1e-14);
  assert.equal(kernel === 'js' ? 'js' : 'native', process.argv[2]);
}
END
  node check.mjs "$1"
}

empty_project() {
  mkdir "$work/$1"
  cd "$work/$1"
  echo '{}' >package.json
}

mkdir "$work/clone"
tar -C "$project" --exclude-vcs --exclude={node_modules,dist,.cache,./demo} -c . | tar -C "$work/clone" -x
cd "$work/clone"
git init --quiet
git add --all
git -c user.name=ci -c user.email=ci@example.invalid commit --quiet --message 'The tree under test'
npm start >/dev/null
test -s demo/cx/result.json
npm pack --silent --pack-destination "$work" >/dev/null

empty_project tarball
npm install --silent --ignore-scripts "$work"/rankwise-*.tgz
CC=/nonexistent check native
mkdir typed
cp node_modules/rankwise/examples/* "$work/clone/test/fixtures/released-types.mts" typed
"$work/clone/node_modules/.bin/tsx" "$work/clone/scripts/doc-snippets.ts" typed
"$work/clone/node_modules/.bin/tsc" --noEmit --strict --allowJs --checkJs --module nodenext --target es2022 \
  --typeRoots "$work/clone/node_modules/@types" --types node typed/*
echo "import { pca } from 'rankwise'; export const k: number = (await pca('small.csv', { k: 1 })).k;" >bare.mts
"$work/clone/node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2022 bare.mts

rm -r node_modules/rankwise/dist/native/*-*
CC=/nonexistent check js
test "$(grep -c 'TypeScript kernels' warnings)" = 1

empty_project git
npm install --silent "git+file://$work/clone"
CC=/nonexistent check native
echo 'Every way of installing works.'
