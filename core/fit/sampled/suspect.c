#include "core/fit/sampled/suspect.h"

/* The misses of this share of the runs, on each side of a place, are compared. */
enum { WINDOW_DIVISOR = 25, SHORTEST_WINDOW = 3 };

/* In standard errors. The largest among some thousands of places is about 4 by chance. */
static const double CLEAR_STEP = 4.5;

/* A step's place is known to about a window, which is a ripple of this degree. */
enum { DEGREE_OF_A_STEP = 16 };

typedef struct {
    double place;
    size_t row;
} ranked;

/* A jump across one input leaves misses of opposite signs on its two sides, whatever the other inputs are.
   Returns the clearest such step along that input. `room` holds a row of the misses. */
static double find_step(const tg_lesson *lesson, size_t input, ranked *order, double *room, size_t *row) {
    tg_matrix misses = lesson->posterior.misses;
    size_t count = misses.rows, window = tg_max(count / WINDOW_DIVISOR, SHORTEST_WINDOW),
           width = misses.columns;
    for (size_t i = 0; i < count; i++)
        order[i] = (ranked){TG_AT(lesson->runs.t, i, input), i};
    qsort(order, count, sizeof *order, tg_ascending);
    double largest = 0;
    for (size_t middle = window; middle + window <= count; middle++) {
        tg_zero(room, width);
        for (size_t i = middle - window; i < middle + window; i++)
            tg_combine(room, 1, room, i < middle ? -1 : 1, &TG_AT(misses, order[i].row, 0), width);
        *row = tg_norm(room, width) > largest ? order[middle].row : *row;
        largest = fmax(largest, tg_norm(room, width));
    }
    return largest / tg_frobenius(misses) * sqrt((double)count / (double)(2 * window));
}

/* The run that the others foretell worst. Its doubt excuses half of that, in the logarithm. */
static size_t worst_run(const tg_posterior *posterior) {
    size_t worst = 0;
    double largest = 0;
    for (size_t row = 0; row < posterior->misses.rows; row++) {
        double surprise = tg_norm(&TG_AT(posterior->misses, row, 0), posterior->misses.columns) /
                          sqrt(sqrt(posterior->doubts[row]));
        worst = surprise > largest ? row : worst;
        largest = fmax(largest, surprise);
    }
    return worst;
}

tg_status tg_find_suspect(const tg_lesson *lesson, uint64_t cleared, bool heeds_steps, tg_suspect *suspect,
                          tg_error *error) {
    size_t inputs = lesson->box.inputs;
    tg_input_profile profile = tg_profile_inputs(lesson);
    for (size_t i = 0; i < inputs && cleared + 1 != (uint64_t)1 << inputs; i++)
        profile.unresolved[i] = tg_has_input(cleared, i) ? -1 : profile.unresolved[i];
    size_t hardest = tg_index_of_max(profile.unresolved, inputs);
    *suspect = (tg_suspect){worst_run(&lesson->posterior), hardest, profile.degrees[hardest]};
    tg_arena work = {0};
    ranked *order = tg_arena_take(&work, lesson->runs.t.rows, sizeof *order);
    double *room = tg_doubles(&work, lesson->runs.y.columns), clearest = CLEAR_STEP;
    for (size_t i = 0, row = 0; i < inputs && inputs > 1 && heeds_steps && !work.failed; i++) {
        double step = find_step(lesson, i, order, room, &row);
        if (step > clearest)
            *suspect = (tg_suspect){row, i, tg_max(profile.degrees[i], DEGREE_OF_A_STEP), .is_step = true};
        clearest = fmax(clearest, step);
    }
    bool failed = work.failed;
    tg_arena_free(&work);
    return failed ? TG_OUT_OF_MEMORY(error) : TG_OK;
}
