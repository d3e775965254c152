#include "core/linalg/kernels.h"

#include <string.h>

extern const tg_kernels tg_kernels_avx512, tg_kernels_avx2, tg_kernels_portable;

const tg_kernels *const tg_kernel_variants[] = {
#ifdef __x86_64__
    &tg_kernels_avx512, &tg_kernels_avx2,
#endif
    &tg_kernels_portable, NULL};

const tg_kernels *tg_kernel = &tg_kernels_portable;

bool tg_choose_kernels(const char *variant) {
    for (const tg_kernels *const *candidate = tg_kernel_variants; *candidate; candidate++) {
        if ((*candidate)->supported() && (!variant || strcmp(variant, (*candidate)->name) == 0)) {
            tg_kernel = *candidate;
            return true;
        }
    }
    return false;
}
