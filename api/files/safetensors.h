/* The container of every stored file: the safetensors layout, with a kind, a format version and a checksum in
   its metadata. docs/format.md describes it. */
#ifndef TG_SAFETENSORS_H
#define TG_SAFETENSORS_H

#include "api/text/buffer.h"
#include "api/text/json_read.h"

typedef struct {
    const char *name;
    int version;
} tg_file_kind;

typedef enum { TG_F64, TG_I32 } tg_dtype;

/* Every array has two axes. Once read, `data` points into the file and need not be aligned. */
typedef struct {
    const char *name;
    tg_dtype dtype;
    size_t rows, columns;
    const void *data;
} tg_stored_array;

/* List the F64 arrays first, so that each array is aligned. */
void tg_put_safetensors(tg_buffer *out, tg_file_kind kind, const char *description,
                        const tg_stored_array *arrays, size_t count);

/* Checks the file, and finds the arrays that have their names and types filled in. The description is put in
   the arena, as checked JSON. The kind's version is the newest to accept, and becomes the file's. */
tg_status tg_open_safetensors(tg_arena *arena, tg_text file, tg_file_kind *kind, tg_stored_array *arrays,
                              size_t count, tg_json *description, tg_error *error);

#endif
