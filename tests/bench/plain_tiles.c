/* The baseline for scalars on [-1, 1]^INPUTS: equal tiles, each a full tensor of Chebyshev polynomials of
   order 8. Usage: plain_tiles INPUTS TILES single|batch KERNELS|best COUNT SECONDS, with that many tiles
   along each input. Reads their coefficients and COUNT points as raw doubles; writes the least seconds for a
   point, then the values.
 */
#include <math.h>
#include <stdio.h>

#include "core/linalg/block.h"
#include "tests/bench/clock.h"

enum { ORDER = 8, MOST_INPUTS = 3 };

typedef struct {
    size_t inputs, tiles;
    const double *coefficients;
} table;

/* Clenshaw's recurrence down the rows of a matrix. */
TG_INLINE void sum_rows(const double *restrict rows, size_t width, double t, double *restrict sums) {
    TG_EACH_OF (j, width) {
        double next = 0, after = 0;
        TG_UNROLLED for (size_t k = ORDER - 1; k > 0; k--) {
            double own = (rows[k * width + j] - after) + 2 * t * next;
            after = next;
            next = own;
        }
        sums[j] = (rows[j] - after) + t * next;
    }
}

/* NAN outside the domain. */
TG_INLINE double value_at(const table *of, size_t inputs, const double *x) {
    double t[MOST_INPUTS], plane[ORDER * ORDER], line[ORDER], value;
    size_t tile = 0, size = 1;
    TG_UNROLLED for (size_t i = 0; i < inputs; i++, size *= ORDER) {
        if (!(fabs(x[i]) <= 1))
            return NAN;
        double place = (x[i] + 1) * (0.5 * (double)(int)of->tiles);
        int index = (int)place < (int)of->tiles ? (int)place : (int)of->tiles - 1;
        t[i] = 2 * (place - index) - 1;
        tile = tile * of->tiles + (size_t)index;
    }
    const double *own = of->coefficients + tile * size;
    if (inputs > 2)
        sum_rows(own, (size_t)ORDER * ORDER, t[0], plane);
    if (inputs > 1)
        sum_rows(inputs > 2 ? plane : own, ORDER, t[inputs - 2], line);
    sum_rows(inputs > 1 ? line : own, 1, t[inputs - 1], &value);
    return value;
}

TG_INLINE void evaluate_lanes(const table *of, size_t count, const double *points, double *values) {
    for (size_t i = 0; of->inputs == 1 && i < count; i++)
        values[i] = value_at(of, 1, points + i);
    for (size_t i = 0; of->inputs == 2 && i < count; i++)
        values[i] = value_at(of, 2, points + 2 * i);
    for (size_t i = 0; of->inputs == 3 && i < count; i++)
        values[i] = value_at(of, 3, points + 3 * i);
}
TG_VECTORIZED_STATIC(evaluate, (const table *of, size_t count, const double *points, double *values),
                     (of, count, points, values))

int main(int count, char **arguments) {
    if (count != 7 || !tg_choose_kernels(strcmp(arguments[4], "best") == 0 ? NULL : arguments[4]))
        return fprintf(stderr, "usage: plain_tiles INPUTS TILES single|batch KERNELS|best COUNT SECONDS\n");
    table of = {strtoul(arguments[1], NULL, 10), strtoul(arguments[2], NULL, 10)};
    size_t points = strtoul(arguments[5], NULL, 10),
           size = (size_t)pow(ORDER * (double)of.tiles, (double)of.inputs);
    size_t at_once = strcmp(arguments[3], "single") == 0 ? 1 : points, numbers = size + points * of.inputs;
    tg_arena arena = {0};
    double *given = tg_doubles(&arena, numbers), *values = tg_doubles(&arena, points), least = INFINITY;
    if (arena.failed || fread(given, sizeof(double), numbers, stdin) != numbers)
        return 1;
    of.coefficients = given;
    for (double end = seconds() + strtod(arguments[6], NULL), start; (start = seconds()) < end;) {
        for (size_t done = 0; done < points; done += at_once)
            evaluate(&of, at_once, given + size + done * of.inputs, values + done);
        least = fmin(least, (seconds() - start) / (double)points);
    }
    fwrite(&least, sizeof least, 1, stdout);
    fwrite(values, sizeof(double), points, stdout);
    return 0;
}
