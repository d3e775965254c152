#!/bin/sh
# Usage: run.sh FOLDER SECONDS TARGET...
# Runs FOLDER/fuzzer on each target. Its corpus, its log and any input that fails stay in FOLDER.
set -eu
folder=$1 seconds=$2
shift 2
export OPENBLAS_NUM_THREADS=1

if [ ! -d "$folder/corpus" ]; then
    make --no-print-directory -j"$(nproc)" build/tangentd # It fits the surrogates that serve as seeds.
    "${PYTHON:-/usr/bin/python3}" -m tests.fuzz.seeds "$folder/corpus"
fi
status=0
for target; do
    if FUZZ_TARGET=$target "$folder/fuzzer" -max_total_time="$seconds" -max_len=16384 -timeout=20 \
        -malloc_limit_mb=256 -artifact_prefix="$folder/$target-" "$folder/corpus/$target" \
        2>"$folder/$target.log"; then
        echo "$target: $(tail -n 1 "$folder/$target.log")"
    else
        echo "$target: FAILED"
        grep -v '^#[0-9]' "$folder/$target.log" | head -n 60
        status=1
    fi
done
exit $status
