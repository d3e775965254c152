/* The surrogate or job that a fit starts `from`, and what the fit takes of it. Private to this folder. */
#ifndef TG_FIT_PARENT_H
#define TG_FIT_PARENT_H

#include "api/fit/settings.h"

typedef struct {
    const char *field; /* "from" or "from_job"; NULL if the fit has no parent */
    tg_label label;
    tg_fit_fields settings; /* those that its user gave, as far as they are handed on */
    tg_fit_request fit;     /* its name, source, manifold, domain and samples */
} tg_parent;

/* Into a zeroed parent, whose `fit` must be freed whatever this returns. */
tg_status tg_open_parent(tg_call *call, const tg_fit_fields *fields, tg_parent *parent);

/* Fills in the fields that the request leaves out, but for the scales. With `adds_points`, also but for
   the domain. */
tg_status tg_inherit_settings(tg_call *call, const tg_parent *parent, tg_source source, bool adds_points,
                              tg_fit_fields *fields);

/* Refuses a parent whose samples are of another kind than the fit's. */
tg_status tg_check_parent(const tg_parent *parent, const tg_manifold *manifold, size_t inputs,
                          tg_error *error);

/* Widens the box to hold the parent's domain. A periodic input takes the parent's interval, its period. */
void tg_grow_domain(const tg_parent *parent, const tg_fit_fields *fields, tg_box *box);

/* Fills in the scales that the parent was given; each that does not suit this domain becomes linear. */
tg_status tg_inherit_scales(tg_call *call, const tg_parent *parent, const tg_box *domain,
                            tg_fit_fields *fields);

/* Adds the parent's samples that lie in the domain, after the request's own. Takes the parent's memory. */
tg_status tg_inherit_samples(tg_parent *parent, const tg_fit_fields *fields, tg_fit_request *request,
                             tg_error *error);

#endif
