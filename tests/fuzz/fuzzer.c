/* libFuzzer's entry points. FUZZ_TARGET in the environment chooses the parser. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

#include "core/linalg/blas.h"
#include "core/linalg/kernels.h"
#include "tests/fuzz/targets.h"

static fuzz_target *target;

int LLVMFuzzerInitialize(int *count, char ***arguments) {
    const char *name = getenv("FUZZ_TARGET");
    if (!name || !(target = find_fuzz_target(name))) {
        fputs("set FUZZ_TARGET to json, manifold, npy, table or surrogate\n", stderr);
        exit(EXIT_FAILURE);
    }
    tg_choose_kernels(NULL);
    tg_start_blas(1, false);
    return 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    target((tg_text){(const char *)data, (const char *)data + size});
    return 0;
}
