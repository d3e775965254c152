/* A fit that chooses its own points: on the options' grid, until it meets their tolerance, or for as long as
   their `max_samples` lasts.

   It works in rounds and holds no thread between them. Supply what is known, step, evaluate the points that
   it wants, and repeat. A new sampler that is supplied with the same results retraces the same steps. If they
   are not what it would have asked for, it takes them as data, and they count against `max_samples`. */
#ifndef TG_SAMPLER_H
#define TG_SAMPLER_H

#include "core/fit/fit.h"

enum { TG_DEFAULT_MAX_SAMPLES = 20000, TG_DEFAULT_MAX_PATCHES = 1024 };

typedef struct tg_sampler tg_sampler;

/* The options must outlast it. NULL when memory runs out. */
tg_sampler *tg_sampler_new(const tg_fit_options *options);
void tg_sampler_free(tg_sampler *sampler);

/* A NULL value says that the run failed for good. `inherited` samples come from an earlier fit: they must be
   supplied before the first step, and do not count against `max_samples`. */
tg_status tg_sampler_supply(tg_sampler *sampler, const double *x, const double *value, bool inherited,
                            tg_error *error);

/* The sampler owns these until its next step. */
typedef struct {
    tg_samples wanted;       /* points only; none once the fit is done */
    tg_fitted *fitted;       /* once it is done */
    const tg_repeat *repeat; /* once it has found noise or a jump */
    double progress;
    double estimate; /* of the bound so far; NAN before there is one */
} tg_round;

/* After a failure the sampler can only be freed. */
tg_status tg_sampler_step(tg_sampler *sampler, tg_monitor monitor, tg_round *round, tg_error *error);

typedef void tg_function(void *context, const double *x, double *value);

/* Supplies the function's value at each point that the last step wanted, under that step's monitor. */
tg_status tg_sampler_answer(tg_sampler *sampler, const tg_round *round, tg_function *function, void *context,
                            tg_error *error);

/* Every sample whose value is known, as admitted. The sampler owns them, and can only be freed after this. */
tg_samples tg_sampler_samples(tg_sampler *sampler);

#endif
