#include "core/fit/join.h"

#include <stdio.h>

#include "core/blend.h"
#include "core/bound/search.h"
#include "core/evaluate/overlap.h"
#include "core/fit/guiding.h"
#include "core/fit/turns.h"
#include "core/guide.h"

/* The points tried on a cut, for each input along it and at most. */
enum { PROBES_PER_INPUT = 8, MOST_PROBES = 32 };

/* A representative jumps if one of this many steps of the blend takes that share of its whole way. */
enum { BLEND_STEPS = 32 };
static const double SHARE_OF_A_JUMP = 0.4;

typedef struct {
    tg_fitter *fitter;
    tg_surrogate *surrogate;
    const tg_samples *samples;
    size_t least_scratch;
    tg_scratch scratch;
    tg_matrix below, above, blend, other;
    tg_random random;
    const tg_split *last_torn;
    size_t torn_count, torn_input; /* the splits at which a representative jumps, and the first place */
    double torn_at;
} joiner;

/* The fit still owns the patch's memory. Its polynomial keeps its norm, and so its extent. */
static tg_status realign(joiner *join, tg_patch *patch, const double *target) {
    const tg_manifold *manifold = join->surrogate->manifold;
    const tg_poly *poly = &patch->poly;
    double *base = join->other.x;
    tg_copy(base, patch->frame, manifold->shape.size);
    tg_realign(manifold, base, target, tg_output_rows(poly), join->scratch);
    return tg_prepare(manifold, base, (double *)patch->frame, join->scratch, join->fitter->error);
}

/* The next patches start from this one's answers, so the scratch grows to evaluate its guides. */
static tg_status guide(joiner *join, tg_patch *patch, const double *x, const double *value) {
    TG_TRY(tg_guide_patch(join->fitter, patch, &(tg_anchor){x, value, join->samples}, join->scratch));
    for (const tg_guide *each = patch->guides; each; each = each->next) {
        size_t needed = join->least_scratch + tg_poly_scratch(&each->poly);
        if (needed > (size_t)(join->scratch.end - join->scratch.next))
            join->scratch = tg_scratch_new(&join->fitter->arena, needed);
        if (join->fitter->arena.failed)
            return TG_OUT_OF_MEMORY(join->fitter->error);
    }
    return TG_OK;
}

/* `border` is the last split that the patch lies above. The patches below it have come before. */
static tg_status align_patch(joiner *join, int64_t link, const tg_split *border) {
    const tg_surrogate *surrogate = join->surrogate;
    tg_patch *patch = &surrogate->patches[-1 - link];
    double x[TG_MAX_INPUTS];
    for (size_t i = 0; i < patch->box.inputs; i++)
        x[i] = tg_from_unit(&patch->box, i, 0);
    x[border->cut.input] = fmin(border->cut.at, patch->box.high[border->cut.input]);
    tg_blend_value(surrogate, border->below, x, join->below.x, NULL, join->scratch);
    tg_blend_value(surrogate, link, x, join->above.x, NULL, join->scratch);
    tg_align(surrogate->manifold, join->above, join->below, join->scratch);
    if (!tg_all_finite(join->above.x, join->above.columns))
        return TG_OK;
    TG_TRY(realign(join, patch, join->above.x));
    return guide(join, patch, x, join->above.x);
}

static tg_status align_under(joiner *join, int64_t link, const tg_split *border) {
    if (link < 0)
        return border ? align_patch(join, link, border) : guide(join, join->surrogate->patches, NULL, NULL);
    const tg_split *split = &join->surrogate->splits[link];
    TG_TRY(tg_proceed(join->fitter));
    TG_TRY(align_under(join, split->below, border));
    return align_under(join, split->above, split);
}

static void blend_at(joiner *join, double weight) {
    tg_blend(join->surrogate->manifold, join->below, join->above, tg_view(&weight, 1, 1), join->blend,
             join->scratch);
}

static bool representative_jumps(joiner *join) {
    size_t size = join->below.columns;
    double whole = tg_gap(join->below.x, join->above.x, size), longest = 0;
    tg_assign(join->other, join->above);
    tg_align(join->surrogate->manifold, join->other, join->below, join->scratch);
    if (!(tg_gap(join->other.x, join->above.x, size) >
          fmax(SHARE_OF_A_JUMP * whole, sqrt(DBL_EPSILON) * tg_frobenius(join->above))))
        return false;
    tg_assign(join->other, join->below);
    for (int step = 1; step <= BLEND_STEPS; step++) {
        blend_at(join, (double)step / BLEND_STEPS);
        longest = fmax(longest, tg_gap(join->other.x, join->blend.x, size));
        tg_assign(join->other, join->blend);
    }
    return longest > SHARE_OF_A_JUMP * whole;
}

/* How far the middle of the blend lies from the middle of the chart's own way between the two sides, and how
   long that is. Sides too far apart for a way have bounds that cover the nearer of them. */
static void measure_blend(joiner *join, double *stray, double *length) {
    const tg_manifold *manifold = join->surrogate->manifold;
    tg_scratch scratch = join->fitter->scratch;
    double *frame = tg_take(&scratch, tg_frame_size(manifold)),
           *way = tg_take(&scratch, manifold->tangent_size);
    tg_chart_at chart = {manifold, manifold->geometry->charts, frame};
    tg_error ignored;
    *stray = *length = 0;
    if (tg_prepare(manifold, join->below.x, frame, scratch, &ignored) != TG_OK ||
        tg_pull(&chart, join->above.x, way, scratch, &ignored) != TG_OK)
        return;
    *length = tg_norm(way, manifold->tangent_size);
    tg_scale(way, 0.5, manifold->tangent_size);
    tg_push(&chart, way, join->other.x, scratch);
    blend_at(join, 0.5);
    if (tg_distance(manifold, join->other.x, join->blend.x, stray, scratch, &ignored) != TG_OK)
        *stray = *length;
}

/* Whether tg_warn_of_angle_jumps names every jump at such a border. */
static bool is_walked(const tg_surrogate *surrogate, bool is_seam) {
    const tg_manifold *manifold = surrogate->manifold;
    return manifold->underlying && !manifold->given.factor_count && surrogate->domain.inputs == 1 && !is_seam;
}

static void warn_of_borders(const joiner *join) {
    tg_label more = {""};
    if (join->torn_count > 1)
        snprintf(more.text, sizeof more.text, ", and at %zu more of the patches' borders",
                 join->torn_count - 1);
    if (join->torn_count > 0)
        tg_warn(&join->fitter->fitted->warnings,
                "The answers are continuous on the manifold, but their representative (a sign, a turn or a "
                "basis) jumps where input %zu is %s%s. The values wind so that no choice closes up there; "
                "compare them by their distance.",
                join->torn_input, tg_number_label(join->torn_at).text, more.text);
}

/* At x, where the side below has that input at `in_below` and the side above at `in_above`. */
static void probe(joiner *join, tg_split *split, double *x, double in_below, double in_above) {
    const tg_surrogate *surrogate = join->surrogate;
    tg_report reports[2];
    for (int is_above = 0; is_above < 2; is_above++) {
        int64_t link = is_above ? split->above : split->below;
        x[split->cut.input] = is_above ? in_above : in_below;
        tg_blend_value(surrogate, link, x, is_above ? join->above.x : join->below.x, NULL, join->scratch);
        reports[is_above] = tg_blend_report(surrogate, NULL, link, x, join->scratch);
    }
    if (join->last_torn != split && surrogate->manifold->geometry->align &&
        !is_walked(surrogate, in_below != in_above) && representative_jumps(join)) {
        join->last_torn = split;
        if (join->torn_count++ == 0) {
            join->torn_input = split->cut.input;
            join->torn_at = in_below;
        }
    }
    double covered = reports[0].bound + reports[1].bound, stray, length;
    if (!isfinite(covered))
        return;
    measure_blend(join, &stray, &length);
    /* Sides that disagree by more than their bounds show that one of those is too small. */
    double excess = fmax(stray - reports[0].parts.rounding - reports[1].parts.rounding, length - covered);
    split->joining = fmax(split->joining, TG_JOINING_MARGIN * excess);
}

static void probe_split(joiner *join, tg_split *split, const tg_box *box) {
    const tg_cut *cut = &split->cut;
    size_t probes = tg_max(tg_min(PROBES_PER_INPUT * (box->inputs - 1), MOST_PROBES), 1);
    for (size_t i = 0; i < probes; i++) {
        double x[TG_MAX_INPUTS];
        tg_chebyshev_random(&join->random, box->inputs, x);
        tg_point_from_unit(box, x, x);
        if (cut->from < cut->to)
            probe(join, split, x, cut->at, cut->at);
        if (cut->wrap > 0)
            probe(join, split, x, box->low[cut->input], box->high[cut->input]);
    }
}

/* The boxes are on the heap, since the tree may be deep. */
static tg_status measure_under(joiner *join, int64_t link, const tg_box *box) {
    if (link < 0)
        return TG_OK;
    tg_split *split = &join->surrogate->splits[link];
    tg_box *sides = tg_allocate(2, sizeof *sides);
    if (!sides)
        return TG_OUT_OF_MEMORY(join->fitter->error);
    tg_split_box(box, &split->cut, &sides[0], &sides[1]);
    tg_status status = tg_proceed(join->fitter);
    for (int is_above = 0; is_above < 2 && status == TG_OK; is_above++)
        status = measure_under(join, is_above ? split->above : split->below, &sides[is_above]);
    free(sides);
    if (status == TG_OK)
        probe_split(join, split, box);
    return status;
}

tg_status tg_join_patches(tg_fitter *fitter, tg_surrogate *surrogate, const tg_samples *samples) {
    const tg_manifold *manifold = surrogate->manifold;
    if (surrogate->patch_count == 1 && !manifold->underlying)
        return TG_OK;
    size_t size = manifold->shape.size;
    joiner join = {fitter, surrogate, samples,
                   surrogate->scratch_size + tg_manifold_scratch(manifold) + tg_room(2, size)};
    join.scratch = tg_scratch_new(&fitter->arena, join.least_scratch + tg_room(4, size));
    if (fitter->arena.failed)
        return TG_OUT_OF_MEMORY(fitter->error);
    tg_matrix *values[] = {&join.below, &join.above, &join.blend, &join.other};
    for (size_t i = 0; i < TG_COUNT(values); i++)
        *values[i] = tg_blank(&join.scratch, 1, size, false);
    if (manifold->geometry->align) {
        TG_TRY(align_under(&join, tg_root(surrogate), NULL));
        TG_TRY(tg_surrogate_seal(surrogate, fitter->error)); /* Its tables follow the tangents. */
    }
    TG_TRY(measure_under(&join, tg_root(surrogate), &surrogate->domain));
    warn_of_borders(&join);
    return tg_warn_of_angle_jumps(fitter, surrogate, join.scratch);
}
