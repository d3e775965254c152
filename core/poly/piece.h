/* A polynomial on a part of its cube, written anew in that part's own basis functions. None of these exceeds
   1, so the coefficients say where the values can be, and say it ever better as the part is halved. */
#ifndef TG_PIECE_H
#define TG_PIECE_H

#include "core/poly/halving.h"
#include "core/poly/poly.h"

/* One block, for free(). Term 0 is the constant. */
typedef struct {
    size_t count, inputs, width, depth, bytes;
    uint64_t periodic;          /* the inputs that are still trigonometric; halving makes them Chebyshev */
    uint64_t off_low, off_high; /* the faces of the cube that it does not touch */
    double tail;                /* bounds what the terms leave out, rounding included */
    double *rows, *norms;
    uint16_t *degrees; /* for each term, one for each input, and then how many of them are not 0 */
} tg_piece;

static inline uint16_t *tg_piece_degrees(const tg_piece *piece, size_t term) {
    return piece->degrees + term * (piece->inputs + 1);
}

/* The whole of a dense or sparse polynomial, whose squares must not overflow. The smallest terms go to the
   tail, as far as `most_tail`. NULL when memory runs out. */
tg_piece *tg_whole_piece(const tg_poly *poly, double most_tail);

/* False when memory runs out. Adds about the multiplications to `work`. */
bool tg_halve_piece(const tg_piece *piece, size_t input, double most_tail, tg_halving *halving,
                    tg_piece *halves[2], size_t *work);

/* The sum of the terms at a point of the piece's own cube. False when memory runs out. */
bool tg_piece_value(const tg_piece *piece, const double *s, double *value);

/* Bounds how far the terms go from the constant. */
double tg_piece_swing(const tg_piece *piece);

/* Bounds the norm on the piece, and suggests a point s where it is large. */
double tg_piece_norm(const tg_piece *piece, double *s);

#endif
