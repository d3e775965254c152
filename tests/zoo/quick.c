/* The first fits of the zoo. `make bench BENCH=zoo` runs all of it. */
#include "tests/unit.h"
#include "tests/zoo/zoo.h"

enum { FITS = 40 };

TEST_EACH(bounds_hold_and_tolerances_are_met, WAY_COUNT *FITS) {
    verdict one = zoo_judge((way)(_i / FITS), (uint64_t)_i % FITS);
    REQUIRE(!(one.tolerance > 0 && one.converged) || one.error <= one.tolerance,
            "an error of %g misses the tolerance of %g", one.error, one.tolerance);
    REQUIRE(one.evidence == TG_NO_EVIDENCE || (one.error <= one.bound && one.pointwise_excess <= 1),
            "the %s bound of %g is under an error of %g, or exceeded %g times at a point",
            tg_evidence_name(one.evidence), one.bound, one.error, one.pointwise_excess);
}
