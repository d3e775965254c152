#include "core/shape.h"

#include <math.h>
#include <stdio.h>

#include "core/base/memory.h"

tg_shape tg_array_shape(size_t rows, size_t columns, size_t depth) {
    tg_shape shape = {.dims = {rows, columns, depth}};
    while (shape.rank < 3 && shape.dims[shape.rank] > 0)
        shape.rank++;
    shape.size = tg_product(shape.dims, shape.rank);
    return shape;
}

tg_shape tg_list_shape(const tg_shape *parts, size_t count) {
    tg_shape shape = {.part_count = count, .parts = parts};
    for (size_t i = 0; i < count; i++)
        shape.size = tg_plus(shape.size, parts[i].size);
    return shape;
}

tg_shape tg_variant_shape(const tg_shape *shape) {
    size_t n = shape->dims[0];
    switch (shape->variant) {
    case TG_HOMOGENEOUS:
        return tg_array_shape(n + 1, n + 1, 0);
    case TG_TRIANGLE:
        return tg_array_shape(n * (n + 1) / 2, 0, 0);
    case TG_DIAGONAL:
        return tg_array_shape(n, 0, 0);
    case TG_NO_VARIANT:
        break;
    }
    tg_shape same = *shape;
    for (size_t i = 0; i < shape->part_count; i++)
        same.size = same.size - shape->parts[i].size + tg_variant_shape(&shape->parts[i]).size;
    return same;
}

static tg_status check_last_row(const double *row, size_t n, tg_error *error) {
    for (size_t j = 0; j <= n; j++)
        if (!(fabs(row[j] - (j == n)) <= 1e-6))
            return TG_FAIL(error, TG_OFF_MANIFOLD,
                           "the last row of a homogeneous matrix must be (0, ..., 0, 1), not %s",
                           tg_point_label(row, n + 1).text);
    return TG_OK;
}

tg_status tg_expand_variant(const tg_shape *shape, const double *variant, double *value, tg_error *error) {
    for (size_t i = 0; i < shape->part_count; i++) {
        TG_TRY(tg_expand_variant(&shape->parts[i], variant, value, error));
        variant += tg_variant_shape(&shape->parts[i]).size;
        value += shape->parts[i].size;
    }
    size_t n = shape->dims[0];
    if (shape->variant == TG_TRIANGLE || shape->variant == TG_DIAGONAL) {
        for (size_t i = 0; i < n; i++)
            for (size_t j = i; j < n; j++)
                value[i * n + j] = value[j * n + i] =
                    i == j || shape->variant == TG_TRIANGLE ? *variant++ : 0;
    } else if (shape->part_count == 0) {
        tg_copy(value, variant, shape->size);
    }
    return shape->variant == TG_HOMOGENEOUS ? check_last_row(variant + shape->size, n, error) : TG_OK;
}

static void append(tg_label *label, const char *text) {
    size_t used = strlen(label->text);
    snprintf(label->text + used, sizeof label->text - used, "%s", text);
}

tg_label tg_shape_label(const tg_shape *shape) {
    tg_label label = {""};
    for (size_t i = 0; i < shape->part_count; i++) {
        append(&label, i ? ", " : "[");
        append(&label, tg_shape_label(&shape->parts[i]).text);
    }
    for (size_t axis = 0; axis < shape->rank; axis++) {
        char dim[24];
        snprintf(dim, sizeof dim, "[%zu]", shape->dims[axis]);
        append(&label, dim);
    }
    append(&label, shape->part_count ? "]" : shape->rank ? "" : "number");
    return label;
}
