#include "core/bound/enclose.h"

#include "core/base/heap.h"
#include "core/bound/margins.h"
#include "core/poly/spline.h"

/* The work and the memory that even the promised slack may take: a few seconds. Only coefficients that do not
   decay come near them. */
static const size_t MOST_WORK = 1500000000, MOST_BYTES = (size_t)192 << 20;

/* In many inputs, no bound at all is worth more work than a loose one: a second or two. */
static const size_t WORK_FOR_ANY_BOUND = 400000000;

/* The work for each coefficient and degree of a polynomial, and in all. By judgement. */
enum { WORK_PER_NUMBER = 3000, USUAL_WORK = 60000000 };

/* The exponential of more is no double. */
static const double LARGEST_EXPONENT = 710;

/* What a halving costs beside its terms, in multiplications. Measured. */
enum { HALVING_OVERHEAD = 1000 };

/* The norm is tried at a point of one piece in this many; odd, so that both halves get their turn. */
enum { PIECES_PER_POINT = 3 };

/* The tail may grow to this share of the tolerance, and starts at a third of that. */
static const double TAIL_SHARE = 0.3;

/* In many inputs: the finest tolerance, and the share of a trial's slack that is aimed at. Tried on random
   polynomials in 5 to 50 inputs. */
enum { TRIAL_DIVISOR = 10 };
static const double TOLERANCE_IN_MANY_INPUTS = 0.02, SHARE_OF_SLACK = 0.2;

/* What writing a spline's span in its own basis may lose: an operation's rounding for each of its up to 12³.
   Only a file can hold a span that is continued until its squares would overflow. */
static const double SPAN_ROUNDING = 4e-13, WILD_SPAN = 1e100;

typedef struct {
    double bound;
    tg_piece *piece;
} candidate;

typedef struct {
    const tg_objective *objective;
    tg_effort effort;
    tg_halving halving;
    candidate *heap; /* the largest bound first */
    size_t count, capacity, bytes, work, considered;
    double scale, *value;
    double attained, settled; /* a value that is reached, and the largest bound of the pieces let go */
    tg_watch watch;
} enclosure;

tg_effort tg_effort_for(const tg_poly *poly, double tolerance, size_t divisor) {
    size_t numbers = tg_poly_data_size(poly) / poly->width * (poly->width + poly->inputs);
    return (tg_effort){tolerance, tg_min(tg_times(numbers, WORK_PER_NUMBER), USUAL_WORK) / divisor};
}

static bool push(enclosure *all, candidate added) {
    if (!tg_reserve(&all->heap, &all->capacity, all->count + 1, sizeof added))
        return false;
    tg_heap_push(all->heap, &all->count, &added, sizeof added);
    all->bytes += added.piece->bytes;
    return true;
}

static candidate pop(enclosure *all) {
    candidate top = all->heap[0];
    tg_heap_drop_first(all->heap, &all->count, sizeof top);
    all->bytes -= top.piece->bytes;
    return top;
}

static bool is_close(const enclosure *all, double bound) {
    return bound <= (1 + all->effort.tolerance) * all->attained;
}

static double most_tail(const enclosure *all, size_t depth, size_t inputs) {
    double scale = all->objective ? all->scale : fmax(all->scale, all->attained);
    return TAIL_SHARE * all->effort.tolerance * scale * (double)(depth + inputs) /
           (double)(depth + 3 * inputs);
}

/* Tries one point of the piece, so that others can be let go. */
static bool try_point(enclosure *all, const tg_piece *piece, const double *s) {
    const tg_objective *objective = all->objective;
    if (!tg_piece_value(piece, s, all->value))
        return false;
    all->attained = fmax(all->attained, objective ? objective->at_value(objective->context, all->value)
                                                  : tg_norm(all->value, piece->width) - piece->tail);
    all->work += piece->count * piece->inputs;
    return true;
}

/* Takes the piece over. `inherited` bounds it already. */
static bool consider(enclosure *all, tg_piece *piece, double inherited) {
    const tg_objective *objective = all->objective;
    double s[TG_MAX_INPUTS];
    for (size_t i = 0; i < piece->inputs; i++) /* Most extremes lie on the cube's faces. */
        s[i] = tg_has_input(piece->off_low, i) - tg_has_input(piece->off_high, i);
    double bound = fmin(inherited, objective ? objective->on_piece(objective->context, piece, &all->work)
                                             : tg_piece_norm(piece, s));
    bool is_due = objective || all->considered++ % PIECES_PER_POINT == 0;
    bool good = is_close(all, bound) || !is_due || try_point(all, piece, s);
    if (good && !is_close(all, bound) && piece->count > 1) {
        if (push(all, (candidate){bound, piece}))
            return true;
        good = false;
    }
    all->settled = fmax(all->settled, bound);
    free(piece);
    return good;
}

/* The input with the largest terms. The norm's bound loses by linear terms only in the second order. */
static size_t choose_input(const enclosure *all, candidate chosen) {
    const tg_piece *piece = chosen.piece;
    double scores[TG_MAX_INPUTS] = {0};
    double linear_share = all->objective ? 1 : (1 - piece->norms[0] / chosen.bound) / 2;
    for (size_t term = 1; term < piece->count; term++) {
        const uint16_t *degrees = tg_piece_degrees(piece, term);
        bool is_lone = degrees[piece->inputs] == 1;
        for (size_t i = 0; i < piece->inputs; i++)
            if (degrees[i])
                scores[i] += piece->norms[term] * (is_lone && degrees[i] == 1 ? linear_share : degrees[i]);
    }
    return tg_index_of_max(scores, piece->inputs);
}

static bool halve_worst(enclosure *all) {
    candidate worst = pop(all);
    tg_piece *halves[2];
    bool good = tg_halve_piece(worst.piece, choose_input(all, worst),
                               most_tail(all, worst.piece->depth + 1, worst.piece->inputs), &all->halving,
                               halves, &all->work);
    free(worst.piece);
    all->work += HALVING_OVERHEAD;
    if (!good)
        return false;
    good = consider(all, halves[0], worst.bound);
    return consider(all, halves[1], worst.bound) && good;
}

static bool consider_whole(enclosure *all, const tg_poly *poly, double rounding) {
    tg_piece *whole = tg_whole_piece(poly, most_tail(all, 0, poly->inputs));
    if (whole)
        whole->tail += rounding;
    return whole && consider(all, whole, INFINITY);
}

/* A span lies in the hull of its coefficients, which settles the norm of most spans at once. */
static double hull_of_span(const tg_poly *spline, size_t span) {
    size_t order = spline->nodes[0];
    bool goes_on = (span + 1 == order && spline->knots[span] > -1) ||
                   (span + 1 == spline->ranks[0] && spline->knots[span + 1] < 1);
    return goes_on ? INFINITY
                   : (1 + SPAN_ROUNDING) * tg_largest_row(spline->data + (span + 1 - order) * spline->width,
                                                          order, spline->width);
}

static bool consider_spans(enclosure *all, const tg_poly *spline) {
    size_t order = spline->nodes[0];
    double *series = tg_allocate(order * spline->width, sizeof *series);
    tg_poly part = tg_dense_poly(&(tg_tensor){2, {order, spline->width}, series});
    bool good = series;
    for (size_t span = order - 1; good && span < spline->ranks[0]; span++) {
        double hull = all->objective ? INFINITY : hull_of_span(spline, span);
        if (is_close(all, hull)) {
            all->settled = fmax(all->settled, hull);
        } else if (tg_span_as_chebyshev(spline, span, series)) {
            bool is_tame = tg_norm(series, order * spline->width) < WILD_SPAN;
            all->settled = is_tame ? all->settled : INFINITY;
            good =
                tg_keep_watch(all->watch) == TG_OK && (!is_tame || consider_whole(all, &part, SPAN_ROUNDING));
        }
    }
    free(series);
    return good;
}

/* Lowers the bound, which holds already. False when memory runs out, or the watch says so. */
static bool tighten(enclosure *all, const tg_poly *poly, tg_effort effort, double *bound) {
    all->effort = effort;
    all->work = 0;
    all->settled = 0;
    bool good = poly->form == TG_SPLINE ? consider_spans(all, poly) : consider_whole(all, poly, 0);
    while (good && all->count > 0 && !is_close(all, all->heap->bound) && all->work < effort.work &&
           all->bytes < MOST_BYTES)
        good = tg_keep_watch(all->watch) == TG_OK && halve_worst(all);
    if (good)
        *bound = fmin(*bound, fmax(all->settled, all->count > 0 ? all->heap->bound : 0));
    for (size_t i = 0; i < all->count; i++)
        free(all->heap[i].piece);
    all->count = all->bytes = 0;
    return good;
}

/* The work ends before the tolerance is met, and goes further on fewer terms. A short trial shows how much
   slack will be left anyway, and so how many may go. */
static bool tighten_in_many_inputs(enclosure *all, const tg_poly *poly, tg_effort effort, double *bound) {
    effort.tolerance = fmax(effort.tolerance, TOLERANCE_IN_MANY_INPUTS);
    if (!tighten(all, poly, (tg_effort){effort.tolerance, effort.work / TRIAL_DIVISOR}, bound))
        return false;
    if (is_close(all, *bound))
        return true;
    double slack = fmin(*bound / all->attained - 1, 1);
    effort.tolerance = fmax(effort.tolerance, SHARE_OF_SLACK * slack);
    return tighten(all, poly, effort, bound);
}

tg_status tg_enclose(const tg_poly *poly, const tg_objective *objective, tg_effort effort, double *bound,
                     tg_watch watch, tg_error *error) {
    enclosure all = {.objective = objective,
                     .watch = watch,
                     .scale = objective ? objective->scale : 1,
                     .value = tg_allocate(poly->width, sizeof(double))};
    bool is_promised = poly->inputs <= TG_PROMISED_INPUTS;
    *bound = INFINITY;
    bool good = all.value && (is_promised ? tighten : tighten_in_many_inputs)(&all, poly, effort, bound);
    double promised =
        fmin(TG_PROMISED_SLACK, log1p(TG_PROMISED_SLACK) / fmin(effort.rate * *bound, LARGEST_EXPONENT));
    bool falls_short =
        is_promised ? *bound > (1 + promised) * all.attained : isinf(*bound) && isfinite(all.attained);
    if (falls_short && effort.gives_up)
        *bound = NAN;
    else if (falls_short && good)
        good = tighten(&all, poly,
                       is_promised ? (tg_effort){promised, MOST_WORK}
                                   : (tg_effort){TG_PROMISED_SLACK, WORK_FOR_ANY_BOUND},
                       bound);
    tg_halving_free(&all.halving);
    free(all.heap);
    free(all.value);
    return good ? TG_OK : tg_why_stopped(watch, error);
}
