/* Each formula is written once, for entries `step` apart: 1 for a point, TG_BLOCK for a lane. */
#include "manifolds/support/space.h"

typedef struct {
    double xx, xy, xz, yy, yz, zz;
} symmetric;

typedef struct {
    double x, y, z;
} triple;

TG_INLINE double dot(triple a, triple b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}

TG_INLINE triple apply(symmetric a, const double *row) {
    triple v = {row[0], row[1], row[2]};
    return (triple){dot((triple){a.xx, a.xy, a.xz}, v), dot((triple){a.xy, a.yy, a.yz}, v),
                    dot((triple){a.xz, a.yz, a.zz}, v)};
}

/* B Bᵀ, from the rows of B. */
TG_INLINE symmetric gram(triple x, triple y, triple z) {
    return (symmetric){dot(x, x), dot(x, y), dot(x, z), dot(y, y), dot(y, z), dot(z, z)};
}

TG_INLINE symmetric squared(symmetric a) {
    return gram((triple){a.xx, a.xy, a.xz}, (triple){a.xy, a.yy, a.yz}, (triple){a.xz, a.yz, a.zz});
}

/* By Cayley-Hamilton every power of A is a combination of I, A and A², so Horner's rule runs on three
   numbers. Unlike a formula in the eigenvalues, it does not mind when they meet. */
TG_INLINE symmetric exponential(symmetric a) {
    symmetric b = squared(a);
    double trace = a.xx + a.yy + a.zz, minors = (trace * trace - (b.xx + b.yy + b.zz)) / 2;
    double determinant = a.xx * (a.yy * a.zz - a.yz * a.yz) - a.xy * (a.xy * a.zz - a.yz * a.xz) +
                         a.xz * (a.xy * a.yz - a.yy * a.xz);
    triple c = {0, 0, 0};
    TG_UNROLLED for (int n = TG_SERIES_TERMS; n >= 0; n--) {
        c = (triple){tg_inverse_factorial(n) + determinant * c.z, c.x - minors * c.z, c.y + trace * c.z};
    }
    return (symmetric){c.x + c.y * a.xx + c.z * b.xx, c.y * a.xy + c.z * b.xy, c.y * a.xz + c.z * b.xz,
                       c.x + c.y * a.yy + c.z * b.yy, c.y * a.yz + c.z * b.yz, c.x + c.y * a.zz + c.z * b.zz};
}

/* As B Bᵀ with B = √P (e^(V/4))². */
TG_INLINE void strain(const double *root, const double *v, double *value, size_t step) {
    const double on = 0.25, off = 0.25 * M_SQRT1_2;
    symmetric half = squared(exponential((symmetric){on * v[0], off * v[step], off * v[2 * step],
                                                     on * v[3 * step], off * v[4 * step], on * v[5 * step]}));
    symmetric p = gram(apply(half, root), apply(half, root + 3), apply(half, root + 6));
    value[0] = p.xx;
    value[step] = value[3 * step] = p.xy;
    value[2 * step] = value[6 * step] = p.xz;
    value[4 * step] = p.yy;
    value[5 * step] = value[7 * step] = p.yz;
    value[8 * step] = p.zz;
}

/* Rodrigues' formula, in half angles so that nothing cancels near 0. */
TG_INLINE void turn(const double *p, const double *v, double *value, size_t step) {
    triple half = {v[0] / 2, v[step] / 2, v[2 * step] / 2};
    double w, sinc;
    tg_cos_sinc_series(dot(half, half), &w, &sinc);
    double x = sinc * half.x, y = sinc * half.y, z = sinc * half.z;
    triple first = {1 - 2 * (y * y + z * z), 2 * (x * y + w * z), 2 * (x * z - w * y)};
    triple second = {2 * (x * y - w * z), 1 - 2 * (x * x + z * z), 2 * (y * z + w * x)};
    triple third = {2 * (x * z + w * y), 2 * (y * z - w * x), 1 - 2 * (x * x + y * y)};
    TG_UNROLLED for (size_t i = 0; i < 9; i += 3) {
        triple row = {p[i], p[i + 1], p[i + 2]};
        value[i * step] = dot(row, first);
        value[(i + 1) * step] = dot(row, second);
        value[(i + 2) * step] = dot(row, third);
    }
}

void tg_turn(const double *frame, const double *tangent, double *value) {
    turn(frame, tangent, value, 1);
}

TG_INLINE void tg_turn_block_lanes(const tg_manifold *manifold, const double *restrict frame,
                                   const double *restrict tangents, double *restrict values) {
    TG_EACH_LANE (lane)
        turn(frame, tangents + lane, values + lane, TG_BLOCK);
}
TG_VECTORIZED(tg_turn_block,
              (const tg_manifold *manifold, const double *frame, const double *tangents, double *values),
              (manifold, frame, tangents, values))

void tg_strain(const double *frame, const double *tangent, double *value) {
    strain(frame + 9, tangent, value, 1);
}

TG_INLINE void tg_strain_block_lanes(const tg_manifold *manifold, const double *restrict frame,
                                     const double *restrict tangents, double *restrict values) {
    TG_EACH_LANE (lane)
        strain(frame + 9, tangents + lane, values + lane, TG_BLOCK);
}
TG_VECTORIZED(tg_strain_block,
              (const tg_manifold *manifold, const double *frame, const double *tangents, double *values),
              (manifold, frame, tangents, values))
