#!/bin/sh
# Runs the linters on all code and the type checkers on the source. The arguments are the compiler's include flags.
set -eu

files() { git ls-files --cached --others --exclude-standard "$@"; }

echo clang-format
files '*.c' '*.h' '*.cpp' | xargs clang-format --dry-run --Werror

echo clang-tidy
# The analyser's default of 225,000 steps for each function takes three times as long.
files '*.c' | xargs -P "$(nproc)" -I{} clang-tidy --quiet {} -- -std=c11 -fno-caret-diagnostics \
    -Xclang -analyzer-config -Xclang max-nodes=50000 "$@"
files '*.cpp' | xargs -I{} clang-tidy --quiet {} -- -std=c++17 -fno-caret-diagnostics "$@"

echo layers
if grep -rnE '#include "(manifolds|api|server)/' core || grep -rnE '#include "(api|server)/' manifolds ||
    grep -rn '#include "server/' api; then
    echo "Includes must run server -> api -> manifolds -> core." >&2
    exit 1
fi

echo flake8
files '*.py' | xargs /usr/bin/python3 -m flake8

echo mypy
/usr/bin/python3 -m mypy --cache-dir build/mypy

sh scripts/lint_js.sh
