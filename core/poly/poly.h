/* A vector-valued polynomial on the cube, Chebyshev or trigonometric in each input, in one of several forms.

   A form yields `width` reduced coordinates. The rows of `basis`, which are orthonormal, take those to the
   `outputs`; without a basis the two are the same. So a norm can always be read off the reduced coordinates.
 */
#ifndef TG_POLY_H
#define TG_POLY_H

#include "core/poly/tensor.h"

/* The numbers are stored in surrogate files. With n = nodes and r = ranks, `data` holds: */
typedef enum {
    TG_DENSE = 0,  /* the coefficients [n₀]...[width] */
    TG_TUCKER = 1, /* a factor [nᵢ][rᵢ] for each input, then the core [r₀]...[width] */
    TG_TRAIN = 2, /* a core [nᵢ][rᵢ₋₁][rᵢ] for each input, with r₋₁ = 1 and the last r equal to the width */
    TG_CP = 3,     /* a factor [nᵢ][r₀] for each input, then the outputs' [r₀][width] */
    TG_SPARSE = 4, /* the coefficients [r₀][width] of r₀ terms */
    TG_SPLINE = 5, /* in one input, the coefficients [r₀][width] of B-splines of degree n₀ - 1 (spline.h) */
    TG_FORM_COUNT
} tg_form;

/* The forms before the spline each hold a tensor of coefficients, in any number of inputs. */
enum { TG_TENSOR_FORMS = TG_SPLINE };

/* A product of basis functions: an earlier term, in inputs before `input`, times function `degree` of that
   input. Term 0 is the constant. */
typedef struct {
    uint32_t parent, input, degree;
} tg_term;

typedef struct {
    tg_form form;
    size_t inputs, width, outputs;
    uint64_t periodic; /* a bit for each input whose basis is trigonometric (core/poly/basis.h) */
    const double *data, *basis;
    const tg_term *terms;
    const double *knots;
    size_t nodes[TG_MAX_INPUTS], ranks[TG_MAX_INPUTS]; /* last, so that evaluation meets few cache lines */
} tg_poly;

enum { TG_NO_INPUT = TG_MAX_INPUTS };

const char *tg_form_name(tg_form form);

/* A dense polynomial on the tensor's own memory. */
tg_poly tg_dense_poly(const tg_tensor *coefficients);

/* `x` as a tensor of the polynomial's nodes, width and bases. */
tg_tensor tg_poly_tensor(const tg_poly *poly, double *x);

size_t tg_poly_data_size(const tg_poly *poly);

/* Whether its data is rows of `width`, which an evaluation only combines. */
static inline bool tg_has_rows(const tg_poly *poly) {
    return poly->form == TG_DENSE || poly->form == TG_SPARSE || poly->form == TG_SPLINE;
}

/* The rows of `outputs` numbers that every value is a combination of: the basis, or the end of the data. */
tg_matrix tg_output_rows(const tg_poly *poly);

/* All that it stores. */
size_t tg_poly_numbers(const tg_poly *poly);

/* The multiplications in one evaluation. */
size_t tg_poly_cost(const tg_poly *poly);

/* Whether the sizes and terms of an untrusted polynomial are safe to evaluate. */
bool tg_poly_is_consistent(const tg_poly *poly);

size_t tg_poly_scratch(const tg_poly *poly);

/* The reduced coordinates at t. */
void tg_poly_reduced(const tg_poly *poly, const double *t, double *reduced, tg_scratch scratch);

/* The same, taken to the outputs. */
void tg_poly_evaluate(const tg_poly *poly, const double *t, double *outputs, tg_scratch scratch);

/* The reduced coordinates, followed by their derivative in each input, all in one pass. */
void tg_poly_with_slopes(const tg_poly *poly, const double *t, double *reduced, tg_scratch scratch);
size_t tg_poly_slopes_scratch(const tg_poly *poly);

/* As tg_poly_reduced or tg_poly_with_slopes, at a block of points (core/linalg/block.h). */
void tg_poly_block(const tg_poly *poly, const double *t, bool with_slopes, double *reduced,
                   tg_scratch scratch);
size_t tg_poly_block_scratch(const tg_poly *poly, bool with_slopes);

/* The dense coefficients of the reduced coordinates. Not for a spline. */
tg_tensor tg_poly_expand(tg_arena *arena, const tg_poly *poly);

/* What that takes, which a small file can make vast. */
typedef struct {
    size_t largest_array, multiplications;
} tg_expansion;

tg_expansion tg_poly_expansion(const tg_poly *poly);

/* A copy in the arena whose outputs are mapped on by the orthonormal rows of `outer`, unless that is empty.
 */
tg_status tg_poly_keep(tg_arena *arena, const tg_poly *poly, tg_matrix outer, tg_poly *kept, tg_error *error);

/* Two sparse polynomials in the same bases as one, which has a's reduced coordinates and then b's. A term
   that they share is there once. Its memory is the arena's. */
tg_poly tg_side_by_side(tg_arena *arena, const tg_poly *a, const tg_poly *b);

/* For each term, the product of its entries in the tables, of which there is one for each input. */
void tg_term_products(const tg_term *terms, size_t count, const double *const *tables, double *products);

/* The exponents of a sparse polynomial's term. */
void tg_term_degrees(const tg_term *terms, size_t term, size_t inputs, size_t *degrees);

#endif
