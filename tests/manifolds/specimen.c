#include "tests/manifolds/specimen.h"

#include <stdio.h>

#include "api/manifold_spec.h"
#include "manifolds/registry.h"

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

int list_examples(int wanted, const char **found) {
    int count = 0;
    for (const tg_manifold_type *const *type = tg_manifold_types; *type; type++)
        for (const char *const *example = (*type)->examples; *example; example++, count++)
            if (count == wanted)
                *found = *example;
    return count;
}
