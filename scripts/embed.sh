#!/bin/sh
# Prints the C source of tg_embedded_files, which holds the files named as arguments.
set -eu
echo '#include "server/embedded.h"'
index=0
for path in "$@"; do
    printf '__asm__(".section .rodata\\nfile%d: .incbin \\"%s\\"\\n.byte 0\\n.previous");\n' "$index" "$path"
    printf 'extern const char file%d[] __attribute__((visibility("hidden")));\n' "$index"
    index=$((index + 1))
done
echo 'const tg_embedded_file tg_embedded_files[] = {'
index=0
for path in "$@"; do
    printf '    {"%s", file%d, %d},\n' "$path" "$index" "$(wc -c <"$path")"
    index=$((index + 1))
done
echo '    {0}};'
