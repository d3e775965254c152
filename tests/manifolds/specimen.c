#include "tests/manifolds/specimen.h"

#include <stdio.h>

#include "api/manifold_spec.h"
#include "core/linalg/factor.h"
#include "manifolds/registry.h"
#include "manifolds/support/angles.h"

static tg_error failure;

static void must(const specimen *s, tg_status status) {
    if (status == TG_OK && !s->arena.failed)
        return;
    fprintf(stderr, "%.60s: %s\n", s->text, failure.message);
    abort();
}

double *pushed(specimen *s, const double *tangent) {
    double *value = tg_doubles(&s->arena, s->manifold->shape.size);
    tg_push(&s->chart, tangent, value, s->scratch);
    return value;
}

/* Not every array of coordinates is a tangent, but pulling a value gives one. */
double *random_tangent(specimen *s, double norm) {
    size_t size = s->manifold->tangent_size;
    double *tangent = tg_doubles(&s->arena, size);
    for (size_t i = 0; i < size; i++)
        tangent[i] = 0.1 * tg_random_normal(&s->random) / sqrt((double)size);
    double *value = pushed(s, tangent);
    must(s, tg_admit(s->manifold, value, INFINITY, &(tg_repair){0}, s->scratch, &failure));
    must(s, tg_pull(&s->chart, value, tangent, s->scratch, &failure));
    double length = tg_norm(tangent, size);
    tg_scale(tangent, length > 1e-10 ? norm / length : 0, size);
    return tangent;
}

void specimen_begin(specimen *s, const char *manifold, uint64_t seed) {
    *s = (specimen){.text = manifold, .random = {seed}};
    must(s, tg_parse_manifold(&s->arena, manifold, &s->manifold, &failure));
    s->scratch = tg_scratch_new(&s->arena, tg_manifold_scratch(s->manifold));
    double *frame = tg_doubles(&s->arena, tg_frame_size(s->manifold)),
           *base = tg_doubles(&s->arena, s->manifold->shape.size);
    s->chart = (tg_chart_at){s->manifold, s->manifold->geometry->charts, frame};
    tg_origin(s->manifold, base);
    for (int step = 0; step < 4; step++) {
        must(s, tg_admit(s->manifold, base, 1e-12, &(tg_repair){0}, s->scratch, &failure));
        must(s, tg_prepare(s->manifold, base, frame, s->scratch, &failure));
        base = pushed(s, random_tangent(s, 0.2));
    }
}

double distance_between(specimen *s, const double *a, const double *b) {
    double distance = NAN;
    must(s, tg_distance(s->manifold, a, b, &distance, s->scratch, &failure));
    return distance;
}

/* Multiplies the columns from `first` to `end` by a random orthogonal matrix, reflections included. */
static tg_matrix turn_columns(specimen *s, tg_matrix x, size_t first, size_t end) {
    tg_scratch scratch = tg_scratch_new(&s->arena, tg_room(12, tg_entries(x) + x.columns * x.columns));
    tg_matrix noise = tg_blank(&scratch, end - first, end - first, false), turn;
    for (size_t i = 0; i < tg_entries(noise); i++)
        noise.x[i] = tg_random_normal(&s->random);
    must(s, tg_factor_qr(&scratch, noise, noise.rows, &turn, &failure));
    tg_set_block(x, 0, first, tg_mul(&scratch, tg_block(&scratch, x, 0, first, x.rows, end - first), turn));
    return turn;
}

static void scramble_fixed_rank(specimen *s, const tg_parameters *given, double *value) {
    size_t k = given->k;
    tg_matrix core = tg_view(value + given->m * k, k, k);
    tg_matrix left = turn_columns(s, tg_view(value, given->m, k), 0, k),
              right = turn_columns(s, tg_view(core.x + k * k, given->n, k), 0, k);
    tg_scratch scratch = tg_scratch_new(&s->arena, tg_room(2, k * k));
    tg_assign(core, tg_mul_tn(&scratch, left, tg_mul(&scratch, core, right)));
}

void scramble(specimen *s, const tg_manifold *manifold, double *value) {
    const tg_manifold_type *type = manifold->type;
    const tg_parameters *given = &manifold->given;
    tg_matrix x = tg_view(value, manifold->shape.dims[0], manifold->shape.dims[1]);
    for (size_t i = 0; i < given->factor_count; value += given->factors[i++]->shape.size)
        scramble(s, given->factors[i], value);
    if (type == &tg_quaternion)
        tg_scale(value, -1, 4);
    if (type == &tg_euler) {
        double half = tg_half_turn(manifold);
        value[0] += 3 * half;
        value[1] = (given->sequence[0] == given->sequence[2] ? 0 : half) - value[1];
        value[2] -= half;
    }
    if (type == &tg_rotation_vector)
        tg_scale(value, 1 - 2 * tg_half_turn(manifold) / tg_norm(value, 3), 3);
    if (type == &tg_torus)
        value[0] += 3 * given->period;
    if (type == &tg_grassmann || type == &tg_psd)
        turn_columns(s, x, 0, x.columns);
    for (size_t i = 0; type == &tg_flag && i < given->dim_count; i++)
        turn_columns(s, x, i ? given->dims[i - 1] : 0, given->dims[i]);
    for (size_t i = 0; (type == &tg_grassmann || type == &tg_flag) && i < x.rows; i++)
        TG_AT(x, i, x.columns - 1) = 50 * TG_AT(x, i, x.columns - 1) + 20 * TG_AT(x, i, 0);
    for (size_t i = 0; type == &tg_complex_grassmann && i < x.rows; i++) {
        double complex *row = (double complex *)value + i * x.columns;
        row[x.columns - 1] = (30 - 40 * I) * row[x.columns - 1] + 20 * I * row[0];
    }
    if (type == &tg_segre && given->dim_count > 1)
        tg_scale(value + 1, -1, given->dims[0] + given->dims[1]);
    if (type == &tg_fixed_rank)
        scramble_fixed_rank(s, given, value);
}

int list_examples(int wanted, const char **found) {
    int count = 0;
    for (const tg_manifold_type *const *type = tg_manifold_types; *type; type++)
        for (const char *const *example = (*type)->examples; *example; example++, count++)
            if (count == wanted)
                *found = *example;
    return count;
}
