/* The samples of a study, drawn a block at a time and never kept. Private to this folder. */
#ifndef TG_DESIGN_H
#define TG_DESIGN_H

#include "core/statistics/sequence.h"
#include "core/statistics/statistics.h"

/* A sample is two independent points. */
typedef enum { TG_FIRST_POINT, TG_SECOND_POINT } tg_side;

typedef struct {
    double *points, *values;
} tg_drawn;

typedef struct {
    const tg_study *study;
    size_t varying_count, varying[TG_MAX_INPUTS];
    tg_sequence sequence;
    size_t block;      /* the most points at a time */
    double *median;    /* the studied value where each input is at its median */
    double resolution; /* the distance by which rounding blurs that value */
    double unit;       /* the first distance seen that is not 0; in it, squares stay within range */
    tg_arena *arena;
    tg_scratch scratch;
    tg_error *error;
} tg_design;

tg_status tg_begin_design(tg_design *design, tg_arena *arena, const tg_study *study, tg_error *error);

/* Room for a block. The arena remembers a failure. */
tg_drawn tg_block_of_draws(const tg_design *design);

/* The points and values of one side of a replicate's samples, from the `first` on. */
tg_status tg_draw(tg_design *design, size_t replicate, tg_side side, size_t first, size_t count,
                  const tg_drawn *drawn);

/* The values, for points that are there already. */
tg_status tg_evaluate_drawn(tg_design *design, size_t count, const tg_drawn *drawn);

static inline double *tg_drawn_point(const tg_design *design, const tg_drawn *drawn, size_t row) {
    return drawn->points + row * design->study->surrogate->domain.inputs;
}

/* Its studied part. */
static inline double *tg_drawn_value(const tg_design *design, const tg_drawn *drawn, size_t row) {
    return drawn->values + row * design->study->surrogate->manifold->shape.size + design->study->offset;
}

static inline double tg_in_units(tg_design *design, double distance) {
    design->unit = design->unit > 0 ? design->unit : distance;
    return distance > 0 ? distance / design->unit : 0;
}

static inline double tg_square_in_units(tg_design *design, double distance) {
    double scaled = tg_in_units(design, distance);
    return scaled * scaled;
}

/* The sampling error of an average, from how far each replicate's own lies from it. */
double tg_sampling_error(const double *deviations);

/* The root of a mean square, from each replicate's sum over that many samples, in squared units. */
tg_estimate tg_root_mean_square(const tg_design *design, const double *sums, size_t each);

#endif
