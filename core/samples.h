/* Points with their values, and a set of points for finding one by its coordinates. */
#ifndef TG_SAMPLES_H
#define TG_SAMPLES_H

#include "core/manifold.h"

typedef struct {
    size_t count;
    double *points, *values;
} tg_samples;

/* Samples, each with the value that a fit to the others predicts there. */
typedef struct {
    tg_samples samples;
    double *predicted;
} tg_held_out;

/* The worst of each kind over many repairs. */
typedef struct {
    tg_repair worst;
    size_t index; /* of the value that moved most, relative to its size */
} tg_repairs;

void tg_note_repair(tg_repairs *repairs, const tg_repair *repair, size_t index);

/* Admits each value in place. An error's field is "[index]". */
tg_status tg_admit_values(const tg_manifold *manifold, double *values, size_t count, double allowed,
                          tg_error *error);

/* Zero it and set `inputs` to begin. Points keep the index they were added with. */
typedef struct {
    size_t inputs, count, capacity, slot_count;
    double *points;
    uint32_t *slots; /* 1 + index, or 0 */
} tg_point_set;

#define TG_ABSENT SIZE_MAX

/* The point's index, new or old; TG_ABSENT when memory runs out. */
size_t tg_add_point(tg_point_set *set, const double *x);

void tg_point_set_free(tg_point_set *set);

#endif
