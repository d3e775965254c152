/* The samples that a job was given, or that a surrogate was fitted to, as they arrived. */
#ifndef TG_SAMPLES_FILE_H
#define TG_SAMPLES_FILE_H

#include "api/files/safetensors.h"
#include "core/samples.h"

typedef struct {
    size_t inputs, value_size;
    tg_samples fitted, validation;
    double *dropped; /* the indices of the rows that `skip_invalid` left out, ascending */
    size_t dropped_count;
} tg_sample_set;

void tg_put_samples_file(tg_buffer *out, const tg_sample_set *set);

/* The set points into the file, which must come from the allocator. Its `inputs` and `value_size` are what
   the file must have. */
tg_status tg_open_samples_file(tg_buffer *file, tg_sample_set *set, tg_error *error);

#endif
