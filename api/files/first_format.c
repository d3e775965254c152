#include "api/files/first_format.h"

/* These lists never grow. */
static const char *const TYPES[] = {"euclidean",
                                    "sphere",
                                    "hyperbolic",
                                    "torus",
                                    "quaternion",
                                    "rotation",
                                    "orthogonal",
                                    "unitary",
                                    "special_unitary",
                                    "compact_symplectic",
                                    "compact_group",
                                    "rigid",
                                    "general_linear",
                                    "stiefel",
                                    "grassmann",
                                    "flag",
                                    "spd",
                                    "psd",
                                    "segre",
                                    "fixed_rank",
                                    "product",
                                    NULL};
static const char *const CHARTS[] = {"exp", "qr", "polar", "cayley", "projection", "orthographic", NULL};

static bool is_among(const char *name, const char *const *names) {
    while (*names && strcmp(*names, name) != 0)
        names++;
    return *names;
}

static bool knows_manifold(const tg_manifold *manifold) {
    const tg_parameters *given = &manifold->given;
    bool is_known = is_among(manifold->type->name, TYPES) && !given->weights && given->form == 0;
    for (size_t i = 0; i < given->factor_count; i++)
        is_known = is_known && knows_manifold(given->factors[i]);
    return is_known;
}

bool tg_first_format_knows(const tg_manifold *manifold, const tg_chart *chart) {
    return knows_manifold(manifold) && is_among(chart->name, CHARTS);
}
