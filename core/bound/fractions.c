/* The degrees are known, so interpolating on a fine enough grid is exact, but for rounding. */
#include "core/bound/fractions.h"

#include "core/bound/enclose.h"
#include "core/bound/formulas.h"

/* The most coefficients, 64 MB of them, and the most in one input, whose matrix is as large as their square.
 */
enum { MOST_NUMBERS = 1 << 23, MOST_NODES = 1024 };

/* The constant's tolerance; and the most that rounding may be of the least denominator, so that it does not
   count beside that. By judgement. */
static const double TOLERANCE = 0.02, MOST_BLUR = 1e-3;

/* A change of the fractions by this much about doubles a constant near 1. */
static const double DOUBLING_CHANGE = 0.25;

/* A row of the polynomial is the denominator, and then the numerators. */
typedef struct {
    const tg_chart_at *chart;
    const tg_portion *part;
    double epsilon;
    tg_grid grid;
    tg_tensor rows;
    double least; /* of the denominators on the grid; 0 if the constant is infinite, NAN if it is not known */
    double blur;  /* bounds the polynomial's error */
    double *fractions;
    tg_scratch scratch;
    tg_watch watch;
} quotient;

static bool choose_grid(quotient *of) {
    const tg_poly *poly = &of->part->poly;
    if (poly->form == TG_SPLINE) /* No grid interpolates it exactly. */
        return false;
    size_t degree = of->chart->manifold->given.k;
    of->grid = (tg_grid){.inputs = poly->inputs, .kind = 1};
    for (size_t i = 0; i < poly->inputs; i++) {
        size_t terms = poly->nodes[i];
        of->grid.nodes[i] = degree * (terms - (tg_has_input(poly->periodic, i) ? terms % 2 : 1)) + 1;
        if (of->grid.nodes[i] > MOST_NODES)
            return false;
    }
    return tg_times(tg_grid_size(&of->grid), poly->outputs + 1) <= MOST_NUMBERS;
}

static double constant_on(const quotient *of, tg_matrix terms, double radius) {
    double constant = of->chart->chart->fractions->lipschitz(of->chart->manifold, terms, radius, of->scratch);
    return isnan(constant) ? INFINITY : constant;
}

/* The length of the sums that take coefficients to values on the grid, or back. */
static double sum_length(const tg_grid *grid) {
    size_t length = 0;
    for (size_t i = 0; i < grid->inputs; i++)
        length += grid->nodes[i];
    return (double)length;
}

/* Fills the rows from the tangents on the grid, which are off by at most `doubt`. The first denominator is 1.
 */
static tg_status multiply_out(quotient *of, const tg_tensor *reduced, double doubt, double *tangent) {
    const tg_chart_at *at = of->chart;
    size_t size = at->manifold->tangent_size, count = tg_grid_size(&of->grid);
    double largest = 0, worst = 0;
    tg_denominator first = {0};
    of->least = 1;
    for (size_t node = 0; node < count; node++) {
        TG_TRY(tg_keep_watch(of->watch));
        double *row = of->rows.x + node * (size + 1);
        tg_portion_tangents(of->part, reduced->x + node * of->part->poly.width, 1, tangent);
        tg_denominator own = at->chart->fractions->at(at->manifold, at->frame, tangent, doubt, of->epsilon,
                                                      row + 1, of->scratch);
        first = node == 0 ? own : first;
        bool is_sure = own.blur < MOST_BLUR;
        if (!is_sure || own.sign != first.sign || isinf(constant_on(of, tg_view(row + 1, 1, size), 0))) {
            of->least = is_sure ? 0 : NAN;
            return TG_OK;
        }
        row[0] = exp(own.logarithm - first.logarithm);
        tg_scale(row + 1, row[0], size);
        double norm = tg_norm(row, size + 1);
        of->least = fmin(of->least, row[0]);
        largest = fmax(largest, norm);
        worst = fmax(worst, own.blur * norm);
    }
    /* No weight of a value in a coefficient exceeds 2 / nodes for each input. */
    of->blur = tg_lebesgue(of->grid.nodes, of->grid.inputs) * worst +
               ldexp(DBL_EPSILON * sum_length(&of->grid) * (double)count * largest, (int)of->grid.inputs);
    if (!(of->blur < MOST_BLUR * of->least))
        of->least = NAN;
    return TG_OK;
}

static tg_status fill_rows(tg_arena *work, quotient *of, tg_error *error) {
    const tg_poly *poly = &of->part->poly;
    tg_tensor coefficients = tg_poly_expand(work, poly);
    tg_tensor reduced = tg_to_values(work, &coefficients, &of->grid, of->watch);
    double *tangent = tg_doubles(work, poly->outputs), total = 0;
    if (work->failed)
        return tg_why_stopped(of->watch, error);
    for (size_t at = 0; at < tg_poly_data_size(poly); at += poly->width)
        total += tg_norm(poly->data + at, poly->width);
    double doubt = DBL_EPSILON * (sum_length(&of->grid) + (double)poly->width) * total * of->part->unit;
    return multiply_out(of, &reduced, doubt, tangent);
}

static double constant_at_value(void *context, const double *row) {
    const quotient *of = context;
    size_t size = of->part->poly.outputs;
    tg_combine(of->fractions, 1 / row[0], row + 1, 0, row + 1, size);
    return constant_on(of, tg_view(of->fractions, 1, size), 0);
}

/* With v the constant terms' fractions, n / d - v = (n - v d) / d, in which the constant terms cancel. */
static double constant_on_piece(void *context, const tg_piece *piece, size_t *work) {
    const quotient *of = context;
    size_t size = piece->width - 1;
    double doubt = piece->tail + of->blur, least = piece->rows[0] - doubt;
    for (size_t term = 1; term < piece->count; term++)
        least -= fabs(piece->rows[term * piece->width]);
    double *terms = least > 0 ? tg_allocate(tg_times(piece->count, size), sizeof *terms) : NULL;
    if (!terms)
        return INFINITY;
    tg_combine(terms, 1 / piece->rows[0], piece->rows + 1, 0, terms, size);
    for (size_t term = 1; term < piece->count; term++) {
        const double *row = piece->rows + term * piece->width;
        tg_combine(terms + term * size, 1 / least, row + 1, -row[0] / least, terms, size);
    }
    double constant =
        constant_on(of, tg_view(terms, piece->count, size), doubt * hypot(1, tg_norm(terms, size)) / least);
    *work += size * (3 * piece->count + of->chart->manifold->given.k);
    free(terms);
    return constant;
}

static tg_status enclose_quotient(tg_arena *work, quotient *of, double *lipschitz, tg_error *error) {
    const tg_manifold *manifold = of->chart->manifold;
    size_t width = manifold->tangent_size + 1;
    of->rows = tg_tensor_over(of->grid.nodes, of->grid.inputs, width,
                              tg_doubles(work, tg_grid_size(&of->grid) * width));
    of->rows.periodic = of->part->poly.periodic;
    of->fractions = tg_doubles(work, width);
    of->scratch = tg_scratch_new(work, tg_manifold_scratch(manifold));
    if (work->failed)
        return TG_OUT_OF_MEMORY(error);
    tg_arena own = {0};
    tg_status status = fill_rows(&own, of, error);
    tg_arena_free(&own);
    if (status != TG_OK || !(of->least > 0)) {
        *lipschitz = of->least == 0 ? INFINITY : NAN;
        return status;
    }
    tg_tensor coefficients = tg_to_coefficients(work, &of->rows, of->grid.kind, of->watch);
    if (!coefficients.x)
        return tg_why_stopped(of->watch, error);
    tg_poly poly = tg_dense_poly(&coefficients);
    return tg_enclose(&poly,
                      &(tg_objective){constant_on_piece, constant_at_value, of, DOUBLING_CHANGE * of->least},
                      tg_effort_for(&poly, TOLERANCE, 1), lipschitz, of->watch, error);
}

tg_status tg_enclose_fractions(const tg_chart_at *chart, const tg_portion *part, double epsilon,
                               double *lipschitz, tg_watch watch, tg_error *error) {
    quotient of = {.chart = chart, .part = part, .epsilon = epsilon, .watch = watch};
    *lipschitz = NAN;
    if (!choose_grid(&of))
        return TG_OK;
    tg_arena work = {0};
    tg_status status = enclose_quotient(&work, &of, lipschitz, error);
    tg_arena_free(&work);
    return status;
}
