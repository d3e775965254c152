#include "core/fit/learn/prune.h"

#include "core/bound/search.h"
#include "core/fit/learn/margins.h"
#include "core/fit/learn/terms.h"

/* The root mean square that is dropped is bisected, in its logarithm, between these shares of what may be. */
enum { BISECTIONS = 7 };
static const double LEAST_SHARE = 1.0 / 512, LARGEST_SHARE = 1;

/* The dropped terms' peak is searched for from this many probes and some of the search's own, down to steps
 * of that length. */
static const double PRECISION = 1e-2;
enum { CLIMBS = 6, FURTHER_PROBES = 128 };

/* Marks the terms that stay: those above the threshold, and their parents. */
static void mark(const tg_poly *whole, const double *sizes, double threshold, size_t *stays) {
    memset(stays, 0, whole->ranks[0] * sizeof *stays);
    for (size_t term = whole->ranks[0]; term-- > 1;)
        if (stays[term] || sizes[term] > threshold)
            stays[term] = stays[whole->terms[term].parent] = 1;
    stays[0] = 1;
}

/* The largest size for which all terms up to it have at most that root mean square. */
static double threshold_for(const double *sorted, size_t count, double allowed) {
    double sum = 0, threshold = 0;
    for (size_t i = 0; i < count && (sum = hypot(sum, sorted[i])) <= allowed; i++)
        threshold = i + 1 < count && sorted[i + 1] == sorted[i] ? threshold : sorted[i];
    return threshold;
}

/* `places` comes with the marks, and leaves with each term's new index. */
static void gather(const tg_poly *whole, size_t *places, tg_term *terms, double *data, tg_poly *poly) {
    *poly = *whole;
    poly->outputs = poly->width;
    poly->basis = NULL;
    poly->terms = terms;
    poly->data = data;
    size_t count = 0;
    for (size_t i = 0; i < poly->inputs; i++)
        poly->nodes[i] = 1;
    for (size_t term = 0; term < whole->ranks[0]; term++) {
        if (!places[term])
            continue;
        tg_term own = whole->terms[term];
        places[term] = count;
        terms[count] = (tg_term){(uint32_t)places[own.parent], own.input, own.degree};
        poly->nodes[own.input] = tg_max(poly->nodes[own.input], own.degree + 1);
        tg_copy(data + count++ * poly->width, whole->data + term * poly->width, poly->width);
    }
    for (size_t i = 0; i < poly->inputs; i++)
        poly->ranks[i] = count;
}

typedef struct {
    const tg_poly *whole;
    tg_matrix probes, rest, dropped;
    double *sizes, *sorted, *peaks, *value;
    size_t *stays;
    tg_scratch scratch;
} pruning;

static double norm_at(void *context, const double *t) {
    const pruning *work = context;
    tg_poly rest = *work->whole;
    rest.data = work->rest.x;
    tg_poly_reduced(&rest, t, work->value, work->scratch);
    return tg_norm(work->value, rest.width);
}

/* Marks the terms that stay, and gives the sum of the others and their largest at a probe. */
static tg_status try_dropping(pruning *work, double allowed, double *sum, double *largest, tg_error *error) {
    const tg_poly *whole = work->whole;
    size_t count = whole->ranks[0], width = whole->width;
    mark(whole, work->sizes, threshold_for(work->sorted, count, allowed), work->stays);
    *sum = 0;
    for (size_t term = 0; term < count; term++) {
        const double *own = whole->data + term * width;
        tg_combine(&TG_AT(work->rest, term, 0), !work->stays[term], own, 0, own, width);
        *sum += tg_norm(&TG_AT(work->rest, term, 0), width);
    }
    TG_TRY(tg_values_at(whole, work->rest, work->probes, work->dropped, error));
    *largest = tg_largest_row(work->dropped.x, work->probes.rows, width);
    return TG_OK;
}

static double climb_from_probes(pruning *work) {
    double largest = 0, t[TG_MAX_INPUTS];
    for (size_t probe = 0; probe < work->probes.rows; probe++)
        work->peaks[probe] = tg_norm(&TG_AT(work->dropped, probe, 0), work->dropped.columns);
    tg_search search = {.inputs = work->probes.columns,
                        .value = norm_at,
                        .context = work,
                        .precision = PRECISION,
                        .probes = FURTHER_PROBES,
                        .starts = 1};
    largest = tg_maximize(&search, t);
    for (size_t climb = 0; climb < CLIMBS; climb++) {
        size_t probe = tg_index_of_max(work->peaks, work->probes.rows);
        work->peaks[probe] = 0;
        tg_copy(t, &TG_AT(work->probes, probe, 0), search.inputs);
        largest = fmax(largest, tg_climb(&search, t));
    }
    return largest;
}

tg_status tg_prune(tg_arena *arena, const tg_poly *whole, tg_matrix probes, double negligible,
                   tg_pruned *pruned, tg_error *error) {
    size_t count = whole->ranks[0], width = whole->width;
    pruning work = {whole,
                    probes,
                    tg_view(tg_doubles(arena, count * width), count, width),
                    tg_view(tg_doubles(arena, probes.rows * width), probes.rows, width),
                    tg_doubles(arena, count),
                    tg_doubles(arena, count),
                    tg_doubles(arena, probes.rows),
                    tg_doubles(arena, width),
                    tg_arena_take(arena, count, sizeof(size_t)),
                    tg_scratch_new(arena, tg_poly_scratch(whole))};
    tg_term *terms = tg_arena_take(arena, count, sizeof *terms);
    if (arena->failed)
        return TG_OUT_OF_MEMORY(error);
    for (size_t term = 0; term < count; term++)
        work.sorted[term] = work.sizes[term] =
            tg_norm(whole->data + term * width, width) * sqrt(tg_mean_square(whole->terms, term));
    tg_sort(work.sorted, count);
    double low = LEAST_SHARE, high = LARGEST_SHARE, kept = 0, sum, largest;
    for (int step = 0; step < BISECTIONS; step++) {
        double share = sqrt(low * high);
        TG_TRY(try_dropping(&work, share * negligible, &sum, &largest, error));
        if (sum > negligible && TG_SEARCH_MARGIN * largest <= negligible)
            largest = climb_from_probes(&work);
        largest = fmin(sum, TG_SEARCH_MARGIN * largest);
        *(largest <= negligible ? &low : &high) = share;
        kept = largest <= negligible ? largest : kept;
    }
    TG_TRY(try_dropping(&work, low > LEAST_SHARE ? low * negligible : 0, &sum, &largest, error));
    *pruned = (tg_pruned){.dropped = work.dropped, .largest = kept};
    gather(whole, work.stays, terms, work.rest.x, &pruned->poly);
    return TG_OK;
}
