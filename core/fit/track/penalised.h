/* A spline on given knots, by least squares with a penalty on the differences of its coefficients (Eilers and
   Marx's P-spline). Everything is banded, so a fit and all its misses take time in proportion to the sites.
 */
#ifndef TG_PENALISED_H
#define TG_PENALISED_H

#include "core/fit/track/curve.h"

/* The penalty leaves polynomials of a degree below its order alone. That is at most the degree plus 1. */
typedef struct {
    size_t degree, order;
} tg_spline_kind;

typedef struct {
    const tg_stations *stations;
    size_t degree, band, count;                /* of the coefficients */
    double *knots, *values;                    /* each station's B-splines */
    size_t *firsts;                            /* and the first of their coefficients */
    double *gram, *penalty, *factor, *inverse; /* each [count][band], from the diagonal on */
    tg_matrix sums, coefficients;
    double *deviations;
} tg_penalised;

/* Below this stiffness, the misses of a spline with a knot at each site drown in rounding. */
#define TG_LEAST_STIFFNESS 1e-5

/* Room for one problem at a time on those stations. Taking it anew for each would cost a third of the time.
   `next` is NULL when memory runs out. */
tg_scratch tg_room_for_penalised(tg_arena *arena, const tg_stations *stations);

/* With a knot near each inner station that is marked. */
tg_penalised tg_pose_penalised(const tg_stations *stations, tg_spline_kind kind, const uint8_t *marks,
                               tg_scratch room);

/* Fills the curve but for its Lebesgue constant. Its spline lies in the problem's memory. A stiffness of 1
   makes the penalty as strong as the sites. False if rounding overwhelms the equations. */
bool tg_solve_penalised(tg_penalised *problem, double stiffness, tg_curve *curve);

/* Raises the doubts to the error that the spline's own spans leave between the sites. The misses need not
   show that where each span holds one site. */
void tg_doubt_the_spans(const tg_penalised *problem, tg_curve *curve);

/* By how much the last solution can amplify errors in the sites, at t. It spoils the coefficients. */
double tg_amplification(tg_penalised *problem, double t);

#endif
