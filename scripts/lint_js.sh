#!/bin/sh
# Lints and type-checks all JavaScript. With --fix, it mends what it can and regenerates the client's declarations.
set -eu
cd "$(dirname "$0")/.."

# Debian's are too old for this syntax. These run on Node 18.18 and later.
packages="eslint@9.39.1 @eslint/js@9.39.1 globals@16.5.0 typescript@5.9.3"
folder=build/js-lint
bin=$folder/node_modules/.bin
client=api/clients/js

if [ "$(cat $folder/installed 2>/dev/null)" != "$packages" ]; then
    mkdir -p $folder
    # shellcheck disable=SC2086
    npm install --prefix $folder --save-exact --no-package-lock --ignore-scripts --no-audit --no-fund $packages
    echo "$packages" >$folder/installed
fi

$bin/tsc $client/tangentd.js --allowJs --checkJs --strict --target es2022 --module nodenext --typeRoots $folder/none \
    --declaration --emitDeclarationOnly --outDir $folder
if [ "${1-}" = --fix ]; then
    cp $folder/tangentd.d.ts $client/
elif ! diff -u $client/tangentd.d.ts $folder/tangentd.d.ts; then
    echo "$client/tangentd.d.ts is out of date; run scripts/lint_js.sh --fix" >&2
    exit 1
fi
$bin/tsc --project server/dashboard
$bin/eslint --max-warnings 0 "$@" .
