/* The last steps of fitting one patch, whatever gave its polynomial. */
#ifndef TG_PATCH_H
#define TG_PATCH_H

#include "core/fit/tangents.h"

/* The rounding and input parts of ε, for a fit that amplifies errors in its samples by at most `lebesgue`,
   and whose tangents are blurred by `noise`. */
tg_accuracy tg_sample_accuracy(tg_fitter *fitter, const tg_tangents *tangents, double noise, double lebesgue);

void tg_withhold_bound(tg_accuracy *accuracy);

/* Readies a cross-validated accuracy for the user's validation samples, given the typical error and the
   longest tangent. */
void tg_expect_validation(tg_accuracy *accuracy, double typical, double radius);

/* Makes the branch a leaf. `poly` is in the coordinates of the tangents' rows. It is compressed as the
   options say; where they leave the tolerance open, `negligible` is used. Adds the truncation and the extent
   to the accuracy. */
tg_status tg_make_patch(tg_fitter *fitter, const tg_tangents *tangents, const tg_box *box,
                        const tg_poly *poly, const tg_accuracy *accuracy, double negligible, tg_branch *leaf);

/* Gives a leaf its own copy of a spread. */
tg_status tg_keep_spread(const tg_poly *spread, bool is_log, tg_branch *leaf, tg_error *error);

#endif
