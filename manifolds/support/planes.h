/* A rotation as turns in mutually orthogonal planes, which is how its logarithm is found. */
#ifndef TG_PLANES_H
#define TG_PLANES_H

#include "core/manifold.h"

/* Plane i is spanned by rows 2i and 2i + 1 of `axes`, and turns the first toward the second. */
typedef struct {
    size_t count;
    tg_matrix axes;
    double *angles; /* in [-π, π] */
} tg_planes;

/* The skew matrix of a tangent of rotation(n), or of the start of a longer row. */
tg_matrix tg_to_skew(tg_scratch *scratch, size_t n, tg_matrix tangent);
void tg_spread_skew(const double *tangent, double *a, size_t n);

/* pᵀq - I, computed so that a small result keeps its relative accuracy. */
tg_matrix tg_change_between(tg_scratch *scratch, tg_matrix p, tg_matrix q);

/* The planes of the orthogonal matrix I + change. TG_OTHER_COMPONENT if it reflects. */
tg_status tg_find_planes(tg_scratch *scratch, tg_matrix change, tg_planes *planes, tg_error *error);

/* The skew matrix that turns each plane by the given angle. */
void tg_set_turns(tg_matrix out, const tg_planes *planes, const double *angles, tg_scratch scratch);

/* TG_CUT_LOCUS if a plane turns by π. */
tg_status tg_check_half_turns(const tg_planes *planes, tg_error *error);

/* The principal logarithm of I + change. With TG_CUT_LOCUS, `out` is one of the shortest logarithms. */
tg_status tg_rotation_log(tg_matrix change, tg_matrix out, tg_scratch scratch, tg_error *error);

#endif
