/* Living with OpenBLAS. It maps a buffer of 128 MB for each thread that is inside it, never returns if that
   fails, and aborts beyond a fixed number of them. So a program that fits limits how many enter at once. */
#ifndef TG_BLAS_H
#define TG_BLAS_H

#include <stdbool.h>

/* Call once, before other threads start. Keeps each call to one thread, since fits run side by side. With
   `reserve`, maps the callers' buffers now, while there is room. */
void tg_start_blas(unsigned callers, bool reserve);

/* Around each call. Leaving passes on the call's result. */
void tg_enter_blas(void);
int tg_leave_blas(int result);

/* The processor type that OpenBLAS chose its kernels for. */
const char *tg_blas_name(void);

#endif
