#include "api/files/samples_file.h"

#define KIND "tangentd samples"
#define HELD_OUT_KIND "tangentd held-out samples"

enum { POINTS, VALUES, VALIDATION_POINTS, VALIDATION_VALUES, DROPPED, ARRAY_COUNT };
enum { PREDICTED = VALUES + 1, HELD_OUT_ARRAY_COUNT };

size_t tg_original_row(const tg_sample_set *set, size_t sample) {
    size_t low = 0, high = set->dropped_count;
    while (low < high) {
        size_t middle = (low + high) / 2;
        if (set->dropped[middle] <= (double)(sample + middle))
            low = middle + 1;
        else
            high = middle;
    }
    return sample + low;
}

static void list_arrays(const tg_sample_set *set, tg_stored_array *arrays) {
    arrays[POINTS] = (tg_stored_array){"points", TG_F64, set->fitted.count, set->inputs, set->fitted.points};
    arrays[VALUES] =
        (tg_stored_array){"values", TG_F64, set->fitted.count, set->value_size, set->fitted.values};
    arrays[VALIDATION_POINTS] = (tg_stored_array){"validation.points", TG_F64, set->validation.count,
                                                  set->inputs, set->validation.points};
    arrays[VALIDATION_VALUES] = (tg_stored_array){"validation.values", TG_F64, set->validation.count,
                                                  set->value_size, set->validation.values};
    arrays[DROPPED] = (tg_stored_array){"dropped", TG_F64, set->dropped_count, 1, set->dropped};
}

void tg_put_samples_file(tg_buffer *out, const tg_sample_set *set) {
    tg_stored_array arrays[ARRAY_COUNT];
    list_arrays(set, arrays);
    tg_put_safetensors(out, (tg_file_kind){KIND, 1}, "{}", arrays, ARRAY_COUNT);
}

/* The arrays come with the columns that they must have. `like` gives for each one that has as many rows. */
static tg_status open_arrays(tg_buffer *file, const char *kind, tg_stored_array *arrays, const size_t *like,
                             size_t count, tg_error *error) {
    tg_stored_array expected[ARRAY_COUNT];
    memcpy(expected, arrays, count * sizeof *arrays);
    tg_arena work = {0};
    tg_json description;
    tg_status status = tg_open_safetensors(&work, (tg_text){file->data, file->data + file->size},
                                           &(tg_file_kind){kind, 1}, arrays, count, &description, error);
    tg_arena_free(&work);
    for (size_t i = 0; i < count && status == TG_OK; i++)
        if (arrays[i].columns != expected[i].columns || arrays[i].rows != arrays[like[i]].rows ||
            (uintptr_t)arrays[i].data % sizeof(double))
            status = TG_FAIL(error, TG_BAD_FILE, "the array \"%s\" has the wrong shape", arrays[i].name);
    if (status != TG_BAD_FILE)
        return status;
    tg_error_append(error, " (the stored samples)");
    return error->status = TG_DAMAGED;
}

tg_status tg_open_samples_file(tg_buffer *file, tg_sample_set *set, tg_error *error) {
    static const size_t like[] = {POINTS, POINTS, VALIDATION_POINTS, VALIDATION_POINTS, DROPPED};
    tg_stored_array arrays[ARRAY_COUNT];
    list_arrays(set, arrays);
    TG_TRY(open_arrays(file, KIND, arrays, like, ARRAY_COUNT, error));
    set->fitted =
        (tg_samples){arrays[POINTS].rows, (double *)arrays[POINTS].data, (double *)arrays[VALUES].data};
    set->validation = (tg_samples){arrays[VALIDATION_POINTS].rows, (double *)arrays[VALIDATION_POINTS].data,
                                   (double *)arrays[VALIDATION_VALUES].data};
    set->dropped = (double *)arrays[DROPPED].data;
    set->dropped_count = arrays[DROPPED].rows;
    return TG_OK;
}

static void list_held_out_arrays(const tg_sample_set *set, const tg_held_out *held_out,
                                 tg_stored_array *arrays) {
    const tg_samples *samples = &held_out->samples;
    arrays[POINTS] = (tg_stored_array){"points", TG_F64, samples->count, set->inputs, samples->points};
    arrays[VALUES] = (tg_stored_array){"values", TG_F64, samples->count, set->value_size, samples->values};
    arrays[PREDICTED] =
        (tg_stored_array){"predicted", TG_F64, samples->count, set->value_size, held_out->predicted};
}

void tg_put_held_out_file(tg_buffer *out, const tg_sample_set *set, const tg_held_out *held_out) {
    tg_stored_array arrays[HELD_OUT_ARRAY_COUNT];
    list_held_out_arrays(set, held_out, arrays);
    tg_put_safetensors(out, (tg_file_kind){HELD_OUT_KIND, 1}, "{}", arrays, HELD_OUT_ARRAY_COUNT);
}

tg_status tg_open_held_out_file(tg_buffer *file, const tg_sample_set *set, tg_held_out *held_out,
                                tg_error *error) {
    static const size_t like[] = {POINTS, POINTS, POINTS};
    tg_stored_array arrays[HELD_OUT_ARRAY_COUNT];
    list_held_out_arrays(set, &(tg_held_out){0}, arrays);
    TG_TRY(open_arrays(file, HELD_OUT_KIND, arrays, like, HELD_OUT_ARRAY_COUNT, error));
    *held_out =
        (tg_held_out){{arrays[POINTS].rows, (double *)arrays[POINTS].data, (double *)arrays[VALUES].data},
                      (double *)arrays[PREDICTED].data};
    return TG_OK;
}
