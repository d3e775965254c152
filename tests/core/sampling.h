#ifndef TG_SAMPLING_H
#define TG_SAMPLING_H

#include "core/fit/sampler.h"

/* Steps until the fit is done, calling the function for each point. */
static inline tg_status run_sampler(tg_sampler *sampler, tg_function *function, void *context,
                                    tg_monitor monitor, tg_round *round, tg_error *failure) {
    do {
        TG_TRY(tg_sampler_step(sampler, monitor, round, failure));
        TG_TRY(tg_sampler_answer(sampler, round, function, context, failure));
    } while (!round->fitted);
    return TG_OK;
}

#endif
