/* Why has the error stopped falling? A close look along one line tells, for a few dozen runs: as it narrows,
   roughness vanishes quickly on a smooth function, in proportion to the width at a kink, and not at all at a
   jump or in noise. */
#ifndef TG_ZOOM_H
#define TG_ZOOM_H

#include "core/base/random.h"
#include "core/fit/sampled/plan.h"
#include "core/fit/sampled/pool.h"

enum { TG_MOST_ZOOMS = 24 };

typedef enum { TG_NOT_ZOOMING, TG_LISTENING, TG_NARROWING, TG_CROSS_CHECKING } tg_zoom_stage;

typedef struct {
    tg_zoom_stage stage;
    size_t input, rounds, rounds_at_an_end;
    double x[TG_MAX_INPUTS]; /* on the line; once there is a finding, where it is */
    double beyond;           /* the other side of a jump, in that input */
    double width;            /* of the last look, on the input's scale */
    double size;             /* of the roughness found; while listening, of the noise suspected */
    double largest[TG_MOST_ZOOMS], median[TG_MOST_ZOOMS]; /* each round's roughness */
    tg_index_list samples;
} tg_zoom;

/* What a zoom works with. */
typedef struct {
    tg_fitter *fitter;
    tg_pool *pool;
    const tg_box *box;
    tg_random *random;
    tg_index_list *requested; /* gets each run that it asks for */
} tg_zoom_setting;

/* The most runs that one step asks for. */
enum { TG_ZOOM_STEP = 17 };

/* Begins on the line through t, which is in the cube, over a few ripples of that degree. */
tg_status tg_begin_zoom(tg_zoom *zoom, const tg_zoom_setting *setting, const double *t, size_t input,
                        size_t degree);

/* Asks for a few runs so close together that only noise shows between them (Moré and Wild's ECnoise). */
tg_status tg_begin_listening(tg_zoom *zoom, const tg_zoom_setting *setting, size_t input, double suspected,
                             double variation);

/* Once the runs are in: comes to a finding, or asks for more. Roughness below `negligible` ends the search.
 */
tg_status tg_zoom_step(tg_zoom *zoom, const tg_zoom_setting *setting, const double *base, double negligible,
                       tg_finding *finding);

#endif
