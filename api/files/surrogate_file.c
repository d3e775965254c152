#include "api/files/surrogate_file.h"

#include "api/euler_ranges.h"
#include "api/files/first_format.h"
#include "api/manifold_spec.h"
#include "api/text/json_write.h"
#include "core/bound/extent.h"
#include "core/evaluate/prepare.h"
#include "core/guide.h"
#include "core/poly/spline.h"

enum { DOMAIN, CUTS, BASE_POINTS, ERRORS, NUMBERS, LINKS, LAYOUTS, TERMS, ARRAY_COUNT };

/* Version 2 adds a column of scales to the domain, a basis for each input to a layout, the overlap to a cut,
 * the log spread, the spline and the guide. */
enum { NEWEST_VERSION = 2, MOST_INPUTS_IN_VERSION_1 = 20 };

/* The columns of a cut, of which version 1 has the first. */
enum { AT, FROM, TO, WRAP, JOINING, CUT_COLUMNS };

/* The columns of a layout, before the nodes, the ranks and the bases. */
enum { ROLE, FORM, WIDTH, HAS_BASIS, FIXED_COLUMNS };
enum { OWN, SPREAD, LOG_SPREAD, GUIDE /* plus the position of its angles */ };

/* A row of errors is the evidence, the number of points measured, and then these. */
#define ERROR_FIELDS(X)    \
    X(parts.interpolation) \
    X(parts.truncation)    \
    X(parts.rounding)      \
    X(parts.input)         \
    X(extent.radius)       \
    X(extent.curvature)    \
    X(extent.lipschitz)    \
    X(extent.eta)          \
    X(extent.zeta) X(measured.tangent) X(measured.distance) X(spread) X(lebesgue) X(variation) X(decay)
#define FIELD_OFFSET(field) offsetof(tg_accuracy, field),
static const size_t error_offsets[] = {ERROR_FIELDS(FIELD_OFFSET)};
enum { ERROR_COLUMNS = 2 + TG_COUNT(error_offsets) };

static size_t layout_columns(int version, size_t inputs) {
    return FIXED_COLUMNS + (version > 1 ? 3 : 2) * inputs;
}

static void list_arrays(int version, size_t inputs, size_t value_size, tg_stored_array *arrays) {
    arrays[DOMAIN] = (tg_stored_array){"domain", TG_F64, .columns = version > 1 ? 3 : 2};
    arrays[CUTS] = (tg_stored_array){"splits.at", TG_F64, .columns = version > 1 ? CUT_COLUMNS : 1};
    arrays[BASE_POINTS] = (tg_stored_array){"patches.base_points", TG_F64, .columns = value_size};
    arrays[ERRORS] = (tg_stored_array){"patches.errors", TG_F64, .columns = ERROR_COLUMNS};
    arrays[NUMBERS] = (tg_stored_array){"polynomials.numbers", TG_F64, .columns = 1};
    arrays[LINKS] = (tg_stored_array){"splits.links", TG_I32, .columns = 3};
    arrays[LAYOUTS] =
        (tg_stored_array){"polynomials.layouts", TG_I32, .columns = layout_columns(version, inputs)};
    arrays[TERMS] = (tg_stored_array){"polynomials.terms", TG_I32, .columns = 3};
}

static void put_double(tg_buffer *out, double x) {
    tg_put_bytes(out, &x, sizeof x);
}

static void put_integer(tg_buffer *out, int64_t x) {
    tg_put_bytes(out, &(int32_t){(int32_t)x}, sizeof(int32_t));
}

static void put_poly(tg_buffer *columns, int version, const tg_poly *poly, size_t role) {
    size_t inputs = poly->inputs,
           layout[FIXED_COLUMNS + 3 * TG_MAX_INPUTS] = {
               [ROLE] = role, [FORM] = poly->form, [WIDTH] = poly->width, [HAS_BASIS] = poly->basis != NULL};
    for (size_t i = 0; i < inputs; i++) {
        layout[FIXED_COLUMNS + i] = poly->nodes[i];
        layout[FIXED_COLUMNS + inputs + i] = poly->ranks[i];
        layout[FIXED_COLUMNS + 2 * inputs + i] = tg_has_input(poly->periodic, i);
    }
    for (size_t i = 0; i < layout_columns(version, inputs); i++)
        put_integer(&columns[LAYOUTS], (int64_t)layout[i]);
    tg_put_bytes(&columns[NUMBERS], poly->data, tg_poly_data_size(poly) * sizeof(double));
    if (poly->basis)
        tg_put_bytes(&columns[NUMBERS], poly->basis, poly->width * poly->outputs * sizeof(double));
    if (poly->form == TG_SPLINE)
        tg_put_bytes(&columns[NUMBERS], poly->knots, tg_knot_count(poly) * sizeof(double));
    if (poly->form == TG_SPARSE)
        tg_put_bytes(&columns[TERMS], poly->terms, poly->ranks[0] * sizeof(tg_term));
}

static void put_patch(tg_buffer *columns, int version, const tg_manifold *manifold, const tg_patch *patch) {
    tg_put_bytes(&columns[BASE_POINTS], patch->frame, manifold->shape.size * sizeof(double));
    put_double(&columns[ERRORS], patch->accuracy.evidence);
    put_double(&columns[ERRORS], (double)patch->accuracy.measured.points);
    for (size_t i = 0; i < TG_COUNT(error_offsets); i++)
        tg_put_bytes(&columns[ERRORS], (const char *)&patch->accuracy + error_offsets[i], sizeof(double));
    put_poly(columns, version, &patch->poly, OWN);
    if (patch->spread)
        put_poly(columns, version, patch->spread, patch->spread_is_log ? LOG_SPREAD : SPREAD);
    for (const tg_guide *guide = patch->guides; guide; guide = guide->next)
        put_poly(columns, version, &guide->poly, GUIDE + guide->position);
}

/* The oldest that holds the surrogate, so that as many releases as possible can open it. */
static int version_for(const tg_surrogate *surrogate) {
    bool is_plain = surrogate->domain.inputs <= MOST_INPUTS_IN_VERSION_1 &&
                    tg_first_format_knows(surrogate->manifold, surrogate->chart);
    for (size_t i = 0; i < surrogate->domain.inputs; i++)
        is_plain = is_plain && surrogate->domain.scales[i] == TG_LINEAR;
    for (const tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count;
         patch++)
        is_plain = is_plain && !patch->poly.periodic && patch->poly.form != TG_SPLINE &&
                   !(patch->spread && (patch->spread_is_log || patch->spread->periodic));
    for (size_t i = 0; i + 1 < surrogate->patch_count; i++)
        is_plain = is_plain && !tg_has_overlap(&surrogate->splits[i].cut);
    return is_plain ? 1 : 2;
}

static json_t *torn_patches(const tg_surrogate *surrogate) {
    json_t *list = json_array();
    for (size_t i = 0; i < surrogate->patch_count; i++)
        if (surrogate->patches[i].accuracy.is_torn)
            tg_json_append(&list, json_integer((json_int_t)i));
    return list;
}

void tg_put_surrogate_file(tg_buffer *out, const tg_surrogate *surrogate, json_t *description) {
    tg_buffer columns[ARRAY_COUNT] = {0}, text = {0};
    int version = version_for(surrogate);
    for (size_t i = 0; i < surrogate->domain.inputs; i++) {
        put_double(&columns[DOMAIN], surrogate->domain.low[i]);
        put_double(&columns[DOMAIN], surrogate->domain.high[i]);
        if (version > 1)
            put_double(&columns[DOMAIN], surrogate->domain.scales[i]);
    }
    for (size_t i = 0; i < surrogate->patch_count; i++)
        put_patch(columns, version, surrogate->manifold, &surrogate->patches[i]);
    for (const tg_split *split = surrogate->splits; split < surrogate->splits + surrogate->patch_count - 1;
         split++) {
        const tg_cut *cut = &split->cut;
        double row[] = {[AT] = cut->at,
                        [FROM] = cut->from,
                        [TO] = cut->to,
                        [WRAP] = cut->wrap,
                        [JOINING] = split->joining};
        tg_put_bytes(&columns[CUTS], row, version > 1 ? sizeof row : sizeof *row);
        put_integer(&columns[LINKS], (int64_t)cut->input);
        put_integer(&columns[LINKS], split->below);
        put_integer(&columns[LINKS], split->above);
    }
    tg_json_set(&description, "manifold", tg_manifold_json(surrogate->manifold));
    tg_describe_euler_ranges(&description, surrogate->manifold);
    tg_json_set(&description, "chart", json_string(surrogate->chart->name));
    tg_json_set(&description, "enclosed", json_true());
    tg_json_set(&description, "torn", torn_patches(surrogate));
    tg_put_tree(&text, description);

    tg_stored_array arrays[ARRAY_COUNT];
    list_arrays(version, surrogate->domain.inputs, surrogate->manifold->shape.size, arrays);
    for (size_t i = 0; i < ARRAY_COUNT; i++) {
        arrays[i].rows = columns[i].size / (arrays[i].dtype == TG_F64 ? 8 : 4) / arrays[i].columns;
        arrays[i].data = columns[i].data;
        out->failed |= columns[i].failed;
    }
    tg_put_safetensors(out, (tg_file_kind){TG_SURROGATE_KIND, version}, tg_buffer_text(&text), arrays,
                       ARRAY_COUNT);
    out->failed |= text.failed;
    for (size_t i = 0; i < ARRAY_COUNT; i++)
        tg_buffer_free(&columns[i]);
    tg_buffer_free(&text);
}

/* Reading takes rows off the front of the arrays. */
typedef struct {
    tg_file_kind kind;
    tg_stored_array arrays[ARRAY_COUNT];
    tg_surrogate *surrogate;
    tg_scratch scratch;
    tg_error *error;
} reader;

static tg_status malformed(const reader *from, const char *what) {
    return TG_FAIL(from->error, TG_BAD_FILE, "the file is not a valid surrogate: %s", what);
}

static bool take_rows(reader *from, size_t which, size_t count, void *to) {
    tg_stored_array *array = &from->arrays[which];
    if (count > array->rows)
        return false;
    size_t bytes = count * array->columns * (array->dtype == TG_F64 ? 8 : 4);
    memcpy(to, array->data, bytes);
    array->data = (const char *)array->data + bytes;
    array->rows -= count;
    return true;
}

/* Into the arena, which aligns them. */
static tg_status take_numbers(reader *from, size_t count, const double **numbers) {
    if (count > from->arrays[NUMBERS].rows)
        return malformed(from, "it has too few coefficients");
    double *copy = tg_doubles(&from->surrogate->arena, count);
    if (!(*numbers = copy))
        return TG_OUT_OF_MEMORY(from->error);
    take_rows(from, NUMBERS, count, copy);
    return tg_all_finite(copy, count) ? TG_OK : malformed(from, "a coefficient is not finite");
}

static tg_status read_poly(reader *from, size_t role, tg_poly *poly) {
    tg_surrogate *surrogate = from->surrogate;
    size_t inputs = surrogate->domain.inputs;
    uint32_t layout[FIXED_COLUMNS + 3 * TG_MAX_INPUTS] = {0};
    if (!take_rows(from, LAYOUTS, 1, layout) || layout[ROLE] != role || layout[FORM] >= TG_FORM_COUNT)
        return malformed(from, "a polynomial's layout is missing or unknown");
    *poly = (tg_poly){.form = layout[FORM],
                      .inputs = inputs,
                      .width = layout[WIDTH],
                      .outputs = role != OWN ? layout[WIDTH] : surrogate->manifold->tangent_size};
    for (size_t i = 0; i < inputs; i++) {
        poly->nodes[i] = layout[FIXED_COLUMNS + i];
        poly->ranks[i] = layout[FIXED_COLUMNS + inputs + i];
        uint32_t basis = layout[FIXED_COLUMNS + 2 * inputs + i];
        if (basis > 1)
            return malformed(from, "an input's basis is unknown");
        poly->periodic |= (uint64_t)basis << i;
    }
    if (role >= GUIDE && poly->width != TG_ANGLES)
        return malformed(from, "a guide has a width other than 3");
    if (role == LOG_SPREAD && poly->width != 1)
        return malformed(from, "a log spread has a width other than 1");
    TG_TRY(take_numbers(from, tg_poly_data_size(poly), &poly->data));
    if (layout[HAS_BASIS])
        TG_TRY(take_numbers(from, tg_times(poly->width, poly->outputs), &poly->basis));
    if (poly->form == TG_SPLINE)
        TG_TRY(take_numbers(from, tg_knot_count(poly), &poly->knots));
    if (poly->form == TG_SPARSE) {
        tg_term *terms =
            tg_arena_take(&surrogate->arena, tg_min(poly->ranks[0], from->arrays[TERMS].rows), sizeof *terms);
        if (!(poly->terms = terms))
            return TG_OUT_OF_MEMORY(from->error);
        if (!take_rows(from, TERMS, poly->ranks[0], terms))
            return malformed(from, "it has too few terms");
    }
    return tg_poly_is_consistent(poly) ? TG_OK : malformed(from, "a polynomial's sizes do not agree");
}

static tg_status read_accuracy(reader *from, tg_accuracy *accuracy) {
    double row[ERROR_COLUMNS];
    if (!take_rows(from, ERRORS, 1, row) || !(row[0] >= TG_NO_EVIDENCE && row[0] <= TG_VALIDATED) ||
        !(row[1] >= 0 && row[1] < 1e15))
        return malformed(from, "a patch's evidence is unknown");
    *accuracy = (tg_accuracy){.evidence = (tg_evidence)row[0], .measured.points = (size_t)row[1]};
    for (size_t i = 0; i < TG_COUNT(error_offsets); i++) {
        if (row[2 + i] < 0 && error_offsets[i] != offsetof(tg_accuracy, extent.curvature))
            return malformed(from, "an error is negative");
        memcpy((char *)accuracy + error_offsets[i], &row[2 + i], sizeof(double));
    }
    return TG_OK;
}

static tg_status read_frame(reader *from, tg_patch *patch) {
    const tg_manifold *manifold = from->surrogate->manifold;
    size_t size = manifold->shape.size;
    tg_scratch scratch = from->scratch;
    double *frame = tg_doubles(&from->surrogate->arena, tg_frame_size(manifold)),
           *admitted = tg_take(&scratch, size);
    if (!(patch->frame = frame))
        return TG_OUT_OF_MEMORY(from->error);
    take_rows(from, BASE_POINTS, 1, frame);
    tg_copy(admitted, frame, size);
    tg_repair repair;
    tg_status status = tg_admit(manifold, admitted, 1e-9, &repair, scratch, from->error);
    if (status == TG_OK)
        status = tg_gap(admitted, frame, size) <= 1e-9 * tg_norm(frame, size)
                     ? tg_prepare(manifold, frame, frame, scratch, from->error)
                     : TG_BAD_FILE;
    return status == TG_OK || status == TG_NO_MEMORY ? status
                                                     : malformed(from, "a base point is off the manifold");
}

static size_t next_role(const reader *from) {
    uint32_t role = OWN;
    if (from->arrays[LAYOUTS].rows)
        memcpy(&role, from->arrays[LAYOUTS].data, sizeof role);
    return role;
}

static tg_status read_spread(reader *from, tg_patch *patch) {
    patch->spread_is_log = next_role(from) == LOG_SPREAD && from->kind.version > 1;
    tg_poly *spread = tg_arena_take(&from->surrogate->arena, 1, sizeof *spread);
    patch->spread = spread;
    return spread ? read_poly(from, patch->spread_is_log ? LOG_SPREAD : SPREAD, spread)
                  : TG_OUT_OF_MEMORY(from->error);
}

/* They come in the order of their angles, so a patch has no more of them than a value has factors. */
static tg_status read_guides(reader *from, tg_patch *patch) {
    for (size_t least = GUIDE; next_role(from) >= least;) {
        size_t role = next_role(from);
        tg_guide *guide = tg_arena_take(&from->surrogate->arena, 1, sizeof *guide);
        if (!guide)
            return TG_OUT_OF_MEMORY(from->error);
        *guide = (tg_guide){tg_angles_at(from->surrogate->manifold, role - GUIDE), role - GUIDE};
        if (!guide->factor)
            return malformed(from, "a polynomial's layout is missing or unknown");
        TG_TRY(read_poly(from, role, &guide->poly));
        tg_add_guide(patch, guide);
        least = role + 1;
    }
    return TG_OK;
}

static tg_status read_patch(reader *from, tg_patch *patch) {
    TG_TRY(read_frame(from, patch));
    TG_TRY(read_accuracy(from, &patch->accuracy));
    TG_TRY(read_poly(from, OWN, &patch->poly));
    if (next_role(from) == SPREAD || next_role(from) == LOG_SPREAD)
        TG_TRY(read_spread(from, patch));
    return read_guides(from, patch);
}

static tg_status read_tree(reader *from) {
    tg_surrogate *surrogate = from->surrogate;
    size_t count = surrogate->patch_count = from->arrays[BASE_POINTS].rows;
    if (count == 0 || from->arrays[ERRORS].rows != count || from->arrays[CUTS].rows != count - 1 ||
        from->arrays[LINKS].rows != count - 1)
        return malformed(from, "its arrays disagree on the number of patches");
    surrogate->patches = tg_arena_take(&surrogate->arena, count, sizeof(tg_patch));
    surrogate->splits = tg_arena_take(&surrogate->arena, count - 1, sizeof(tg_split));
    if (surrogate->arena.failed)
        return TG_OUT_OF_MEMORY(from->error);
    for (size_t i = 0; i + 1 < count; i++) {
        int32_t links[3] = {0};
        take_rows(from, LINKS, 1, links);
        double row[CUT_COLUMNS] = {0};
        take_rows(from, CUTS, 1, row);
        if (from->kind.version == 1)
            row[FROM] = row[TO] = row[AT];
        if (!(row[JOINING] >= 0))
            return malformed(from, "an error is negative");
        surrogate->splits[i] = (tg_split){
            {(size_t)links[0], row[AT], row[FROM], row[TO], row[WRAP]}, links[1], links[2], row[JOINING]};
    }
    for (size_t i = 0; i < count; i++)
        TG_TRY(read_patch(from, &surrogate->patches[i]));
    if (from->arrays[LAYOUTS].rows + from->arrays[NUMBERS].rows + from->arrays[TERMS].rows > 0)
        return malformed(from, "it has numbers that no patch uses");
    return tg_surrogate_seal(surrogate, from->error);
}

static tg_status read_setting(reader *from, tg_json description, size_t manifold_limit) {
    tg_surrogate *surrogate = from->surrogate;
    char chart[32] = "";
    tg_status status = tg_read_manifold(&surrogate->arena, tg_member(description, "manifold"), manifold_limit,
                                        &surrogate->manifold, from->error);
    if (status == TG_NO_MEMORY || status == TG_TOO_LARGE)
        return status;
    if (status != TG_OK ||
        tg_read_text(tg_member(description, "chart"), chart, sizeof chart, from->error) != TG_OK ||
        tg_find_chart(surrogate->manifold, chart, &surrogate->chart, from->error) != TG_OK)
        return malformed(from, "its manifold or chart is not one that this release knows");
    tg_read_euler_ranges(description, surrogate->manifold);
    size_t inputs = surrogate->domain.inputs = from->arrays[DOMAIN].rows;
    tg_stored_array expected[ARRAY_COUNT];
    list_arrays(from->kind.version, inputs, surrogate->manifold->shape.size, expected);
    for (size_t i = 0; i < ARRAY_COUNT; i++)
        if (inputs == 0 || inputs > TG_MAX_INPUTS || from->arrays[i].columns != expected[i].columns)
            return malformed(from, "an array has the wrong shape");
    for (size_t i = 0; i < inputs; i++) {
        double row[3] = {0, 0, TG_LINEAR};
        take_rows(from, DOMAIN, 1, row);
        if (row[2] != TG_LINEAR && row[2] != TG_LOG && row[2] != TG_PERIODIC)
            return malformed(from, "an input's scale is unknown");
        surrogate->domain.low[i] = row[0];
        surrogate->domain.high[i] = row[1];
        surrogate->domain.scales[i] = (uint8_t)row[2];
    }
    return tg_check_box(&surrogate->domain, from->error) == TG_OK
               ? TG_OK
               : malformed(from, "its domain is empty, or not positive on a log scale");
}

/* Release 1.0.0 tells of a torn grid only in a warning. */
static void mark_tears(tg_surrogate *surrogate, tg_json description) {
    static const char old_warning[] = "\"The image leaves the chart near";
    tg_json torn = tg_member(description, "torn"), warnings = tg_member(description, "warnings");
    tg_accuracy *first = &surrogate->patches->accuracy;
    first->is_torn =
        !torn.at && warnings.at && first->evidence == TG_NO_EVIDENCE &&
        memmem(warnings.at, (size_t)(warnings.end - warnings.at), old_warning, strlen(old_warning));
    for (tg_json item = {0}; tg_is_list(torn) && tg_json_next(torn, &item);) {
        size_t index = 0;
        tg_error ignored;
        if (tg_read_count(item, 0, surrogate->patch_count - 1, &index, &ignored) == TG_OK)
            surrogate->patches[index].accuracy.is_torn = true;
    }
}

/* Without `enclosed`, a file's σ and the figures that follow it came from a search, and are worked out anew.
   No file holds how far its logarithms were shot. */
static tg_status complete_extents(tg_surrogate *surrogate, bool is_enclosed, tg_error *error) {
    for (tg_patch *patch = surrogate->patches; patch < surrogate->patches + surrogate->patch_count; patch++) {
        tg_chart_at chart = tg_patch_chart(surrogate, patch);
        tg_accuracy *accuracy = &patch->accuracy, anew = *accuracy;
        accuracy->extent.diameter = surrogate->manifold->diameter;
        if (!is_enclosed) {
            TG_TRY(tg_measure_extent(&chart, &patch->poly, accuracy, (tg_watch){0}, error));
        } else if (accuracy->extent.radius + tg_slack(accuracy) > surrogate->manifold->trusted_reach) {
            TG_TRY(tg_update_extent(&chart, &patch->poly, &anew, (tg_watch){0}, error));
            accuracy->extent.shot = anew.extent.shot;
        }
    }
    return TG_OK;
}

tg_status tg_open_surrogate_file(tg_text file, size_t manifold_limit, tg_surrogate *surrogate,
                                 tg_json *description, tg_error *error) {
    *surrogate = (tg_surrogate){0};
    reader from = {.kind = {TG_SURROGATE_KIND, NEWEST_VERSION}, .surrogate = surrogate, .error = error};
    list_arrays(NEWEST_VERSION, 0, 0, from.arrays);
    TG_TRY(tg_open_safetensors(&surrogate->arena, file, &from.kind, from.arrays, ARRAY_COUNT, description,
                               error));
    TG_TRY(read_setting(&from, *description, manifold_limit));
    tg_arena work = {0};
    size_t room = tg_manifold_scratch(surrogate->manifold) + tg_padded(surrogate->manifold->shape.size);
    from.scratch = tg_scratch_new(&work, from.arrays[BASE_POINTS].rows ? room : 0);
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(error) : read_tree(&from);
    tg_arena_free(&work);
    TG_TRY(status);
    mark_tears(surrogate, *description);
    bool is_enclosed = false; /* as every file since release 1.0.0 is */
    double tolerance = 0;
    tg_error ignored;
    tg_read_flag(tg_member(*description, "enclosed"), &is_enclosed, &ignored);
    TG_TRY(complete_extents(surrogate, is_enclosed, error));
    tg_read_number(tg_member(*description, "tolerance"), TG_POSITIVE, &tolerance, &ignored);
    tg_allow_for_tiles(surrogate, !is_enclosed, tolerance, NULL);
    return TG_OK;
}
