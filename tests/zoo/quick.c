/* The first fits of the zoo. `make bench BENCH=zoo` runs all of it. */
#include "tests/unit.h"
#include "tests/zoo/zoo.h"

/* The budget keeps the hardest tolerances short. */
enum { FITS = 28, BUDGET = 350 };

/* Of each way's fits, the fewest that must have a bound; coarse grids have none. */
static const size_t FEWEST_BOUNDED[WAY_COUNT] = {FITS / 2, FITS - 4, FITS, FITS, FITS - 2};

TEST_EACH(bounds_hold_and_tolerances_are_met, WAY_COUNT) {
    size_t bounded = 0, converged = 0, failures = 0;
    for (uint64_t seed = 0; seed < FITS; seed++) {
        verdict one = zoo_judge((way)_i, seed, BUDGET);
        REQUIRE(!one.failed, "seed %d failed", (int)seed);
        REQUIRE(!(one.tolerance > 0 && one.converged) || one.error <= one.tolerance,
                "seed %d: an error of %g misses the tolerance of %g", (int)seed, one.error, one.tolerance);
        bool fails = one.evidence != TG_NO_EVIDENCE && !(one.error <= one.bound);
        REQUIRE(_i > TO_A_TOLERANCE || !(fails || one.pointwise_excess > 1),
                "seed %d: the %s bound of %g is under an error of %g, or exceeded %g times at a point",
                (int)seed, tg_evidence_name(one.evidence), one.bound, one.error, one.pointwise_excess);
        failures += fails;
        bounded += one.evidence != TG_NO_EVIDENCE;
        converged += one.converged;
    }
    /* From a budget or from data, about one bound in fifty fails. */
    REQUIRE(failures <= 1, "%zu bounds fail", failures);
    REQUIRE(bounded >= FEWEST_BOUNDED[_i] && converged >= FITS / 2, "%zu have a bound, and %zu converged",
            bounded, converged);
}
