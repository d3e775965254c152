/* The canonical polyadic decomposition, of the core that ST-HOSVD leaves.

   Alternating least squares finds few terms where few exist, but may stall anywhere. The SVDs of the core's
   slices give many more terms, which are orthogonal and so meet any threshold. They are the start and the
   fallback. */
#include "core/base/random.h"
#include "core/compress/methods.h"
#include "core/linalg/factor.h"
#include "core/linalg/functions.h"

enum { MOST_SWEEPS = 400, EXTRA_RANKS_TRIED = 3, SWEEP_BUDGET = 400000000 };

/* One matrix for each axis of the core, with a column for each term. */
typedef struct {
    size_t rank;
    tg_matrix factors[TG_MAX_INPUTS + 1];
} terms;

typedef struct {
    double weight;
    size_t slice, index;
} slice_term;

typedef struct {
    size_t count;
    slice_term *list; /* heaviest first */
    double *weights;
    tg_svd *svds;
} slice_terms;

static int heavier_first(const void *a, const void *b) {
    const slice_term *left = a, *right = b;
    if (left->weight != right->weight)
        return left->weight < right->weight ? 1 : -1;
    return left->slice != right->slice ? (left->slice > right->slice ? 1 : -1)
                                       : (left->index > right->index) - (left->index < right->index);
}

/* A slice is the matrix of the last input and the outputs. */
static tg_status decompose_slices(tg_arena *work, const tg_tensor *core, slice_terms *all, tg_watch watch,
                                  tg_error *error) {
    size_t rows = core->dims[core->axes - 2], columns = tg_tensor_width(core);
    size_t slices = tg_product(core->dims, core->axes - 2), each = tg_min(rows, columns);
    *all = (slice_terms){slices * each, tg_arena_take(work, slices * each, sizeof(slice_term)),
                         tg_doubles(work, slices * each), tg_arena_take(work, slices, sizeof(tg_svd))};
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t slice = 0; slice < slices; slice++) {
        TG_TRY(tg_keep_watch(watch));
        TG_TRY(tg_factor_svd_in(work, tg_view(core->x + slice * rows * columns, rows, columns),
                                &all->svds[slice], error));
        for (size_t i = 0; i < each; i++)
            all->list[slice * each + i] = (slice_term){all->svds[slice].s[i], slice, i};
    }
    qsort(all->list, all->count, sizeof *all->list, heavier_first);
    for (size_t i = 0; i < all->count; i++)
        all->weights[i] = all->list[i].weight;
    return TG_OK;
}

static terms heaviest(tg_arena *work, const tg_tensor *core, const slice_terms *all, size_t rank) {
    terms out = {.rank = rank};
    size_t last = core->axes - 1;
    for (size_t axis = 0; axis <= last; axis++)
        out.factors[axis] = tg_view(tg_doubles(work, core->dims[axis] * rank), core->dims[axis], rank);
    for (size_t r = 0; !work->failed && r < rank; r++) {
        slice_term term = all->list[r];
        const tg_svd *svd = &all->svds[term.slice];
        for (size_t i = 0; i < core->dims[last]; i++)
            TG_AT(out.factors[last], i, r) = term.weight * TG_AT(svd->vt, term.index, i);
        for (size_t i = 0; i < core->dims[last - 1]; i++)
            TG_AT(out.factors[last - 1], i, r) = TG_AT(svd->u, i, term.index);
        for (size_t axis = last - 1, rest = term.slice; axis-- > 0; rest /= core->dims[axis])
            TG_AT(out.factors[axis], rest % core->dims[axis], r) = 1;
    }
    return out;
}

/* Row by row of the unfolding's columns, the products of the other axes' factors. */
static tg_matrix khatri_rao(tg_scratch *scratch, const tg_tensor *core, const terms *cp, size_t skipped) {
    tg_matrix out = tg_blank(scratch, tg_tensor_size(core) / core->dims[skipped], cp->rank, false);
    for (size_t row = 0; row < out.rows; row++) {
        for (size_t r = 0; r < cp->rank; r++)
            TG_AT(out, row, r) = 1;
        for (size_t axis = core->axes, rest = row; axis-- > 0;) {
            if (axis == skipped)
                continue;
            for (size_t r = 0; r < cp->rank; r++)
                TG_AT(out, row, r) *= TG_AT(cp->factors[axis], rest % core->dims[axis], r);
            rest /= core->dims[axis];
        }
    }
    return out;
}

/* Solves for the change of one factor, with a little damping, and returns the error after it. Working from
   the residual lets the normal equations reach full accuracy. */
static double improve_factor(const tg_tensor *core, tg_matrix unfolding, const terms *cp, size_t axis,
                             tg_scratch scratch) {
    tg_matrix others = khatri_rao(&scratch, core, cp, axis), factor = cp->factors[axis];
    tg_matrix residual = tg_mul_nt(&scratch, others, factor), gram = tg_mul_tn(&scratch, others, others);
    tg_matrix target = tg_transpose(&scratch, unfolding);
    tg_set_sum(residual, 1, target, -1, residual);
    for (size_t r = 0; r < cp->rank; r++)
        TG_AT(gram, r, r) = TG_AT(gram, r, r) * (1 + 1e-10) + DBL_MIN;
    tg_matrix change = tg_solve(&scratch, gram, tg_mul_tn(&scratch, others, residual));
    tg_set_sum(factor, 1, factor, 1, tg_transpose(&scratch, change));
    tg_add_product(residual, others, tg_scaled(&scratch, -1, change));
    return tg_frobenius(residual);
}

/* Terms much larger than their sum cancel, and evaluating them would lose digits that no bound counts. */
static bool cancels(const tg_tensor *core, const terms *cp) {
    double total = 0;
    for (size_t r = 0; r < cp->rank; r++) {
        double size = 1;
        for (size_t axis = 0; axis < core->axes; axis++) {
            double norm = 0;
            for (size_t i = 0; i < core->dims[axis]; i++)
                norm = hypot(norm, TG_AT(cp->factors[axis], i, r));
            size *= norm;
        }
        total += size;
    }
    return !(total <= 20 * tg_norm(core->x, tg_tensor_size(core)));
}

/* Gives the error reached; INFINITY where the terms cancel, or the core is too large to try. */
static tg_status alternate(const tg_tensor *core, const terms *cp, double threshold, double *reached,
                           tg_watch watch, tg_error *error) {
    size_t size = tg_tensor_size(core), sweep_cost = tg_times(size * core->axes, cp->rank * (cp->rank + 2));
    size_t sweeps = tg_min(MOST_SWEEPS, SWEEP_BUDGET / sweep_cost);
    *reached = INFINITY;
    if (sweeps < 2)
        return TG_OK;
    tg_arena work = {0};
    tg_scratch scratch = tg_scratch_new(&work, 8 * tg_padded((size + cp->rank) * cp->rank));
    tg_matrix unfoldings[TG_MAX_INPUTS + 1];
    tg_random random = {0};
    for (size_t axis = 0; axis < core->axes; axis++) {
        unfoldings[axis] = tg_unfold(&work, core, axis);
        /* Terms that share a factor exactly would go on sharing it. */
        for (size_t i = 0; axis + 1 < core->axes && i < tg_entries(cp->factors[axis]); i++)
            cp->factors[axis].x[i] += 0.05 * tg_random_normal(&random);
    }
    tg_status status = work.failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
    for (size_t sweep = 0; sweep < sweeps && status == TG_OK && !(*reached <= threshold); sweep++)
        for (size_t axis = core->axes; axis-- > 0 && status == TG_OK; status = tg_keep_watch(watch))
            *reached = improve_factor(core, unfoldings[axis], cp, axis, scratch);
    tg_arena_free(&work);
    if (cancels(core, cp))
        *reached = INFINITY;
    return status;
}

static tg_status find_terms(tg_arena *work, const tg_tensor *core, size_t limit, double threshold,
                            terms *best, tg_watch watch, tg_error *error) {
    slice_terms all;
    TG_TRY(decompose_slices(work, core, &all, watch, error));
    size_t enough = tg_rank_for(all.weights, all.count, 0, threshold),
           rank = limit ? tg_min(limit, enough) : enough;
    double least = tg_norm(all.weights + rank, all.count - rank);
    *best = heaviest(work, core, &all, rank);
    size_t fewest = 1;
    for (size_t axis = 0; axis < core->axes; axis++)
        fewest = tg_max(fewest, core->dims[axis]);
    for (size_t step = 0; step <= EXTRA_RANKS_TRIED; step++) {
        bool last_chance = rank < enough && (step == EXTRA_RANKS_TRIED || fewest + step >= rank);
        size_t trying = last_chance ? rank : fewest + step;
        if (trying >= enough)
            break;
        terms trial = heaviest(work, core, &all, trying);
        double reached = INFINITY;
        TG_TRY(work->failed ? TG_OUT_OF_MEMORY(error)
                            : alternate(core, &trial, threshold, &reached, watch, error));
        if (reached <= threshold || (last_chance && reached < least))
            *best = trial;
        if (reached <= threshold || last_chance)
            break;
    }
    return work->failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}

tg_status tg_cp_als(tg_arena *work, const tg_tensor *tensor, const size_t *limits, double threshold,
                    tg_poly *poly, tg_watch watch, tg_error *error) {
    size_t inputs = tensor->axes - 1, limit = 0;
    for (size_t axis = 0; axis <= inputs; axis++)
        limit = tg_max(limit, limits[axis]);
    tg_poly tucker;
    TG_TRY(tg_sthosvd(work, tensor, limits, threshold / 2, &tucker, watch, error));
    tg_tensor core = tg_tensor_over(tucker.ranks, inputs, tucker.width, NULL);
    core.x = (double *)tucker.data + tg_poly_data_size(&tucker) - tg_tensor_size(&core);
    terms cp;
    TG_TRY(find_terms(work, &core, limit, threshold / 2, &cp, watch, error));

    *poly = tucker;
    poly->form = TG_CP;
    for (size_t i = 0; i < inputs; i++)
        poly->ranks[i] = cp.rank;
    double *data = tg_doubles(work, tg_poly_data_size(poly)),
           *outputs = tg_transposed(work, cp.factors[inputs]);
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    poly->data = data;
    const double *factor = tucker.data;
    for (size_t i = 0; i < inputs; i++) {
        tg_multiply(data, factor, cp.factors[i].x, tucker.nodes[i], tucker.ranks[i], cp.rank);
        factor += tucker.nodes[i] * tucker.ranks[i];
        data += tucker.nodes[i] * cp.rank;
    }
    tg_copy(data, outputs, cp.rank * tucker.width);
    return TG_OK;
}
