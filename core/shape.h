/* The nested shape of a value: an array of up to three axes, or a list of other shapes. */
#ifndef TG_SHAPE_H
#define TG_SHAPE_H

#include "core/base/status.h"

/* A second way to write an array, accepted on input. */
typedef enum {
    TG_NO_VARIANT,
    TG_HOMOGENEOUS, /* with a last row (0, ..., 0, 1) */
    TG_TRIANGLE,    /* the upper triangle of a symmetric matrix, row by row */
    TG_DIAGONAL,    /* the diagonal of a diagonal matrix */
} tg_variant;

typedef struct tg_shape {
    size_t size; /* of the flat form */
    size_t rank; /* 0 for a bare number, and for a list of parts */
    size_t dims[3];
    tg_variant variant;
    size_t part_count;
    const struct tg_shape *parts;
} tg_shape;

/* A `columns` or `depth` of 0 leaves that axis out, and `rows` of 0 gives a bare number. */
tg_shape tg_array_shape(size_t rows, size_t columns, size_t depth);
tg_shape tg_list_shape(const tg_shape *parts, size_t count);

/* The shape with every array in its variant. Of a list, only the size is meaningful. */
tg_shape tg_variant_shape(const tg_shape *shape);

/* Turns the flat form of the variant into that of the shape itself. */
tg_status tg_expand_variant(const tg_shape *shape, const double *variant, double *value, tg_error *error);

/* As "[3][3]" or "[number, [4], [5]]". */
tg_label tg_shape_label(const tg_shape *shape);

#endif
