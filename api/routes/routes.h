/* The routes that need no more than a catalogue of surrogates and jobs. */
#ifndef TG_API_ROUTES_H
#define TG_API_ROUTES_H

#include "api/call.h"

tg_handler tg_answer_evaluate, tg_answer_bound, tg_answer_statistics;
tg_handler tg_answer_distance, tg_answer_log, tg_answer_exp;
tg_handler tg_answer_nodes, tg_answer_manifolds, tg_answer_preview;
tg_handler tg_answer_patches, tg_answer_samples, tg_answer_residuals, tg_answer_basis, tg_answer_spectra;
tg_handler tg_answer_job_samples;

/* UM-Bridge. These never fail but with TG_DEFERRED, or a fault of the service: the protocol has its own
 * errors. */
tg_handler tg_umbridge_model_info, tg_umbridge_input_sizes, tg_umbridge_output_sizes;
tg_handler tg_umbridge_evaluate, tg_umbridge_gradient, tg_umbridge_apply_jacobian, tg_umbridge_apply_hessian;

typedef enum { TG_OUTSIDE_IS_ERROR, TG_CLAMP, TG_EXTRAPOLATE, TG_GO_ON } tg_outside;

tg_status tg_read_outside(tg_json json, tg_outside *outside, tg_error *error);

/* Applies the rule to one point. An error's field is "[input]". */
tg_status tg_place_point(const tg_box *domain, tg_outside outside, double *x, tg_error *error);

/* Whether the point is for tg_continue, and not for tg_evaluate. */
static inline bool tg_goes_on(const tg_box *domain, tg_outside outside, const double *x) {
    return outside == TG_GO_ON && !tg_is_inside(domain, x);
}

/* Whether evaluating at that many points, and writing that many numbers for each, is too long for a quick
 * call. */
bool tg_is_heavy(const tg_call *call, const tg_record *record, size_t points, size_t numbers);

#endif
