#include "tests/zoo/functions.h"

const char *const family_names[] = {"entire", "near a pole", "oscillating", "even",   "odd",
                                    "kinked", "large sigma", "resonant",    "layered"};

static const char *const manifolds[] = {
    "euclidean(1)", "euclidean(3)",      "sphere(2)",  "hyperbolic(2)",
    "rotation(3)",  "quaternion",        "spd(2)",     "spd(3,log_euclidean)",
    "unitary(2)",   "grassmann(9,2)",    "segre(4,3)", "stiefel(4,2)",
    "rigid(2)",     "fixed_rank(3,3,1)", "psd(3,2)",   "product(torus(1),hyperbolic(2))"};
static const char *const roomy_manifolds[] = {"hyperbolic(2)", "hyperbolic(3)", "spd(2)",
                                              "spd(3)",        "sphere(2)",     "rotation(3)"};

static size_t pick(tg_random *random, size_t count) {
    return tg_random_bits(random) % count;
}

void zoo_function_begin(zoo_function *f, uint64_t seed) {
    static const size_t input_counts[] = {1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6};
    tg_random random = {tg_mix(seed)};
    *f = (zoo_function){.family =
                            (family)(seed < HELD_OUT_SEEDS ? seed % TUNING_FAMILIES : RESONANT + seed % 2)};
    size_t inputs = f->domain.inputs =
        input_counts[pick(&random, f->family == KINKED ? 8 : TG_COUNT(input_counts))];
    size_t roomy = pick(&random, TG_COUNT(roomy_manifolds));
    specimen_begin(&f->specimen,
                   f->family == FAR_REACHING ? roomy_manifolds[roomy]
                                             : manifolds[pick(&random, TG_COUNT(manifolds))],
                   seed);
    for (size_t i = 0; i < inputs; i++) {
        f->domain.low[i] = seed % 3 ? -1 : tg_random_uniform(&random, -5, 5);
        f->domain.high[i] = f->domain.low[i] + (seed % 3 ? 2 : tg_random_uniform(&random, 0.5, 4));
    }
    double reach = f->family != FAR_REACHING ? 0.22
                   : roomy < 4               ? 2.2
                                             : 1.1,
           falloff = pick(&random, 2) ? 1 : 0.55;
    for (size_t p = 0; p < PIECES; p++) {
        f->pieces[p].tangent = random_tangent(&f->specimen, reach * tg_random_uniform(&random, 0.4, 1));
        f->pieces[p].strength = tg_random_uniform(&random, 0, 1);
        f->pieces[p].phase = tg_random_uniform(&random, 0, 2 * M_PI);
        f->pieces[p].shape = (unsigned)pick(&random, 3);
        double total = 0;
        for (size_t i = 0; i < inputs; i++) {
            f->pieces[p].centre[i] = tg_random_uniform(&random, -0.9, 0.9);
            total += fabs(f->pieces[p].weights[i] = tg_random_uniform(&random, 0.3, 1) *
                                                    pow(falloff, (double)i) * (pick(&random, 2) ? 1 : -1));
        }
        tg_scale(f->pieces[p].weights, 1 / total, inputs);
    }
    f->sum = tg_doubles(&f->specimen.arena, f->specimen.manifold->tangent_size);
}

/* Between about -1 and 1, as is `ridge`. */
static double piece_at(const zoo_function *f, size_t p, const double *t) {
    double ridge = 0, square = 0, centred_square = 0, strength = f->pieces[p].strength,
           phase = f->pieces[p].phase;
    unsigned shape = f->pieces[p].shape;
    for (size_t i = 0; i < f->domain.inputs; i++) {
        double weight = f->pieces[p].weights[i];
        ridge += weight * t[i];
        square += fabs(weight) * pow(t[i] - f->pieces[p].centre[i], 2);
        centred_square += fabs(weight) * t[i] * t[i];
    }
    double detuning = ridge + square / 4 - f->pieces[p].centre[0] / 2, damping = 0.3 + 0.7 * strength;
    switch (f->family) {
    case NEAR_POLE:
        return shape == 0   ? 1 / (1 + (2 + 23 * strength) * square)
               : shape == 1 ? (0.05 + strength) / (1.05 + strength - ridge)
                            : sqrt(1.03 + strength + ridge) - 1;
    case OSCILLATING:
        return sin((3 + 15 * strength / sqrt((double)f->domain.inputs)) * (shape ? ridge : square / 2) +
                   phase);
    case EVEN:
        return shape == 0   ? cos((1 + 4 * strength) * ridge)
               : shape == 1 ? exp(-(1 + 3 * strength) * centred_square)
                            : 1 / (1 + (1 + 5 * strength) * centred_square);
    case ODD:
        return shape == 0   ? sin((1 + 4 * strength) * ridge)
               : shape == 1 ? tanh((1 + 2 * strength) * ridge)
                            : ridge * exp(-centred_square);
    case KINKED:
        if (p == 0)
            return pow(fabs((strength < 0.5 ? t[0] : ridge) - f->pieces[p].centre[0] / 2), shape == 0   ? 1
                                                                                           : shape == 1 ? 1.5
                                                                                                        : 3) /
                   2;
        return sin(ridge + phase);
    case RESONANT: /* A damped oscillator's gain, phase, and two modes that veer. */
        return shape == 0   ? damping / hypot(detuning, damping * (1 + t[0] / 3))
               : shape == 1 ? atan2(damping, detuning) / 2 - 0.8
                            : hypot(detuning, damping) - 0.5;
    case LAYERED: /* A boundary layer, a logarithm near its zero, and a saturating rate. */
        return shape == 0   ? exp(-(3 + 9 * strength) * (1 + t[0]) * (1 + ridge / 2) / 2)
               : shape == 1 ? log(0.04 + 0.3 * strength + (1 + t[0]) * exp(ridge) / 2) / 3
                            : (1 + t[0]) / (0.2 + strength + (1 + t[0]) * (1 + square / 2));
    default:
        return shape == 0   ? exp((0.5 + 2 * strength) * (ridge - 1))
               : shape == 1 ? sin((1 + 2 * strength) * ridge + phase)
                            : exp(-(0.3 + 2 * strength) * square);
    }
}

void zoo_evaluate(void *context, const double *x, double *value) {
    zoo_function *f = context;
    double t[TG_MAX_INPUTS];
    tg_point_to_unit(&f->domain, x, t);
    for (size_t p = 0; p < PIECES; p++)
        tg_combine(f->sum, p ? 1 : 0, f->sum, piece_at(f, p, t), f->pieces[p].tangent,
                   f->specimen.manifold->tangent_size);
    tg_push(&f->specimen.chart, f->sum, value, f->specimen.scratch);
}
