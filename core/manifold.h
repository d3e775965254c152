/* What the rest of the program knows of a manifold.

   A value is an element in its flat form. A frame is a base point followed by whatever depends on it alone.
   A tangent is a vector at that base point, in coordinates whose 2-norm is the Riemannian norm; they may be
   more than the dimension. A chart maps between tangents and values. */
#ifndef TG_MANIFOLD_H
#define TG_MANIFOLD_H

#include "core/linalg/block.h"
#include "core/linalg/dual.h"
#include "core/linalg/jet.h"
#include "core/shape.h"

typedef struct tg_manifold tg_manifold;

/* Angles this close to the cut locus count as on it. */
#define TG_CUT_MARGIN 1e-9

#define TG_DEFAULT_REPAIR 1e-2

/* Between these, the square of a weight, which divides curvature, neither overflows nor underflows. */
#define TG_LARGEST_WEIGHT 1e150
#define TG_LEAST_WEIGHT 1e-150

/* What it took to put a value on the manifold. */
typedef struct {
    double relative;   /* the move, against the size of the value */
    double distance;   /* the move, in the metric */
    double resolution; /* the distance by which rounding the entries to doubles blurs the value */
} tg_repair;

/* How a chart behaves on a ball of tangents. */
typedef struct {
    double curvature; /* a lower bound on the triangles that they span with the base point; NAN if none is
                         known */
    double lipschitz; /* of the push on the ball; INFINITY if none is known */
} tg_stretch;

typedef struct {
    double logarithm; /* of its size */
    int sign;
    double blur; /* bounds the error of it and the numerators together, against their norm */
} tg_denominator;

/* For a constant that depends on as many fractions as a tangent has numbers. Their numerators and their one
   denominator are polynomials in the tangent, of degree at most the manifold's k. */
typedef struct {
    /* At a tangent that is off by at most `doubt`, for the constant within `epsilon` of it. */
    tg_denominator (*at)(const tg_manifold *manifold, const double *frame, const double *tangent,
                         double doubt, double epsilon, double *fractions, tg_scratch scratch);
    /* For fractions given as the tangents of `stretch_on_terms` are. */
    double (*lipschitz)(const tg_manifold *manifold, tg_matrix terms, double radius, tg_scratch scratch);
} tg_fractions;

/* A push, with its derivative along any number of directions. Those of one direction lie a step after those
   of the one before. */
typedef struct {
    const double *tangent;
    double *value;
    size_t directions;
    const double *slopes; /* of the tangent */
    double *jacobian;     /* of the value */
    size_t slope_step, jacobian_step;
    const tg_jet *gram; /* for a chart that `takes_gram`: ΔᵀΔ, if it is known */
} tg_pushing;

/* The arguments of a chart's `push`. */
static inline tg_pushing tg_pushing_of(tg_matrix tangent, tg_matrix value) {
    return (tg_pushing){tangent.x, value.x, tangent.dx != NULL, tangent.dx, value.dx};
}

/* The tangent and its slopes as n×n matrices, of which `spread` is linear in each. */
tg_jet tg_spread_jet(tg_scratch *scratch, const tg_pushing *job, size_t n,
                     void (*spread)(const double *tangent, double *matrix, size_t n));

/* The part of a push from these entries on. In a block, an entry is a row. */
static inline tg_pushing tg_slice_of_push(const tg_pushing *whole, size_t tangent, size_t value) {
    tg_pushing part = *whole;
    part.tangent += tangent;
    part.value += value;
    if (part.directions) {
        part.slopes += tangent;
        part.jacobian += value;
    }
    return part;
}

/* The same push to other places, for values of `size` numbers: the value, and the derivatives after it. */
static inline tg_pushing tg_push_elsewhere(tg_scratch *scratch, const tg_pushing *job, size_t size) {
    tg_pushing moved = *job;
    moved.value = tg_take(scratch, (1 + job->directions) * size);
    moved.jacobian = moved.value + size;
    moved.jacobian_step = size;
    return moved;
}

typedef struct {
    const char *name;
    /* The inverse of push. With TG_CUT_LOCUS, exp's `tangent` is still as long as the distance. */
    tg_status (*pull)(const tg_manifold *manifold, const double *frame, const double *value, double *tangent,
                      tg_scratch scratch, tg_error *error);
    /* Both matrices are one row; `value` gets a derivative exactly when `tangent` has one. This is the
       evaluation path: no allocation, no lock, no LAPACK. */
    void (*push)(const tg_manifold *manifold, const double *frame, tg_matrix tangent, tg_matrix value,
                 tg_scratch scratch);
    /* A retraction's constant on the whole tangent space. 0 for exp, whose constant follows from the
     * curvature. */
    double lipschitz;
    /* Optional, for a retraction whose tangent is tan(rate · angle) / rate in each plane that it turns. */
    double tangent_rate;
    /* Optional, where the constant or the curvature depends on more than the norm of the tangent. */
    tg_stretch (*stretch)(const tg_manifold *manifold, const double *frame, const double *tangent,
                          double radius, tg_scratch scratch);
    /* With the `stretch` of a factor, for where a ball is a poor fit: within `radius` of the first row plus
       the others, each times any number from -1 to 1. */
    tg_stretch (*stretch_on_terms)(const tg_manifold *manifold, const double *frame, tg_matrix terms,
                                   double radius, tg_scratch scratch);
    const tg_fractions *fractions; /* optional, with `stretch_on_terms` */
    /* Optional: at most how far the pull moves, over `distance`, when the tangent's value moves that far. */
    double (*pull_stretch)(const tg_manifold *manifold, const double *tangent, double distance);
    /* Optional: a push that shares work among its directions. If it gives false, `push` takes each alone. */
    bool (*push_along)(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                       tg_scratch scratch);
    bool takes_gram; /* its tangent is an n×k matrix Δ, and `push_along` saves a pass if it has ΔᵀΔ */
} tg_chart;

enum { TG_MAX_CHARTS = 4 };

typedef struct {
    /* Writes one fixed element into a zeroed value. */
    void (*origin)(const tg_manifold *manifold, double *value);
    /* Moves a finite value onto the manifold, or says why that cannot be done. */
    tg_status (*repair)(const tg_manifold *manifold, double *value, tg_repair *repair, tg_scratch scratch,
                        tg_error *error);
    /* Optional: fills the frame after its base point. */
    tg_status (*prepare)(const tg_manifold *manifold, double *frame, tg_scratch scratch, tg_error *error);
    /* Optional, where the distance is not the length of the first chart's pull. */
    tg_status (*distance)(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                          tg_scratch scratch, tg_error *error);
    /* The default comes first: exp, where there is one. */
    tg_chart charts[TG_MAX_CHARTS];
    /* Where a point has several representatives: tg_align, under the rules of core/blend.h. */
    void (*align)(const tg_manifold *manifold, tg_matrix value, tg_matrix target, tg_scratch scratch);
    /* Where the linear combination will not do: tg_mix_aligned, or false if the values are too far apart. If
       `value` has a derivative, so have a and b. */
    bool (*mix)(const tg_manifold *manifold, tg_matrix a, tg_matrix b, tg_dual weight, tg_matrix value,
                tg_scratch scratch);
    /* Where tangents depend on the representative of their base point: tg_realign. */
    void (*realign)(const tg_manifold *manifold, double *base, const double *target, tg_matrix tangents,
                    tg_scratch scratch);
    /* Where a tangent is not the derivative of the value as it stands: tg_tangent_of, for a `slope` that
       `align` has left no change of representative. */
    void (*to_tangent)(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                       tg_scratch scratch);
    /* Where the default chart's paths can run off the manifold: tg_check_path. */
    tg_status (*check_path)(const tg_manifold *manifold, const double *frame, const double *tangent,
                            tg_scratch scratch, tg_error *error);
    /* For a rotation whose value is not its matrix: that matrix. Both have derivatives. */
    void (*to_rotation)(const tg_manifold *manifold, tg_matrix value, tg_matrix rotation);
    /* With `underlying`: the default chart's push, to a value of that manifold. */
    void (*push_underlying)(const tg_manifold *manifold, const double *frame, tg_matrix tangent,
                            tg_matrix value, tg_scratch scratch);
} tg_geometry;

/* Every type takes its parameters from this one record. */
typedef struct {
    size_t m, n, k;
    size_t choice; /* index into the type's `choices` */
    size_t form;   /* index into the type's `forms` */
    char sequence[4];
    double period;
    const size_t *dims;
    size_t dim_count;
    const double *generators; /* each n×n */
    size_t generator_count;
    const tg_manifold *const *factors;
    size_t factor_count;
    const double *weights; /* each multiplies the distance of one part; NULL if all are 1 */
    size_t weight_count;
} tg_parameters;

typedef enum {
    TG_END,
    TG_M,
    TG_N,
    TG_K,
    TG_METRIC,
    TG_ORDER,
    TG_SEQUENCE,
    TG_UNIT,
    TG_PACKING, /* a matrix's `order`; left out of replies where it is the default */
    TG_PERIOD,
    TG_DIMS,
    TG_GENERATORS,
    TG_FACTORS,
    TG_WEIGHTS /* optional, last, and given by name in the shorthand */
} tg_parameter;

typedef struct {
    const char *name;
    const char *value_text, *metric_text; /* for GET /manifolds */
    tg_parameter parameters[4];           /* in the order of the shorthand */
    const char *choices[3];               /* of the metric or the order; the first is the default */
    const char *forms[5];                 /* the same, of the unit or the packing */
    const char *weight_names[3]; /* where the weighted parts have names; a lone number weighs the last */
    const char *examples[8];     /* shorthand or JSON; the suite of laws runs on each */
    const char *arbitrary;       /* optional: what solvers leave arbitrary in such values, and the remedy */
    bool is_vector_space;        /* every base point gives the same fit */
    bool is_tall; /* its geometry commutes with isometries of the rows, whose number grows with n */
    /* Checks the parameters and sets the fields of the manifold that follow them. */
    tg_status (*init)(tg_manifold *manifold, tg_arena *arena, tg_error *error);
} tg_manifold_type;

struct tg_manifold {
    const tg_manifold_type *type;
    tg_parameters given;

    const tg_geometry *geometry;
    tg_shape shape;
    size_t tangent_size;
    size_t prepared_size; /* of a frame after its base point */
    size_t scratch_size;  /* enough for any one operation of the geometry */
    double curvature;     /* the lower bound H; NAN where there is none for the whole manifold */
    double top_curvature; /* the default chart's pull stretches no more than log does at this curvature; 0 if
                             it never stretches, and NAN if that is not known */
    double diameter;      /* at least the largest distance within a component; may be INFINITY */
    double sure_reach;    /* where log comes from an iteration, a longer one may not be the shortest */
    double trusted_reach; /* pulls longer than this may not be the shortest, and the bound needs them to be */
    size_t direction_scratch; /* what `push_along` needs beyond `scratch_size`, for each direction */
    /* Optional: exp on a block (core/linalg/block.h). It adds the lanes that it cannot reach to `beyond`. */
    void (*block_exp)(const tg_manifold *manifold, const double *frame, const tg_pushing *job,
                      tg_lanes *beyond, tg_scratch scratch);
    size_t block_rows;                 /* of scratch that it needs, for the value and for each direction */
    const tg_manifold *const *factors; /* of a product, each with its weight taken in; else NULL */
    const tg_manifold *plain;          /* of a weighted factor, whose lengths are `weight` times this one's */
    double weight;
    size_t
        plain_frame; /* where the frame of `plain` starts; a type that only rearranges another has one too */
    size_t turned;   /* for a rotation or a rigid motion of Rⁿ, n; else 0 */
    /* Where values cannot follow every motion at a finite rate, as Euler angles at gimbal lock: a manifold of
       the same points and tangents, whose values can. Velocities come from there. */
    const tg_manifold *underlying;
    const void *data;
};

static inline const tg_manifold *tg_underlying(const tg_manifold *manifold) {
    return manifold->underlying ? manifold->underlying : manifold;
}

static inline size_t tg_frame_size(const tg_manifold *manifold) {
    return manifold->shape.size + manifold->prepared_size;
}

/* The manifold lives in the arena, and keeps the pointers in `given`. */
tg_status tg_manifold_new(tg_arena *arena, const tg_manifold_type *type, const tg_parameters *given,
                          const tg_manifold **made, tg_error *error);

/* The scratch that the functions below need. */
size_t tg_manifold_scratch(const tg_manifold *manifold);

/* NULL finds the default. */
tg_status tg_find_chart(const tg_manifold *manifold, const char *name, const tg_chart **chart,
                        tg_error *error);

static inline bool tg_is_exp(const tg_chart *chart) {
    return strcmp(chart->name, "exp") == 0;
}

void tg_origin(const tg_manifold *manifold, double *value);

/* Moves a value onto the manifold by at most `allowed`, relative to its size. */
tg_status tg_admit(const tg_manifold *manifold, double *value, double allowed, tg_repair *repair,
                   tg_scratch scratch, tg_error *error);

/* The functions below take values that have been admitted. */
tg_status tg_prepare(const tg_manifold *manifold, const double *base, double *frame, tg_scratch scratch,
                     tg_error *error);

/* INFINITY between components. Beyond the sure reach, the shorter of the paths found from the two ends. */
tg_status tg_distance(const tg_manifold *manifold, const double *a, const double *b, double *distance,
                      tg_scratch scratch, tg_error *error);

/* Whether the distance between two values is that of the shortest path for certain. */
bool tg_is_distance_sure(const tg_manifold *manifold, const double *a, const double *b, tg_scratch scratch);

/* The same, given the length of a path between them, which spares measuring again but in a product. */
static inline bool tg_is_length_sure(const tg_manifold *manifold, const double *a, const double *b,
                                     double length, tg_scratch scratch) {
    return length <= manifold->sure_reach || isinf(length) ||
           (manifold->factors && tg_is_distance_sure(manifold, a, b, scratch));
}

/* The tangent of a value that passes the frame's base point with the derivative `slope`. */
void tg_tangent_of(const tg_manifold *manifold, const double *frame, const double *slope, double *tangent,
                   tg_scratch scratch);

/* Refuses a tangent whose path in the default chart leaves the manifold before its end. */
tg_status tg_check_path(const tg_manifold *manifold, const double *frame, const double *tangent,
                        tg_scratch scratch, tg_error *error);

/* A chart around one base point. */
typedef struct {
    const tg_manifold *manifold;
    const tg_chart *chart;
    const double *frame;
} tg_chart_at;

tg_status tg_pull(const tg_chart_at *at, const double *value, double *tangent, tg_scratch scratch,
                  tg_error *error);

static inline void tg_push(const tg_chart_at *at, const double *tangent, double *value, tg_scratch scratch) {
    const tg_manifold *manifold = at->manifold;
    at->chart->push(manifold, at->frame, tg_view(tangent, 1, manifold->tangent_size),
                    tg_view(value, 1, manifold->shape.size), scratch);
}

/* Needs the manifold's `direction_scratch` too. */
void tg_push_along(const tg_chart_at *at, const tg_pushing *job, tg_scratch scratch);

/* A factor that is neither a product nor weighted. Any other manifold is its own only factor, and so is one
   in a chart that is not its default. */
typedef struct {
    tg_chart_at chart;
    size_t tangent; /* where its part starts */
    double weight;  /* its part of the tangent is this times a tangent of its own */
} tg_factor;

void tg_each_factor(const tg_chart_at *at, void (*visit)(void *context, const tg_factor *factor),
                    void *context);

/* A lower curvature bound, once every length is multiplied by the weight. */
double tg_weighted_curvature(double curvature, double weight);

/* The length of a logarithm if it may not be the shortest, else 0. For a factor. */
static inline double tg_untrusted_length(const tg_manifold *manifold, double length) {
    return length > manifold->trusted_reach ? length : 0;
}

/* On the ball of that radius around `tangent`, whose norm is `norm`. The tangent itself is read only by
   charts with a `stretch` of their own. */
tg_stretch tg_chart_stretch(const tg_chart_at *at, const double *tangent, double norm, double radius,
                            tg_scratch scratch);

#endif
