#include "core/bound/norm.h"
#include "core/compress/methods.h"

/* The largest error is several times the root mean square that the decompositions control, by a factor that
   only measuring tells. So the threshold falls until the measured error fits. */
enum { MOST_ATTEMPTS = 10 };

static tg_decomposition *const decompositions[] = {
    [TG_STHOSVD] = tg_sthosvd, [TG_HOSVD] = tg_hosvd,     [TG_TT_SVD] = tg_tt_svd,
    [TG_CP_ALS] = tg_cp_als,   [TG_FASTEST] = tg_sthosvd,
};

/* In either basis, the mean square of function j is 1 for j = 0 and 1/2 after. */
static void weigh(tg_tensor *tensor) {
    for (size_t axis = 0, size = tg_tensor_size(tensor); axis + 1 < tensor->axes; axis++) {
        size_t stride = tg_stride(tensor, axis), block = stride * tensor->dims[axis];
        for (size_t start = 0; start < size; start += block)
            tg_scale(tensor->x + start + stride, M_SQRT1_2, block - stride);
    }
}

/* In every compressed form, the data begins with one array for each input, whose first axis is the degree. */
static void unweigh(const tg_poly *poly) {
    double *data = (double *)poly->data;
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t row = poly->ranks[i] * (poly->form == TG_TRAIN && i > 0 ? poly->ranks[i - 1] : 1);
        tg_scale(data + row, M_SQRT2, (poly->nodes[i] - 1) * row);
        data += poly->nodes[i] * row;
    }
}

static tg_status measure(const tg_tensor *coefficients, const tg_poly *poly, double enough,
                         double *truncation, tg_watch watch, tg_error *error) {
    tg_arena work = {0};
    tg_tensor difference = tg_poly_expand(&work, poly);
    if (tg_keep_watch(watch) != TG_OK)
        difference.x = NULL;
    difference = tg_along_axis(&work, &difference, poly->inputs,
                               tg_view(poly->basis, poly->width, poly->outputs), true);
    tg_status status = difference.x ? tg_keep_watch(watch) : tg_why_stopped(watch, error);
    if (status == TG_OK) {
        tg_combine(difference.x, 1, difference.x, -1, coefficients->x, tg_tensor_size(coefficients));
        status = tg_bound_norm(&difference, enough, truncation, watch, error);
    }
    tg_arena_free(&work);
    return status;
}

static bool has_limits(const tg_compression *settings) {
    return settings->ranks[0] > 0;
}

static tg_status search(tg_arena *work, const tg_tensor *coefficients, const tg_tensor *weighted,
                        const tg_compression *settings, tg_poly *poly, double *truncation, tg_watch watch,
                        tg_error *error) {
    double rounding = 2 * DBL_EPSILON * tg_norm(weighted->x, tg_tensor_size(weighted));
    /* By default a rank more or less matters little, so that starts low enough to succeed at once. */
    double threshold = settings->tolerance / (settings->method == TG_FASTEST ? 20 : 2);
    for (int attempt = 1;; attempt++) {
        size_t before = attempt > 1 ? tg_poly_cost(poly) : 0;
        tg_arena_free(work);
        TG_TRY(decompositions[settings->method](
            work, weighted, settings->ranks,
            settings->tolerance > 0 || !has_limits(settings) ? fmax(threshold, rounding) : 0, poly, watch,
            error));
        unweigh(poly);
        TG_TRY(tg_keep_watch(watch));
        TG_TRY(measure(coefficients, poly, settings->tolerance, truncation, watch, error));
        bool held_back = has_limits(settings) && tg_poly_cost(poly) == before && attempt > 3;
        if (*truncation <= settings->tolerance || threshold <= rounding || held_back ||
            attempt == MOST_ATTEMPTS)
            return TG_OK;
        threshold *= fmin(0.4, settings->tolerance / *truncation) / attempt;
    }
}

/* The dense form with only the outputs compressed, if its fewer steps make up for its size. */
static tg_status prefer_dense(tg_arena *work, const tg_tensor *coefficients, tg_poly *poly,
                              double *truncation, tg_error *error) {
    enum { COST_OF_A_STEP = 150 };
    size_t rows = tg_product(poly->nodes, poly->inputs), steps = poly->inputs * COST_OF_A_STEP;
    if (tg_tensor_size(coefficients) <=
        tg_min(tg_poly_cost(poly) + steps, poly->width * (rows + poly->outputs)) + COST_OF_A_STEP) {
        *poly = tg_dense_poly(coefficients);
        *truncation = 0;
    } else if (rows * poly->width <= tg_poly_data_size(poly) + steps) {
        tg_tensor reduced = tg_poly_expand(work, poly);
        poly->form = TG_DENSE;
        poly->data = reduced.x;
        memcpy(poly->ranks, poly->nodes, sizeof poly->ranks);
    }
    return poly->data ? TG_OK : TG_OUT_OF_MEMORY(error);
}

tg_status tg_compress(tg_arena *arena, const tg_tensor *coefficients, const tg_compression *settings,
                      tg_poly *poly, double *truncation, tg_watch watch, tg_error *error) {
    *truncation = 0;
    *poly = tg_dense_poly(coefficients);
    if (settings->method == TG_UNCOMPRESSED)
        return TG_OK;
    tg_arena copy = {0}, work = {0};
    tg_tensor weighted = *coefficients;
    weighted.x = tg_clone(&copy, coefficients->x, tg_tensor_size(coefficients));
    if (!weighted.x)
        return TG_OUT_OF_MEMORY(error);
    weigh(&weighted);
    tg_status status = search(&work, coefficients, &weighted, settings, poly, truncation, watch, error);
    if (status == TG_OK && settings->method == TG_FASTEST)
        status = prefer_dense(&work, coefficients, poly, truncation, error);
    tg_arena_adopt(arena, &work);
    tg_arena_free(&copy);
    return status;
}
