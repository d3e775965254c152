#include "core/cut.h"

#include <math.h>

tg_cut tg_cut_at(const tg_box *box, size_t input, double at, double reach, double share) {
    double most =
        share * fmin(tg_span(box, input, box->low[input], at), tg_span(box, input, at, box->high[input]));
    tg_cut sharp = {input, at, at, at, 0},
           cut = {input, at, tg_moved(box, input, at, -fmin(reach, most)),
                  tg_moved(box, input, at, fmin(reach, most)), box->scales[input] == TG_PERIODIC ? most : 0};
    return tg_is_cut_of(&cut, box) ? cut : sharp; /* Rounding may leave no room. */
}

bool tg_is_cut_of(const tg_cut *cut, const tg_box *box) {
    return cut->input < box->inputs &&
           (cut->wrap == 0 || (cut->wrap > 0 && box->scales[cut->input] == TG_PERIODIC)) &&
           box->low[cut->input] + cut->wrap < cut->from && cut->from <= cut->at && cut->at <= cut->to &&
           cut->to < box->high[cut->input] - cut->wrap;
}

void tg_split_box(const tg_box *box, const tg_cut *cut, tg_box *below, tg_box *above) {
    size_t input = cut->input;
    double period = box->high[input] - box->low[input];
    *below = *box;
    *above = *box;
    if (box->scales[input] == TG_PERIODIC) {
        below->scales[input] = above->scales[input] = TG_ARC;
        below->periods[input] = above->periods[input] = period;
    }
    below->low[input] -= cut->wrap;
    below->high[input] = cut->to;
    above->low[input] = cut->from;
    above->high[input] += cut->wrap;
}

void tg_split_cell(const tg_box *cell, const tg_cut *cut, tg_box *below, tg_box *above) {
    size_t input = cut->input;
    double at = fmin(fmax(cut->at, cell->low[input]), cell->high[input]);
    *below = *cell;
    *above = *cell;
    below->high[input] = above->low[input] = at;
    if (cell->scales[input] == TG_PERIODIC)
        below->scales[input] = above->scales[input] = TG_LINEAR;
}
