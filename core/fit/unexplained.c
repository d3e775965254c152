#include "core/fit/unexplained.h"

#include "core/base/random.h"

/* They give the spread to within about a tenth. */
enum { PAIRS = 128 };

/* With errors of this share of the spread, half of the variance is left. */
static const double UNEXPLAINED_SHARE = 0.7;

/* Values that spread by no more than this many roundings have nothing to explain. */
static const double ROUNDINGS_OF_A_CONSTANT = 100;

double tg_spread_of(tg_fitter *fitter, const tg_subset *samples) {
    tg_random random = {0};
    double sum = 0;
    for (size_t pair = 0; pair < PAIRS; pair++) {
        size_t a = tg_random_bits(&random) % samples->count, b = tg_random_bits(&random) % samples->count;
        double distance = 0;
        tg_error ignored;
        tg_distance(fitter->manifold, tg_value_of(fitter, samples, a), tg_value_of(fitter, samples, b),
                    &distance, fitter->scratch, &ignored);
        sum = hypot(sum, isfinite(distance) ? distance : 0);
    }
    return sum / sqrt(2 * PAIRS);
}

/* A product's factors may each be the cause. A type's advice is for its default unit. */
static const char *first_suspicion(const tg_manifold *manifold) {
    const char *found = manifold->given.form == 0 ? manifold->type->arbitrary : NULL;
    for (size_t i = 0; i < manifold->given.factor_count; i++) {
        const tg_manifold *factor = manifold->given.factors[i];
        if (first_suspicion(factor) && (!found || !factor->type->is_vector_space))
            found = first_suspicion(factor);
    }
    return found;
}

bool tg_warn_if_unexplained(tg_fitter *fitter, double typical, double spread) {
    if (typical <= UNEXPLAINED_SHARE * spread ||
        spread <= ROUNDINGS_OF_A_CONSTANT * fitter->repairs.worst.resolution)
        return false;
    const char *suspicion = first_suspicion(fitter->manifold);
    tg_warn(&fitter->fitted->warnings,
            "The fit explains little: it misses unseen samples by %.2g, and they spread by %.2g. %s%sThe "
            "samples may also be too few or too noisy, or an input missing.",
            typical, spread, suspicion ? suspicion : "", suspicion ? " " : "");
    return true;
}
