/* A batch is sorted by patch, and each patch's points are evaluated a block at a time. */
#include "core/evaluate.h"
#include "core/linalg/block.h"

enum {
    FEWEST_FOR_A_BLOCK = 4,   /* Below this, a block's empty lanes cost more than it saves. */
    MOST_SORTED = 1 << 15,    /* points at a time */
    WIDEST_VALUE = 512,       /* Wider values fill the vectors by themselves. */
    LARGEST_SCRATCH = 1 << 20 /* for a block, in doubles */
};

#define END_OF_LIST SIZE_MAX

typedef struct {
    const tg_surrogate *surrogate;
    const double *points;
    double *values;
} batch;

static bool suits_blocks(const tg_surrogate *surrogate, size_t count) {
    return count >= FEWEST_FOR_A_BLOCK && surrogate->manifold->shape.size <= WIDEST_VALUE &&
           surrogate->block_scratch_size <= LARGEST_SCRATCH;
}

size_t tg_batch_scratch(const tg_surrogate *surrogate, size_t count) {
    if (!suits_blocks(surrogate, count))
        return surrogate->scratch_size;
    const tg_manifold *manifold = surrogate->manifold;
    size_t rows = 2 * surrogate->domain.inputs + manifold->tangent_size + manifold->shape.size + 1;
    return surrogate->scratch_size + surrogate->block_scratch_size + rows * TG_BLOCK +
           tg_padded(surrogate->patch_count) + tg_padded(tg_min(count, MOST_SORTED));
}

static void evaluate_singly(const batch *job, size_t point, tg_scratch scratch) {
    const tg_surrogate *surrogate = job->surrogate;
    tg_evaluate(surrogate, job->points + point * surrogate->domain.inputs,
                &(tg_results){.value = job->values + point * surrogate->manifold->shape.size}, scratch);
}

static void copy_lane(double *to, const double *block, size_t lane, size_t rows) {
    for (size_t i = 0; i < rows; i++)
        to[i] = block[i * TG_BLOCK + lane];
}

static void push_block(const batch *job, const tg_patch *patch, const double *tangents, const size_t *points,
                       size_t count, tg_scratch scratch) {
    const tg_manifold *manifold = job->surrogate->manifold;
    tg_chart_at chart = tg_patch_chart(job->surrogate, patch);
    size_t size = manifold->shape.size, length = manifold->tangent_size;
    double *values = tg_take_block(&scratch, size), *squares = tg_take_block(&scratch, 1);
    double *tangent = tg_take(&scratch, length), reach = manifold->block_reach;
    bool in_lanes = manifold->block_exp && chart.chart == manifold->geometry->charts;
    if (in_lanes) {
        tg_block_squares(squares, tangents, length);
        manifold->block_exp(manifold, patch->frame, tangents, values);
    }
    for (size_t lane = 0; lane < count; lane++) {
        double *value = job->values + points[lane] * size;
        if (in_lanes && squares[lane] <= reach * reach) {
            copy_lane(value, values, lane, size);
        } else {
            copy_lane(tangent, tangents, lane, length);
            tg_push(&chart, tangent, value, scratch);
        }
    }
}

static void evaluate_block(const batch *job, const tg_patch *patch, const size_t *points, size_t count,
                           tg_scratch scratch) {
    size_t inputs = patch->box.inputs;
    double *t = tg_take_block(&scratch, inputs);
    double *tangents = tg_take_block(&scratch, job->surrogate->manifold->tangent_size);
    double *room = tg_take_block(&scratch, inputs);
    const double *places[TG_BLOCK];
    for (size_t lane = 0; lane < TG_BLOCK; lane++)
        places[lane] = tg_wrapped(job->surrogate, job->points + points[lane < count ? lane : 0] * inputs,
                                  room + lane * inputs);
    for (size_t i = 0; i < inputs; i++) {
        double *row = t + i * TG_BLOCK, x[TG_BLOCK];
        for (size_t lane = 0; lane < TG_BLOCK; lane++)
            x[lane] = places[lane][i];
        double low = patch->box.low[i], high = patch->box.high[i];
        if (patch->box.scales[i] == TG_LOG)
            for (size_t lane = 0; lane < TG_BLOCK; lane++)
                row[lane] = tg_to_unit(&patch->box, i, x[lane]);
        else
            TG_EACH_LANE (lane)
                row[lane] = tg_linear_to_unit(low, high, x[lane]);
    }
    tg_poly_evaluate_block(&patch->poly, t, tangents, scratch);
    push_block(job, patch, tangents, points, count, scratch);
}

/* Follows one patch's list of points. */
static void evaluate_list(const batch *job, const tg_patch *patch, size_t point, const size_t *next,
                          tg_scratch scratch) {
    while (point != END_OF_LIST) {
        size_t points[TG_BLOCK], count = 0;
        for (; point != END_OF_LIST && count < TG_BLOCK; point = next[point])
            points[count++] = point;
        if (count >= FEWEST_FOR_A_BLOCK)
            evaluate_block(job, patch, points, count, scratch);
        else
            while (count > 0)
                evaluate_singly(job, points[--count], scratch);
    }
}

static void sort_and_evaluate(const batch *job, size_t count, tg_scratch scratch) {
    const tg_surrogate *surrogate = job->surrogate;
    size_t *first = (size_t *)tg_take(&scratch, surrogate->patch_count);
    size_t *next = (size_t *)tg_take(&scratch, count);
    for (size_t patch = 0; patch < surrogate->patch_count; patch++)
        first[patch] = END_OF_LIST;
    for (size_t point = count; point-- > 0;) {
        double room[TG_MAX_INPUTS];
        int64_t link =
            tg_descend(surrogate, tg_root(surrogate),
                       tg_wrapped(surrogate, job->points + point * surrogate->domain.inputs, room));
        if (link >= 0 || surrogate->patches[-1 - link].guides) {
            evaluate_singly(job, point, scratch);
            continue;
        }
        size_t patch = (size_t)(-1 - link);
        next[point] = first[patch];
        first[patch] = point;
    }
    for (size_t patch = 0; patch < surrogate->patch_count; patch++)
        evaluate_list(job, &surrogate->patches[patch], first[patch], next, scratch);
}

void tg_evaluate_batch(const tg_surrogate *surrogate, size_t count, const double *points, double *values,
                       tg_scratch scratch) {
    size_t inputs = surrogate->domain.inputs, size = surrogate->manifold->shape.size;
    if (suits_blocks(surrogate, count) && count >= surrogate->patch_count / 16)
        for (size_t done = 0; done < count; done += MOST_SORTED)
            sort_and_evaluate(&(batch){surrogate, points + done * inputs, values + done * size},
                              tg_min(count - done, MOST_SORTED), scratch);
    else
        for (size_t point = 0; point < count; point++)
            evaluate_singly(&(batch){surrogate, points, values}, point, scratch);
}
