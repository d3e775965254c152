/* NumPy's .npy files, format versions 1 to 3. */
#ifndef TG_NPY_H
#define TG_NPY_H

#include "api/text/buffer.h"
#include "api/text/encoding.h"
#include "core/shape.h"

enum { TG_MOST_AXES = 32 };

/* Doubles in row-major order. A complex array gains a last axis of (re, im). */
typedef struct {
    size_t rank, dims[TG_MOST_AXES + 1], size;
    double *x;
    bool is_time; /* datetime64, as Unix seconds */
} tg_array;

bool tg_is_npy(tg_text file);
tg_status tg_read_npy(tg_arena *arena, tg_text file, tg_array *array, tg_error *error);

/* How many numbers that would give; 0 if it would fail. */
size_t tg_npy_size(tg_text file);

/* Sees the array as a list of values of the shape: nested or flat, or its variant, which is then expanded
   into the arena. `count` is how many there must be, which lets several leading axes stand for a grid; 0 for
   any number. */
tg_status tg_rows_of(tg_arena *arena, const tg_array *array, const tg_shape *shape, size_t *count,
                     double **rows, tg_error *error);

/* Begins a file of float64, and returns the aligned room for its numbers; NULL when memory runs out. */
double *tg_put_npy(tg_buffer *out, size_t rows, size_t columns);

#endif
