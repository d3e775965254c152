#include "api/files/samples_file.h"

#define KIND "tangentd samples"

enum { POINTS, VALUES, VALIDATION_POINTS, VALIDATION_VALUES, DROPPED, ARRAY_COUNT };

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

tg_status tg_open_samples_file(tg_buffer *file, tg_sample_set *set, tg_error *error) {
    tg_stored_array expected[ARRAY_COUNT], arrays[ARRAY_COUNT];
    list_arrays(set, expected);
    list_arrays(set, arrays);
    tg_arena work = {0};
    tg_json description;
    tg_status status =
        tg_open_safetensors(&work, (tg_text){file->data, file->data + file->size}, &(tg_file_kind){KIND, 1},
                            arrays, ARRAY_COUNT, &description, error);
    tg_arena_free(&work);
    for (size_t i = 0; i < ARRAY_COUNT && status == TG_OK; i++)
        if (arrays[i].columns != expected[i].columns || (i % 2 && arrays[i].rows != arrays[i - 1].rows) ||
            (uintptr_t)arrays[i].data % sizeof(double))
            status = TG_FAIL(error, TG_BAD_FILE, "the array \"%s\" has the wrong shape", arrays[i].name);
    if (status == TG_BAD_FILE) {
        tg_error_append(error, " (the stored samples)");
        return error->status = TG_DAMAGED;
    }
    TG_TRY(status);
    set->fitted =
        (tg_samples){arrays[POINTS].rows, (double *)arrays[POINTS].data, (double *)arrays[VALUES].data};
    set->validation = (tg_samples){arrays[VALIDATION_POINTS].rows, (double *)arrays[VALIDATION_POINTS].data,
                                   (double *)arrays[VALIDATION_VALUES].data};
    set->dropped = (double *)arrays[DROPPED].data;
    set->dropped_count = arrays[DROPPED].rows;
    return TG_OK;
}
