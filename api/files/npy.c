#include "api/files/npy.h"

#include <math.h>
#include <stdio.h>

#define MAGIC "\x93NUMPY"
enum { MAGIC_SIZE = 6, LONGEST_HEADER = 4096, WRITTEN_HEADER = 128 };

typedef struct {
    char kind; /* f, i, u, or M for times */
    int64_t tick_seconds, ticks_per_second;
    size_t size;
    bool swapped, is_complex, fortran;
} layout;

bool tg_is_npy(tg_text file) {
    return file.end - file.at >= MAGIC_SIZE && memcmp(file.at, MAGIC, MAGIC_SIZE) == 0;
}

/* The text after `key` and its colon in the header, which is a Python dictionary. */
static const char *value_of(const char *header, const char *key) {
    const char *at = strstr(header, key);
    if (!at || at == header || !strchr("'\"", at[-1]))
        return "";
    at += strlen(key);
    return at + strspn(at, "'\"") + strspn(at + strspn(at, "'\""), " :");
}

/* `unit` is what follows M8. Months and years have no one length. */
static bool read_time_unit(const char *unit, layout *stored) {
    static const struct {
        const char *name;
        int64_t seconds, per_second;
    } units[] = {{"[D]", 86400, 1}, {"[h]", 3600, 1},     {"[m]", 60, 1},         {"[s]", 1, 1},
                 {"[ms]", 1, 1000}, {"[us]", 1, 1000000}, {"[ns]", 1, 1000000000}};
    for (size_t i = 0; i < TG_COUNT(units); i++) {
        if (strncmp(unit, units[i].name, strlen(units[i].name)) == 0) {
            stored->tick_seconds = units[i].seconds;
            stored->ticks_per_second = units[i].per_second;
        }
    }
    return stored->ticks_per_second > 0;
}

static tg_status read_dtype(const char *header, layout *stored, tg_error *error) {
    const char *descr = value_of(header, "descr");
    char order = 0, quote = 0, digits[3] = "";
    sscanf(descr, "%*1['\"]%c%c%2[0-9]%c", &order, &stored->kind, digits, &quote);
    stored->size = strtoul(digits, NULL, 10);
    if (stored->kind == 'O')
        return TG_FAIL(error, TG_BAD_FILE,
                       "the .npy file holds Python objects; save an array of numbers, as with np.asarray(x, "
                       "dtype=float)");
    stored->swapped = order == '>';
    if (stored->kind == 'M' && stored->size == 8 && quote == '[' &&
        read_time_unit(strchr(descr, '['), stored))
        return TG_OK;
    stored->is_complex = stored->kind == 'c';
    if (stored->is_complex) {
        stored->kind = 'f';
        stored->size /= 2;
    }
    bool sized = stored->size == 4 || stored->size == 8 ||
                 (stored->kind != 'f' && (stored->size == 1 || stored->size == 2));
    if (!order || !strchr("<>|=", order) || !stored->kind || !strchr("fiu", stored->kind) || !sized ||
        (quote != '\'' && quote != '"'))
        return TG_FAIL(error, TG_BAD_FILE,
                       "the .npy file has the type %.*s; it takes float64, float32, complex numbers, "
                       "integers or datetime64",
                       (int)tg_min(strcspn(descr, ",\n"), 40), descr);
    return TG_OK;
}

static tg_status read_header(const char *header, layout *stored, tg_array *array, tg_error *error) {
    TG_TRY(read_dtype(header, stored, error));
    const char *order = value_of(header, "fortran_order"), *at = value_of(header, "shape");
    stored->fortran = strncmp(order, "True", 4) == 0;
    bool good = (stored->fortran || strncmp(order, "False", 5) == 0) && *at++ == '(';
    while (good && *(at += strspn(at, " ")) != ')') {
        char *end;
        good = *at >= '0' && *at <= '9' && array->rank < TG_MOST_AXES;
        array->dims[array->rank++] = strtoull(at, &end, 10);
        at = end + strspn(end, "L ");
        at += *at == ',';
    }
    return good ? TG_OK : TG_FAIL(error, TG_MALFORMED, "the .npy header has no readable shape or order");
}

/* Rounded as the same time is when it is read from text. */
static double seconds_of(int64_t ticks, const layout *stored) {
    if (ticks == INT64_MIN) /* NaT */
        return NAN;
    int64_t each = stored->ticks_per_second, rest = (ticks % each + each) % each,
            whole = ticks / each - (ticks % each < 0);
    return (double)whole * (double)stored->tick_seconds + (double)rest / (double)each;
}

static double decode(const char *bytes, const layout *stored) {
    uint64_t bits = 0;
    memcpy(&bits, bytes, stored->size);
    unsigned unused = 64 - 8 * (unsigned)stored->size;
    if (stored->swapped)
        bits = __builtin_bswap64(bits) >> unused;
    if (stored->kind == 'M')
        return seconds_of((int64_t)bits, stored);
    if (stored->kind != 'f')
        return stored->kind == 'u' ? (double)bits : (double)((int64_t)(bits << unused) >> unused);
    union {
        uint64_t bits;
        double wide;
        float narrow;
    } number = {bits};
    return stored->size == 8 ? number.wide : number.narrow;
}

static void convert(const char *data, const layout *stored, const tg_array *array) {
    size_t parts = stored->is_complex ? 2 : 1, index[TG_MOST_AXES] = {0}, strides[TG_MOST_AXES], offset = 0;
    if (stored->kind == 'f' && stored->size == 8 && !stored->swapped && !stored->fortran) {
        memcpy(array->x, data, array->size * sizeof(double));
        return;
    }
    for (size_t step = 0, stride = parts * stored->size; step < array->rank; step++) {
        size_t axis = stored->fortran ? step : array->rank - 1 - step;
        strides[axis] = stride;
        stride *= array->dims[axis];
    }
    for (size_t i = 0; i < array->size; i += parts) {
        for (size_t part = 0; part < parts; part++)
            array->x[i + part] = decode(data + offset + part * stored->size, stored);
        for (size_t axis = array->rank; axis-- > 0;) {
            offset += strides[axis];
            if (++index[axis] < array->dims[axis])
                break;
            offset -= strides[axis] * array->dims[axis];
            index[axis] = 0;
        }
    }
}

/* All but the numbers, at which it leaves the file. */
static tg_status read_opening(tg_text *rest, layout *stored, tg_array *array, tg_error *error) {
    tg_text file = *rest;
    size_t size = (size_t)(file.end - file.at), length = 0;
    if (!tg_is_npy(file) || size < MAGIC_SIZE + 6)
        return TG_FAIL(error, TG_MALFORMED, "this is not a .npy file%s",
                       size >= 2 && memcmp(file.at, "PK", 2) == 0 ? " but a zip archive, such as .npz" : "");
    unsigned version = (unsigned char)file.at[MAGIC_SIZE];
    if (version < 1 || version > 3)
        return TG_FAIL(error, TG_BAD_FILE, "the .npy file has format version %u; versions 1 to 3 are read",
                       version);
    size_t start = MAGIC_SIZE + 2 + (version == 1 ? 2 : 4);
    memcpy(&length, file.at + MAGIC_SIZE + 2, start - MAGIC_SIZE - 2);
    if (length > size - start)
        return TG_FAIL(error, TG_MALFORMED, "the .npy file is cut short within its header");
    char header[LONGEST_HEADER];
    snprintf(header, sizeof header, "%.*s", (int)tg_min(length, LONGEST_HEADER - 1), file.at + start);
    *array = (tg_array){0};
    TG_TRY(read_header(header, stored, array, error));
    array->size = tg_times(tg_product(array->dims, array->rank), stored->is_complex ? 2 : 1);
    size_t bytes = size - start - length;
    if (tg_times(array->size, stored->size) != bytes)
        return TG_FAIL(error, TG_MALFORMED,
                       "the .npy header's shape has the size %.4g bytes, but %zu bytes follow it",
                       (double)array->size * (double)stored->size, bytes);
    rest->at += start + length;
    return TG_OK;
}

size_t tg_npy_size(tg_text file) {
    tg_array array;
    tg_error ignored;
    return read_opening(&file, &(layout){0}, &array, &ignored) == TG_OK ? array.size : 0;
}

tg_status tg_read_npy(tg_arena *arena, tg_text file, tg_array *array, tg_error *error) {
    layout stored = {0};
    TG_TRY(read_opening(&file, &stored, array, error));
    if (!(array->x = tg_doubles(arena, array->size)))
        return TG_OUT_OF_MEMORY(error);
    convert(file.at, &stored, array);
    array->is_time = stored.kind == 'M';
    if (stored.is_complex)
        array->dims[array->rank++] = 2;
    return TG_OK;
}

static bool ends_in(const tg_array *array, size_t first, const tg_shape *shape);

/* Whether axis `first` runs over the shape's parts, which must then be alike. */
static bool ends_in_parts(const tg_array *array, size_t first, const tg_shape *shape) {
    bool matches = first < array->rank && array->dims[first] == shape->part_count;
    for (size_t i = 0; matches && i < shape->part_count; i++) {
        tg_shape variant = tg_variant_shape(&shape->parts[i]);
        matches = ends_in(array, first + 1, &shape->parts[i]) || ends_in(array, first + 1, &variant);
    }
    return matches;
}

/* Whether the axes from `first` on are the shape's, nested or flat; axes of length 1 do not matter. */
static bool ends_in(const tg_array *array, size_t first, const tg_shape *shape) {
    size_t own = 0, long_axes = 0;
    bool nested = true;
    for (size_t axis = first; axis < array->rank; axis++) {
        if (array->dims[axis] == 1)
            continue;
        while (own < shape->rank && shape->dims[own] == 1)
            own++;
        nested = nested && own < shape->rank && shape->dims[own++] == array->dims[axis];
        long_axes++;
    }
    return tg_product(array->dims + first, array->rank - first) == shape->size &&
           (nested || long_axes <= 1 || ends_in_parts(array, first, shape));
}

static bool holds(const tg_array *array, const tg_shape *shape, size_t count) {
    for (size_t first = 1; first <= (count ? array->rank : tg_min(array->rank, 1)); first++)
        if ((count == 0 || tg_product(array->dims, first) == count) && ends_in(array, first, shape))
            return true;
    return false;
}

tg_status tg_rows_of(tg_arena *arena, const tg_array *array, const tg_shape *shape, size_t *count,
                     double **rows, tg_error *error) {
    tg_shape variant = tg_variant_shape(shape);
    if (holds(array, shape, *count)) {
        *count = array->size / shape->size;
        *rows = array->x;
        return TG_OK;
    }
    if (!holds(array, &variant, *count)) {
        tg_error_set(error, TG_WRONG_SHAPE, "", "the array has the shape ");
        for (size_t axis = 0; axis < array->rank; axis++)
            tg_error_append(error, "[%zu]", array->dims[axis]);
        tg_error_append(error, *count ? ", and should hold %zu rows" : ", and should hold rows", *count);
        tg_error_append(error, " of the shape %s, or of %zu numbers flat", tg_shape_label(shape).text,
                        shape->size);
        tg_shape transposed = tg_array_shape(shape->dims[1], shape->dims[0], 0);
        if (shape->rank == 2 && holds(array, &transposed, *count))
            tg_error_append(error, "; each looks transposed");
        return TG_WRONG_SHAPE;
    }
    *count = array->size / variant.size;
    if (!(*rows = tg_doubles(arena, tg_times(*count, shape->size))))
        return TG_OUT_OF_MEMORY(error);
    for (size_t i = 0; i < *count; i++) {
        const double *given = array->x + i * variant.size;
        tg_status status = tg_expand_variant(shape, given, *rows + i * shape->size, error);
        /* A missing row stays one, for whoever reports those. */
        if (status != TG_OK && !isnan(given[0]))
            return tg_within(status, error, "[%zu]", i);
    }
    return TG_OK;
}

double *tg_put_npy(tg_buffer *out, size_t rows, size_t columns) {
    size_t bytes = tg_plus(WRITTEN_HEADER, tg_times(tg_times(rows, columns), sizeof(double)));
    char *room = tg_room_in(out, bytes);
    if (!room)
        return NULL;
    static const char opening[] = MAGIC "\x01\x00\x76\x00";
    memcpy(room, opening, sizeof opening - 1);
    size_t used = sizeof opening - 1;
    used +=
        (size_t)snprintf(room + used, WRITTEN_HEADER - used,
                         "{'descr': '<f8', 'fortran_order': False, 'shape': (%zu, %zu), }", rows, columns);
    memset(room + used, ' ', WRITTEN_HEADER - 1 - used);
    room[WRITTEN_HEADER - 1] = '\n';
    out->size += bytes;
    return (double *)(room + WRITTEN_HEADER);
}
