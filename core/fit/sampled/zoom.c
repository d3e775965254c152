#include "core/fit/sampled/zoom.h"

/* A stencil is REACH samples on each side of its middle. Each round divides two steps into SUBSTEPS, or the
   one step that holds a jump into half as many. */
enum { REACH = 2, STENCIL = 2 * REACH + 1, SUBSTEPS = 12, CROSS_CHECKS = 3 };

/* The first round spans this many ripples on each side. */
static const double FIRST_RIPPLES = 2.5;

/* Against the width of the box: how far roughness that does not fade is followed, and how far a kink. */
static const double NARROWEST_JUMP = 3e-9, NARROWEST_KINK = 1e-14;

/* A round takes a factor of 6⁴ off a smooth function's roughness, and of 6³ or less off a kink's. What three
   rounds do not cut by the second figure persists. */
static const double VANISHING = 400, PERSISTING = 5;
enum { PERSISTING_ROUNDS = 3 };

/* A step this many times longer than all others holds a jump. */
static const double DOMINANT_STEP = 20;

/* Roughness within this factor of rounding is rounding. */
static const double ROUNDING_REACH = 30;

/* Roughness within this factor of a size is of that size. */
static const double ALIKE = 8;

/* Tangents that jump this many times farther than their values have crossed the edge of the chart. */
static const double TORN_RATIO = 1e3;

/* After this many rounds at an end of the line, the rest would only show again that the trouble is there. */
enum { MOST_ROUNDS_AT_AN_END = 3 };

/* Listening steps, in the cube, span several steps of rounded output; but within limits that keep a smooth
   function's fourth differences out. Noise above LOUD is too large to be rounding, and may be fine waves. */
static const double STEPS_OF_ROUNDING = 30, SHORTEST_STEP = 1e-5, LONGEST_STEP = 4e-3, LOUD = 0.05;

/* Listening begins within this of the middle, so that its steps stay in the cube. */
static const double LISTENING_REACH = 0.9;

static tg_status request_at(tg_zoom *zoom, const tg_zoom_setting *setting, double position) {
    tg_error *error = setting->fitter->error;
    size_t before = setting->pool->runs;
    zoom->x[zoom->input] = position;
    TG_TRY(tg_ask_for(setting->pool, zoom->x, &zoom->samples, error));
    return setting->pool->runs > before
               ? tg_append_index(setting->requested, zoom->samples.items[zoom->samples.count - 1], error)
               : TG_OK;
}

/* In that many substeps, and `outside` more beyond each end. */
static tg_status request_evenly(tg_zoom *zoom, const tg_zoom_setting *setting, double from, double to,
                                int substeps, int outside) {
    const tg_box *box = setting->box;
    size_t input = zoom->input;
    zoom->samples.count = 0;
    for (int substep = -outside; substep <= substeps + outside; substep++) {
        double x = substep == substeps
                       ? to
                       : tg_moved(box, input, from, substep * tg_span(box, input, from, to) / substeps);
        TG_TRY(
            request_at(zoom, setting, substep == 0 ? from : tg_clamp(x, box->low[input], box->high[input])));
    }
    return TG_OK;
}

static void begin(tg_zoom *zoom, tg_zoom_stage stage, const tg_box *box, const double *t, size_t input) {
    *zoom = (tg_zoom){.stage = stage, .input = input, .samples = zoom->samples};
    zoom->samples.count = 0;
    tg_point_from_unit(box, t, zoom->x);
}

tg_status tg_begin_zoom(tg_zoom *zoom, const tg_zoom_setting *setting, const double *t, size_t input,
                        size_t degree) {
    const tg_box *box = setting->box;
    double angle = acos(tg_clamp(t[input], -1, 1)), reach = FIRST_RIPPLES * M_PI / (double)(degree + 1);
    begin(zoom, TG_NARROWING, box, t, input);
    return request_evenly(zoom, setting, tg_from_unit(box, input, cos(fmin(angle + reach, M_PI))),
                          tg_from_unit(box, input, cos(fmax(angle - reach, 0))), SUBSTEPS, 0);
}

/* The steps are uneven, so that they cannot keep time with the steps of rounded output. */
tg_status tg_begin_listening(tg_zoom *zoom, const tg_zoom_setting *setting, size_t input, double suspected,
                             double variation) {
    double t[TG_MAX_INPUTS], share = suspected / variation;
    double step =
        share > LOUD ? SHORTEST_STEP : tg_clamp(STEPS_OF_ROUNDING * share, SHORTEST_STEP, LONGEST_STEP);
    for (size_t i = 0; i < setting->box->inputs; i++)
        t[i] = tg_random_uniform(setting->random, -LISTENING_REACH, LISTENING_REACH);
    begin(zoom, TG_LISTENING, setting->box, t, input);
    zoom->size = suspected;
    for (int k = 0; k < TG_LISTENING_RUNS; k++)
        TG_TRY(request_at(zoom, setting,
                          tg_from_unit(setting->box, input,
                                       t[input] + step * (k + tg_random_uniform(setting->random, 0, 0.5)))));
    return TG_OK;
}

static double position(const tg_zoom *zoom, const tg_zoom_setting *setting, size_t k) {
    return tg_on_arc(setting->box, zoom->input,
                     tg_pool_point(setting->pool, zoom->samples.items[k])[zoom->input]);
}

/* They were asked for in order, but may have fallen together. */
static void drop_repeats(tg_index_list *samples) {
    size_t kept = 0;
    for (size_t k = 0; k < samples->count; k++)
        if (kept == 0 || samples->items[k] != samples->items[kept - 1])
            samples->items[kept++] = samples->items[k];
    samples->count = kept;
}

static double step_across(tg_matrix rows, size_t k) {
    return tg_gap(&TG_AT(rows, k, 0), &TG_AT(rows, k + 1, 0), rows.columns);
}

/* The divided difference over `reach` samples on each side of sample k, whose weights have a 1-norm of 1.
   `gain` is what it leaves of white noise. */
static double difference_at(const tg_zoom *zoom, const tg_zoom_setting *setting, tg_matrix rows, size_t k,
                            size_t reach, double *gain) {
    tg_scratch scratch = setting->fitter->scratch;
    double *sum = tg_zeros(&scratch, 1, rows.columns, false).x, total = 0;
    double width =
        tg_span(setting->box, zoom->input, position(zoom, setting, k - 1), position(zoom, setting, k + 1));
    *gain = 0;
    for (size_t j = k - reach; j <= k + reach; j++) {
        double weight = 1;
        for (size_t l = k - reach; l <= k + reach; l++)
            if (l != j)
                weight *= width / tg_span(setting->box, zoom->input, position(zoom, setting, l),
                                          position(zoom, setting, j));
        tg_combine(sum, 1, sum, weight, &TG_AT(rows, j, 0), rows.columns);
        total += fabs(weight);
        *gain = hypot(*gain, weight);
    }
    *gain /= total;
    return tg_norm(sum, rows.columns) / total;
}

/* The fourth difference, which cubics do not show in, scaled so that a jump shows as its size. */
static double roughness_at(const tg_zoom *zoom, const tg_zoom_setting *setting, tg_matrix rows, size_t k) {
    return 16.0 / 3 * difference_at(zoom, setting, rows, k, REACH, &(double){0});
}

/* The deviation of white noise that would give these differences. */
static double noise_level(const tg_zoom *zoom, const tg_zoom_setting *setting, tg_matrix rows, size_t reach) {
    double sum = 0, gain;
    for (size_t k = reach; k + reach < rows.rows; k++) {
        double difference = difference_at(zoom, setting, rows, k, reach, &gain);
        sum = hypot(sum, difference / gain / sqrt((double)(rows.rows - 2 * reach)));
    }
    return sum;
}

/* Noise shows alike in differences of every order, where a smooth function's fall. */
static tg_finding hear(tg_zoom *zoom, const tg_zoom_setting *setting, const tg_tangents *tangents) {
    double level = noise_level(zoom, setting, tangents->rows, REACH), suspected = zoom->size;
    zoom->size = level;
    return level > suspected / ALIKE && level > tangents->noise &&
                   noise_level(zoom, setting, tangents->rows, REACH + 1) > level / ALIKE
               ? TG_NOISE
               : TG_SMOOTH;
}

/* Records this round, and returns the middle of its roughest stencil. */
static size_t measure(tg_zoom *zoom, const tg_zoom_setting *setting, tg_matrix rows) {
    double roughness[TG_ZOOM_STEP];
    size_t count = zoom->samples.count - 2 * (size_t)REACH;
    for (size_t k = 0; k < count; k++)
        roughness[k] = roughness_at(zoom, setting, rows, k + REACH);
    size_t roughest = tg_index_of_max(roughness, count);
    zoom->largest[zoom->rounds] = roughness[roughest];
    /* A single jump shows in 2 REACH stencils, which must not make the median. */
    zoom->median[zoom->rounds++] = count > 4 * (size_t)REACH ? tg_select(roughness, count, count / 2) : 0;
    zoom->x[zoom->input] = position(zoom, setting, roughest + REACH);
    return roughest + REACH;
}

/* Whether the roughness was everywhere, and of that size, in two rounds or more. */
static bool is_widespread(const tg_zoom *zoom, double size) {
    size_t rounds = 0;
    for (size_t i = 0; i < zoom->rounds; i++)
        rounds += zoom->median[i] > size / ALIKE && zoom->largest[i] < size * ALIKE;
    return rounds >= 2;
}

/* The longest step, and by how much it exceeds the others. */
static size_t longest_step(tg_matrix rows, double *lead) {
    double steps[TG_ZOOM_STEP];
    for (size_t k = 0; k + 1 < rows.rows; k++)
        steps[k] = step_across(rows, k);
    size_t longest = tg_index_of_max(steps, rows.rows - 1);
    *lead = steps[longest];
    steps[longest] = 0;
    *lead /= steps[tg_index_of_max(steps, rows.rows - 1)];
    return longest;
}

static double distance_across(const tg_zoom *zoom, const tg_zoom_setting *setting, size_t k) {
    tg_fitter *fitter = setting->fitter;
    tg_subset line = tg_listed(setting->pool, &zoom->samples);
    double distance = INFINITY; /* It stays so for values too far apart to measure. */
    tg_error ignored;
    tg_distance(fitter->manifold, tg_value_of(fitter, &line, k), tg_value_of(fitter, &line, k + 1), &distance,
                fitter->scratch, &ignored);
    return distance;
}

/* For roughness that persists to the narrowest width. With several inputs a jump is then looked for, between
   the same two places, on other lines. */
static tg_status name_roughness(tg_zoom *zoom, const tg_zoom_setting *setting, tg_matrix rows,
                                tg_finding *finding) {
    double lead, x[TG_MAX_INPUTS];
    size_t k = longest_step(rows, &lead), inputs = setting->box->inputs;
    zoom->size = distance_across(zoom, setting, k);
    zoom->x[zoom->input] = position(zoom, setting, k);
    zoom->beyond = position(zoom, setting, k + 1);
    *finding = step_across(rows, k) > TORN_RATIO * zoom->size ? TG_CHART_EDGE
               : is_widespread(zoom, step_across(rows, k))    ? TG_NOISE
               : lead < DOMINANT_STEP                         ? TG_KINK
               : inputs == 1                                  ? TG_JUMP
                                                              : TG_NO_FINDING;
    zoom->size /= *finding == TG_NOISE ? sqrt(12) : 1; /* From a step of rounding to its deviation. */
    if (*finding != TG_NO_FINDING)
        return TG_OK;
    zoom->stage = TG_CROSS_CHECKING;
    zoom->samples.count = 0;
    tg_copy(x, zoom->x, inputs);
    for (int line = 0; line < CROSS_CHECKS; line++) {
        for (size_t i = 0; i < inputs; i++)
            zoom->x[i] = tg_from_unit(setting->box, i, tg_random_uniform(setting->random, -1, 1));
        TG_TRY(request_at(zoom, setting, x[zoom->input]));
        TG_TRY(request_at(zoom, setting, zoom->beyond));
    }
    tg_copy(zoom->x, x, inputs);
    return TG_OK;
}

/* A jump's size may vary widely from line to line, but a smooth function all but stands still. */
static tg_finding cross_check(const tg_zoom *zoom, const tg_zoom_setting *setting) {
    size_t seen = 0;
    for (size_t k = 0; k + 1 < zoom->samples.count; k += 2)
        seen += setting->pool->entries[zoom->samples.items[k]].outcome == TG_KNOWN &&
                setting->pool->entries[zoom->samples.items[k + 1]].outcome == TG_KNOWN &&
                distance_across(zoom, setting, k) > zoom->size / TORN_RATIO;
    return seen > 0 ? TG_JUMP : TG_SLANTED_JUMP;
}

/* Between the neighbours of sample k, and a stencil's reach beyond. No stencil has its middle at an end of
   the line, so the first and the last also stand for what lies outside them. */
static tg_status narrow(tg_zoom *zoom, const tg_zoom_setting *setting, size_t k, tg_finding *finding) {
    size_t last = zoom->samples.count - 1;
    double low = setting->box->low[zoom->input], high = setting->box->high[zoom->input];
    double from = k == REACH && position(zoom, setting, 0) == low ? low : position(zoom, setting, k - 1);
    double to =
        k + REACH == last && position(zoom, setting, last) == high ? high : position(zoom, setting, k + 1);
    zoom->rounds_at_an_end = from == low || to == high ? zoom->rounds_at_an_end + 1 : 0;
    if (zoom->rounds_at_an_end <= MOST_ROUNDS_AT_AN_END)
        return request_evenly(zoom, setting, from, to, SUBSTEPS, REACH);
    *finding = TG_KINK;
    return TG_OK;
}

static tg_status examine(tg_zoom *zoom, const tg_zoom_setting *setting, const tg_tangents *tangents,
                         double negligible, tg_finding *finding) {
    const tg_box *box = setting->box;
    size_t k = measure(zoom, setting, tangents->rows), round = zoom->rounds - 1;
    double roughness = zoom->largest[round], lead;
    size_t step = longest_step(tangents->rows, &lead);
    zoom->width = tg_span(box, zoom->input, position(zoom, setting, k - 1), position(zoom, setting, k + 1));
    double width = zoom->width / tg_box_span(box, zoom->input);
    bool persists = roughness > zoom->largest[round - tg_min(round, PERSISTING_ROUNDS)] / PERSISTING;
    bool vanishes = round > 0 && roughness < zoom->largest[round - 1] / VANISHING;
    double narrowest =
        fmax(persists ? NARROWEST_JUMP : NARROWEST_KINK, 4 * SUBSTEPS * tg_input_blur(box, zoom->input));
    zoom->size = roughness;
    if (vanishes || roughness <= fmax(negligible, ROUNDING_REACH * tangents->noise))
        *finding = round <= 1 + (size_t)vanishes ? TG_SMOOTH : vanishes ? TG_NARROW_FEATURE : TG_KINK;
    else if (width > narrowest && zoom->rounds < TG_MOST_ZOOMS && lead >= DOMINANT_STEP)
        return request_evenly(zoom, setting, position(zoom, setting, step), position(zoom, setting, step + 1),
                              SUBSTEPS / 2, 0);
    else if (width > narrowest && zoom->rounds < TG_MOST_ZOOMS)
        return narrow(zoom, setting, k, finding);
    else if (persists)
        return name_roughness(zoom, setting, tangents->rows, finding);
    else
        *finding = TG_KINK;
    return TG_OK;
}

static tg_status look(tg_zoom *zoom, const tg_zoom_setting *setting, const double *base, double negligible,
                      tg_finding *finding) {
    tg_drop_failed(setting->pool, &zoom->samples);
    drop_repeats(&zoom->samples);
    if (zoom->samples.count < STENCIL) {
        *finding = TG_SMOOTH;
        return TG_OK;
    }
    tg_arena work = {0};
    tg_tangents tangents;
    tg_subset line = tg_listed(setting->pool, &zoom->samples);
    tg_status status = tg_pull_samples(setting->fitter, &work, &line, base, &tangents);
    if (status == TG_OK && zoom->stage == TG_LISTENING)
        *finding = hear(zoom, setting, &tangents);
    else if (status == TG_OK)
        status = examine(zoom, setting, &tangents, negligible, finding);
    tg_arena_free(&work);
    if (!tg_is_out_of_reach(status))
        return status;
    *finding = TG_CHART_EDGE;
    return TG_OK;
}

tg_status tg_zoom_step(tg_zoom *zoom, const tg_zoom_setting *setting, const double *base, double negligible,
                       tg_finding *finding) {
    *finding = zoom->stage == TG_CROSS_CHECKING ? cross_check(zoom, setting) : TG_NO_FINDING;
    if (*finding == TG_NO_FINDING)
        TG_TRY(look(zoom, setting, base, negligible, finding));
    zoom->stage = *finding == TG_NO_FINDING ? zoom->stage : TG_NOT_ZOOMING;
    return TG_OK;
}
