#include "core/linalg/blas.h"

#include <cblas.h>
#include <semaphore.h>

enum { MOST_CALLERS = 48 };

/* OpenBLAS exports its buffer pool without a header. */
void *blas_memory_alloc(int position);
void blas_memory_free(void *buffer);

static sem_t places;
static bool is_limited;

void tg_start_blas(unsigned callers, bool reserve) {
    void *buffers[MOST_CALLERS];
    callers = callers < MOST_CALLERS ? callers : MOST_CALLERS;
    openblas_set_num_threads(1);
    for (unsigned i = 0; reserve && i < callers; i++)
        buffers[i] = blas_memory_alloc(0);
    for (unsigned i = 0; reserve && i < callers; i++)
        blas_memory_free(buffers[i]);
    is_limited = sem_init(&places, 0, callers) == 0;
}

void tg_enter_blas(void) {
    while (is_limited && sem_wait(&places) != 0)
        continue;
}

int tg_leave_blas(int result) {
    if (is_limited)
        sem_post(&places);
    return result;
}

const char *tg_blas_name(void) {
    return openblas_get_corename();
}
