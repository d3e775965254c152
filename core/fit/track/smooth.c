/* Choosing a smoothing spline by its misses. Fits with a knot at every 1st, 2nd, 4th, … station show, block
   by block, how many knots the data need. Those knots, and twice as many, then compete at their best
   stiffness.

   The numbers here decide size and accuracy, and no bound rests on them. They are round ones, tried on noisy
   and exact records of known motions. */
#include "core/fit/track/fewest.h"
#include "core/fit/track/folds.h"

enum { BLOCK = 8, MOST_LEVELS = 24 };

/* The first suits noise, the second rough data, and the others data that are exact and smooth. */
static const tg_spline_kind USUAL = {5, 3}, ROUGH = {3, 2}, FINE = {7, 5}, FINEST = {9, 10},
                            STRAIGHT = {1, 1};

/* A kind needs this many sites more than its order. */
enum { SPARE_SITES = 1 };

/* A cost is the sum over the stations of the logarithm of their block's mean square miss. To it are added:
   for a knot while they are placed, for a change of their spacing, and for a knot in the end, when the
   stiffness has taken over from the first. So many knots are free, since they take no room to speak of. */
static const double PRICE_OF_PLACING = 1, PRICE_OF_A_CHANGE = 6, PRICE_OF_KEEPING = 0.2;
enum { FREE_KNOTS = 100 };

/* No coarser level is tried once each block is this much worse than it was at its best. */
static const double HOPELESS = 1.5 * BLOCK;

static const double FIRST_STIFFNESS = 1e-2, MOST_STIFFNESS = 1e5, STIFFNESS_STEP = 4;

/* A spline that is best this supple has little noise to average, and may do better with a higher degree. */
static const double SUPPLE = 1e-4;

typedef struct {
    tg_spline_kind kind;
    double stiffness, cost;
    size_t coefficients;
} design;

typedef struct {
    tg_fitter *fitter;
    const tg_stations *stations;
    tg_arena arena;
    size_t blocks, level_count;
    double *squares; /* [level][block]: the mean square miss */
    double *least;   /* each block's lowest cost so far */
    uint8_t *placed,
        *levels; /* a block has a knot at every 2^level-th station: as placed, and as now tried */
    uint8_t *marks, *best_marks;
    tg_curve curve;
    tg_scratch room;
    design best;
} search;

static size_t block_size(const search *all, size_t block) {
    return tg_min(BLOCK, all->stations->count - block * BLOCK);
}

static double mean_square(const search *all, size_t block) {
    double sum = 0, unit = 1 / all->stations->radius;
    for (size_t j = block * BLOCK; j < block * BLOCK + block_size(all, block); j++)
        sum += (unit * all->curve.doubts[j]) * (unit * all->curve.doubts[j]);
    return isnan(sum) ? INFINITY : sum / (double)block_size(all, block);
}

/* Squares are against the radius. Misses beyond that are no answer at all, and count in full. */
static double block_cost(const search *all, size_t block, double square) {
    double floor = all->stations->rounding / all->stations->radius;
    return (double)block_size(all, block) * (log(fmax(square, floor * floor)) + sqrt(square));
}

/* On the knots of the levels now tried. The last span is no shorter than half the others. */
static tg_penalised pose(search *all, tg_spline_kind kind) {
    for (size_t j = 0, last = all->stations->count - 1; j <= last; j++) {
        size_t stride = (size_t)1 << all->levels[j / BLOCK];
        all->marks[j] = (j & (stride - 1)) == 0 && 2 * (last - j) > stride;
    }
    return tg_pose_penalised(all->stations, kind, all->marks, all->room);
}

/* Says whether a coarser level might still be the best somewhere. */
static tg_status try_level(search *all, tg_spline_kind kind, size_t level, bool *has_hope) {
    memset(all->levels, (int)level, all->blocks);
    tg_penalised problem = pose(all, kind);
    bool is_solved = tg_solve_penalised(&problem, TG_LEAST_STIFFNESS, &all->curve);
    *has_hope = false;
    for (size_t block = 0; block < all->blocks; block++) {
        double square = all->squares[level * all->blocks + block] =
            is_solved ? mean_square(all, block) : INFINITY;
        double cost = block_cost(all, block, square);
        all->least[block] = level ? fmin(all->least[block], cost) : cost;
        *has_hope = *has_hope || !is_solved || cost <= all->least[block] + HOPELESS;
    }
    *has_hope = *has_hope && problem.count > kind.degree + 1;
    return tg_proceed(all->fitter);
}

static tg_status try_levels(search *all, tg_spline_kind kind) {
    bool has_hope = true;
    for (all->level_count = 0; has_hope && all->level_count < MOST_LEVELS; all->level_count++)
        TG_TRY(try_level(all, kind, all->level_count, &has_hope));
    return TG_OK;
}

/* Places the knots of `size` blocks, a power of two, and returns their cost. `sums` gets each level's. */
static double place_knots(const search *all, size_t first, size_t size, double *sums) {
    if (first + size / 2 >= all->blocks && size > 1)
        return place_knots(all, first, size / 2, sums);
    double divided = INFINITY, others[MOST_LEVELS];
    if (size > 1)
        divided = PRICE_OF_A_CHANGE + place_knots(all, first, size / 2, sums) +
                  place_knots(all, first + size / 2, size / 2, others);
    size_t best = 0;
    for (size_t level = 0; level < all->level_count; level++) {
        sums[level] = size > 1 ? sums[level] + others[level]
                               : block_cost(all, first, all->squares[level * all->blocks + first]) +
                                     PRICE_OF_PLACING * ldexp((double)block_size(all, first), -(int)level);
        if ((size_t)1 << level <= size * BLOCK && sums[level] <= sums[best])
            best = level;
    }
    if (divided < sums[best])
        return divided;
    memset(all->placed + first, (int)best, tg_min(size, all->blocks - first));
    return sums[best];
}

static void place_all_knots(const search *all) {
    size_t size = 1;
    double sums[MOST_LEVELS] = {0};
    while (size < all->blocks)
        size *= 2;
    place_knots(all, 0, size, sums);
}

static double cost_at(search *all, tg_penalised *problem, double stiffness) {
    if (!tg_solve_penalised(problem, stiffness, &all->curve))
        return INFINITY;
    double cost = PRICE_OF_KEEPING * (double)tg_max(problem->count, FREE_KNOTS);
    for (size_t block = 0; block < all->blocks; block++)
        cost += block_cost(all, block, mean_square(all, block));
    return cost;
}

/* Walks while the cost falls, or stands still on the way to stiffer. */
static bool walk_stiffness(search *all, tg_penalised *problem, double step, design *plan) {
    double start = plan->stiffness;
    while (step > 1 ? plan->stiffness < MOST_STIFFNESS : plan->stiffness > TG_LEAST_STIFFNESS) {
        double stiffness = tg_clamp(plan->stiffness * step, TG_LEAST_STIFFNESS, MOST_STIFFNESS);
        double cost = cost_at(all, problem, stiffness);
        if (!(cost < plan->cost || (step > 1 && isinf(plan->cost))))
            break;
        plan->cost = cost;
        plan->stiffness = stiffness;
    }
    return plan->stiffness != start;
}

static void adopt_if_better(search *all, const design *plan) {
    if (!(plan->cost < all->best.cost))
        return;
    all->best = *plan;
    memcpy(all->best_marks, all->marks, all->stations->count);
}

/* With the knots that were placed, made `finer` levels finer as far as `finest`. */
static tg_status compete(search *all, tg_spline_kind kind, size_t finer, size_t finest) {
    bool is_new = finer == 0;
    for (size_t block = 0; block < all->blocks; block++) {
        size_t level = all->placed[block];
        all->levels[block] = (uint8_t)(level > finest ? level - tg_min(finer, level - finest) : level);
        is_new = is_new || (finest == 0 ? level > 0 && level <= finer : level > finest);
    }
    if (!is_new || all->stations->sites < kind.order + SPARE_SITES)
        return TG_OK;
    tg_penalised problem = pose(all, kind);
    design plan = {kind, FIRST_STIFFNESS, cost_at(all, &problem, FIRST_STIFFNESS), problem.count};
    if (!walk_stiffness(all, &problem, STIFFNESS_STEP, &plan))
        walk_stiffness(all, &problem, 1 / STIFFNESS_STEP, &plan);
    adopt_if_better(all, &plan);
    return tg_proceed(all->fitter);
}

static tg_status compete_at_each_spacing(search *all, tg_spline_kind kind) {
    TG_TRY(compete(all, kind, 0, 0));
    TG_TRY(compete(all, kind, 1, 1));
    return compete(all, kind, 1, 0);
}

static bool is_dense(const search *all) {
    return 3 * all->best.coefficients > all->stations->count || all->stations->count <= FREE_KNOTS;
}

static tg_status find_most_accurate(search *all) {
    const tg_stations *stations = all->stations;
    bool is_few = stations->count <= FREE_KNOTS;
    TG_TRY(try_levels(all, stations->sites > USUAL.order ? USUAL : ROUGH));
    place_all_knots(all);
    TG_TRY(compete_at_each_spacing(all, USUAL));
    bool is_supple = all->best.stiffness < SUPPLE;
    if (is_dense(all))
        TG_TRY(is_few ? compete_at_each_spacing(all, ROUGH) : compete(all, ROUGH, 1, 1));
    if (is_few) { /* So few stations cannot be trusted to have placed the knots. */
        memset(all->placed, 0, all->blocks);
        TG_TRY(compete(all, USUAL, 0, 0));
        TG_TRY(compete(all, ROUGH, 0, 0));
    }
    if (!(is_supple || is_few) || stations->sites < FINEST.order + SPARE_SITES)
        return TG_OK;
    TG_TRY(compete(all, FINE, 0, 0));
    TG_TRY(try_levels(all, FINEST));
    place_all_knots(all);
    return compete_at_each_spacing(all, FINEST);
}

/* The cost of a design that meets the tolerance is its size. */
static tg_status find_smallest(search *all, tg_spline_kind kind, double tolerance) {
    design plan = {kind, TG_LEAST_STIFFNESS};
    size_t most = isinf(all->best.cost) ? SIZE_MAX : all->best.coefficients - 1;
    if (all->stations->sites < kind.order + SPARE_SITES)
        return TG_OK;
    TG_TRY(tg_find_fewest_knots(all->fitter, all->stations, kind, tolerance, most, &all->curve, all->room,
                                all->marks, &plan.coefficients));
    plan.cost = plan.coefficients == SIZE_MAX ? INFINITY : (double)plan.coefficients;
    adopt_if_better(all, &plan);
    return TG_OK;
}

static tg_status choose(search *all, double tolerance) {
    if (all->stations->sites < ROUGH.order + SPARE_SITES)
        return TG_OK;
    if (tolerance > 0) {
        TG_TRY(find_smallest(all, USUAL, tolerance));
        TG_TRY(find_smallest(all, FINEST, tolerance));
    }
    return isinf(all->best.cost) ? find_most_accurate(all) : TG_OK;
}

/* At the outermost sites in the cube, where it is largest, and between two in the middle. */
static double find_lebesgue(const tg_stations *stations, tg_penalised *problem) {
    double low = 1, high = -1;
    for (size_t j = 0; j < stations->count; j++) {
        if (stations->weights[j] > 0) {
            low = fmin(low, fmax(stations->t[j], -1));
            high = fmax(high, fmin(stations->t[j], 1));
        }
    }
    double inset = (high - low) / (double)(2 * stations->sites), lebesgue = 1;
    double places[] = {low, low + inset, (low + high) / 2, (low + high) / 2 + inset, high - inset, high};
    for (size_t i = 0; i < TG_COUNT(places); i++)
        lebesgue = fmax(lebesgue, tg_amplification(problem, places[i]));
    return lebesgue;
}

/* Sites mostly come in bursts if the groups are fewer than this share of them. At random times, five sixths
   are left. */
static const double SHARE_IN_BURSTS = 2.0 / 3;

/* Raises the doubts of sites in bursts to their misses when the whole burst is left out. */
static tg_status doubt_the_bursts(search *all, tg_curve *curve) {
    const tg_stations *stations = all->stations;
    tg_folds folds = tg_deal_folds(&all->arena, stations);
    if (!all->arena.failed && (double)folds.groups >= SHARE_IN_BURSTS * (double)stations->sites)
        return TG_OK;
    tg_stations others = *stations;
    others.weights = tg_doubles(&all->arena, stations->count);
    tg_curve trial = tg_new_curve(&all->arena, stations);
    if (all->arena.failed)
        return TG_OUT_OF_MEMORY(all->fitter->error);
    for (size_t fold = 0; fold < folds.count; fold++) {
        TG_TRY(tg_proceed(all->fitter));
        for (size_t j = 0; j < stations->count; j++)
            others.weights[j] = folds.of[j] == fold ? 0 : stations->weights[j];
        tg_penalised problem = tg_pose_penalised(&others, all->best.kind, all->best_marks, all->room);
        bool is_solved = tg_solve_penalised(&problem, all->best.stiffness, &trial);
        if (is_solved)
            tg_test_on_fold(&trial.spline, stations, &folds, fold, &trial);
        for (size_t j = 0; j < stations->count; j++)
            if (stations->weights[j] > 0 && folds.of[j] == fold)
                curve->doubts[j] = fmax(curve->doubts[j], is_solved ? trial.doubts[j] : 2 * stations->radius);
    }
    return TG_OK;
}

static tg_status finish(search *all, tg_arena *arena, tg_curve *curve) {
    tg_penalised problem = tg_pose_penalised(all->stations, all->best.kind, all->best_marks, all->room);
    if (!tg_solve_penalised(&problem, all->best.stiffness, curve))
        return TG_FAIL_AT(all->fitter->error, TG_NOT_FINITE, "values",
                          "the numbers overflow double precision");
    TG_TRY(tg_poly_keep(arena, &curve->spline, (tg_matrix){0}, &curve->spline, all->fitter->error));
    tg_doubt_the_spans(&problem, curve);
    tg_doubt_beyond_the_sites(&all->arena, all->stations, curve);
    curve->lebesgue = find_lebesgue(all->stations, &problem);
    return doubt_the_bursts(all, curve);
}

tg_status tg_smooth_curve(tg_fitter *fitter, tg_arena *arena, const tg_stations *stations, double tolerance,
                          tg_curve *curve) {
    search all = {fitter, stations, .blocks = (stations->count + BLOCK - 1) / BLOCK,
                  .curve = *curve = tg_new_curve(arena, stations)};
    all.room = tg_room_for_penalised(&all.arena, stations);
    all.squares = tg_doubles(&all.arena, MOST_LEVELS * all.blocks);
    all.least = tg_doubles(&all.arena, all.blocks);
    all.placed = tg_arena_take(&all.arena, all.blocks, 1);
    all.levels = tg_arena_take(&all.arena, all.blocks, 1);
    all.marks = tg_arena_take(&all.arena, stations->count, 1);
    all.best_marks = tg_arena_take(&all.arena, stations->count, 1);
    all.best = (design){STRAIGHT, TG_LEAST_STIFFNESS, INFINITY};
    tg_status status = arena->failed || all.arena.failed ? TG_OUT_OF_MEMORY(fitter->error) : TG_OK;
    if (status == TG_OK)
        status = choose(&all, tolerance);
    if (status == TG_OK)
        status = finish(&all, arena, curve);
    tg_arena_free(&all.arena);
    return status;
}
