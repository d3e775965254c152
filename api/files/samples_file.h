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

/* A sample's index among the rows that were sent, the skipped ones included. */
size_t tg_original_row(const tg_sample_set *set, size_t sample);

void tg_put_samples_file(tg_buffer *out, const tg_sample_set *set);

/* The set points into the file, which must come from the allocator. Its `inputs` and `value_size` are what
   the file must have. */
tg_status tg_open_samples_file(tg_buffer *file, tg_sample_set *set, tg_error *error);

/* The same for a fit's held-out predictions, with the sizes of its samples. */
void tg_put_held_out_file(tg_buffer *out, const tg_sample_set *set, const tg_held_out *held_out);
tg_status tg_open_held_out_file(tg_buffer *file, const tg_sample_set *set, tg_held_out *held_out,
                                tg_error *error);

#endif
