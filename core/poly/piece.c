#include "core/poly/piece.h"

/* Terms are dropped by whole classes of like norms; anything below the last class is in it. */
enum { OCTAVES = 64 };

/* The swing weighs the directions of this many leading columns, through this many squarings of a matrix. */
enum { LEADING_COLUMNS = 16, SQUARINGS = 4 };

/* What it costs to file, copy and bound a term beside its own numbers, in multiplications. Measured. */
enum { TERM_OVERHEAD = 24 };

/* Where the swing's square is below this share of the constant's, the plain sum will do for it. */
static const double SLIGHT_SWING = 2e-3;

static tg_piece *new_piece(const tg_piece *like, size_t count) {
    size_t each = (like->width + 1) * sizeof(double) + (like->inputs + 1) * sizeof(uint16_t),
           bytes = tg_plus(sizeof *like, tg_times(count, each));
    tg_piece *piece = tg_allocate(1, bytes);
    if (!piece)
        return NULL;
    *piece = *like;
    piece->count = count;
    piece->bytes = bytes;
    piece->rows = (double *)(piece + 1);
    piece->norms = piece->rows + count * like->width;
    piece->degrees = (uint16_t *)(piece->norms + count);
    return piece;
}

/* Inline, since rows are mostly too short for a kernel's call to pay. */
static inline double short_dot(const double *a, const double *b, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* How many halvings a norm lies below `room`, by the exponents alone. */
static size_t octave_below(double room, double norm) {
    int64_t top, own;
    memcpy(&top, &room, sizeof top);
    memcpy(&own, &norm, sizeof own);
    return tg_min((size_t)((top >> (DBL_MANT_DIG - 1)) - (own >> (DBL_MANT_DIG - 1))), OCTAVES - 1);
}

/* Marks the norms of the terms that go to the tail as negative, and counts the others. */
static size_t drop_smallest(double *norms, size_t count, double most_tail, double *tail) {
    double sums[OCTAVES] = {0}, room = fmax(most_tail - *tail, 0), left = room;
    for (size_t i = 1; i < count; i++)
        if (norms[i] <= room)
            sums[octave_below(room, norms[i])] += norms[i];
    size_t first = OCTAVES, kept = 1;
    while (first > 0 && sums[first - 1] <= left)
        left -= sums[--first];
    for (size_t i = 1; i < count; i++) {
        if (norms[i] <= room && octave_below(room, norms[i]) >= first) {
            *tail += norms[i];
            norms[i] = -1;
        } else {
            kept++;
        }
    }
    return kept;
}

static double measure_rows(const double *rows, size_t count, size_t width, double *norms) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += norms[i] = sqrt(short_dot(rows + i * width, rows + i * width, width));
    return sum;
}

static void write_degrees(const tg_poly *poly, size_t term, uint16_t *degrees) {
    size_t own[TG_MAX_INPUTS];
    if (poly->form == TG_SPARSE)
        tg_term_degrees(poly->terms, term, poly->inputs, own);
    else
        for (size_t i = poly->inputs; i-- > 0; term /= poly->nodes[i])
            own[i] = term % poly->nodes[i];
    for (size_t i = 0; i < poly->inputs; i++) {
        degrees[i] = (uint16_t)own[i];
        degrees[poly->inputs] += own[i] > 0;
    }
}

tg_piece *tg_whole_piece(const tg_poly *poly, double most_tail) {
    size_t width = poly->width, count = tg_poly_data_size(poly) / width;
    double *norms = tg_allocate(count, sizeof *norms);
    if (!norms)
        return NULL;
    tg_piece like = {.inputs = poly->inputs, .width = width, .periodic = poly->periodic};
    like.tail = DBL_EPSILON * (double)(count + width) * measure_rows(poly->data, count, width, norms);
    size_t kept = drop_smallest(norms, count, most_tail, &like.tail);
    tg_piece *piece = new_piece(&like, kept);
    for (size_t term = 0, to = 0; piece && term < count; term++) {
        if (norms[term] < 0)
            continue;
        tg_copy(piece->rows + to * width, poly->data + term * width, width);
        piece->norms[to] = norms[term];
        write_degrees(poly, term, tg_piece_degrees(piece, to++));
    }
    free(norms);
    return piece;
}

/* The terms that differ only in the input to be halved. Their halves take rows `start` to `start + length`.
 */
typedef struct {
    size_t term, start, length;
} fibre;

typedef struct {
    const tg_piece *piece;
    size_t input, fibre_count, rows, longest;
    const tg_half *functions;
    fibre *fibres;
    uint32_t *fibre_of;
} bundle;

static bool share_fibre(const bundle *all, const uint16_t *a, const uint16_t *b) {
    size_t input = all->input;
    return memcmp(a, b, input * sizeof *a) == 0 &&
           memcmp(a + input + 1, b + input + 1, (all->piece->inputs - input - 1) * sizeof *a) == 0;
}

/* `slots` is a zeroed hash table of 2^bits entries, each a fibre's index plus 1. */
static void find_fibres(bundle *all, uint32_t *slots, int bits) {
    const tg_piece *piece = all->piece;
    for (size_t term = 0; term < piece->count; term++) {
        const uint16_t *degrees = tg_piece_degrees(piece, term);
        uint64_t hash = 0;
        for (size_t i = 0; i < piece->inputs; i++)
            if (degrees[i] && i != all->input)
                hash = (hash ^ hash >> 32 ^ (degrees[i] + (i << 16))) * 0x9E3779B97F4A7C15U;
        size_t slot = hash >> (64 - bits);
        while (slots[slot] &&
               !share_fibre(all, degrees, tg_piece_degrees(piece, all->fibres[slots[slot] - 1].term)))
            slot = (slot + 1) & (((size_t)1 << bits) - 1);
        if (!slots[slot]) {
            all->fibres[all->fibre_count++] = (fibre){.term = term};
            slots[slot] = (uint32_t)all->fibre_count;
        }
        fibre *own = &all->fibres[all->fibre_of[term] = slots[slot] - 1];
        own->length = tg_max(own->length, all->functions[degrees[all->input]].length);
    }
    for (fibre *own = all->fibres; own < all->fibres + all->fibre_count; all->rows += own++->length) {
        own->start = all->rows;
        all->longest = tg_max(all->longest, own->length);
    }
}

/* The even and the odd functions are summed apart; their sum and their difference give the two halves. */
static void expand_terms(const bundle *all, double *rows[2], size_t *work) {
    const tg_piece *piece = all->piece;
    size_t width = piece->width;
    for (size_t term = 0; term < piece->count; term++) {
        tg_half function = all->functions[tg_piece_degrees(piece, term)[all->input]];
        const double *from = piece->rows + term * width;
        double *to = rows[function.is_odd] + all->fibres[all->fibre_of[term]].start * width;
        for (size_t m = 0; m < function.length; m++, to += width)
            for (size_t j = 0; j < width; j++)
                to[j] += function.coefficients[m] * from[j];
        *work += function.length * (width + 1);
    }
    for (const fibre *own = all->fibres; own < all->fibres + all->fibre_count; own++) {
        for (size_t m = 0, at = own->start * width; m < own->length; m++) {
            for (size_t j = 0; j < width; j++, at++) {
                double even = rows[0][at], odd = rows[1][at];
                rows[0][at] = even + odd;
                rows[1][at] = m % 2 ? odd - even : even - odd;
            }
        }
    }
}

static tg_piece *gather(const bundle *all, tg_piece like, const double *rows, double *norms,
                        double most_tail) {
    size_t width = like.width, to = 0;
    measure_rows(rows, all->rows, width, norms);
    size_t kept = drop_smallest(norms, all->rows, most_tail, &like.tail);
    tg_piece *half = new_piece(&like, kept);
    for (const fibre *own = all->fibres; half && own < all->fibres + all->fibre_count; own++) {
        for (size_t m = 0, row = own->start; m < own->length; m++, row++) {
            if (norms[row] < 0)
                continue;
            uint16_t *degrees = tg_piece_degrees(half, to);
            memcpy(degrees, tg_piece_degrees(all->piece, own->term), (like.inputs + 1) * sizeof *degrees);
            degrees[like.inputs] += (m > 0) - (degrees[all->input] > 0);
            degrees[all->input] = (uint16_t)m;
            tg_copy(half->rows + to * width, rows + row * width, width);
            half->norms[to++] = norms[row];
        }
    }
    return half;
}

static size_t functions_used(const tg_piece *piece, size_t input) {
    size_t count = 1;
    for (size_t term = 0; term < piece->count; term++)
        count = tg_max(count, (size_t)tg_piece_degrees(piece, term)[input] + 1);
    return count;
}

static void make_halves(const bundle *all, double most_tail, tg_piece *halves[2], size_t *work) {
    const tg_piece *piece = all->piece;
    size_t size = tg_times(all->rows, piece->width);
    double *room = tg_allocate(tg_plus(tg_times(2, size), all->rows), sizeof *room);
    if (!room)
        return;
    double *rows[2] = {room, room + size};
    expand_terms(all, rows, work);
    uint64_t bit = (uint64_t)1 << all->input;
    for (int is_upper = 0; is_upper < 2; is_upper++) {
        tg_piece like = *piece;
        like.depth++;
        like.periodic &= ~bit;
        *(is_upper ? &like.off_low : &like.off_high) |= bit;
        /* Each of a function's coefficients comes from a recurrence as long as they are many. */
        like.tail += DBL_EPSILON * (double)(all->longest * all->longest + all->rows) *
                     tg_total(piece->norms, piece->count);
        halves[is_upper] = gather(all, like, rows[is_upper], room + 2 * size, most_tail);
    }
    *work += all->rows * (4 * piece->width + piece->inputs + TERM_OVERHEAD);
    free(room);
}

bool tg_halve_piece(const tg_piece *piece, size_t input, double most_tail, tg_halving *halving,
                    tg_piece *halves[2], size_t *work) {
    int bits = 1;
    while ((size_t)1 << bits < 2 * piece->count)
        bits++;
    bundle all = {.piece = piece,
                  .input = input,
                  .functions =
                      tg_halves(halving, tg_has_input(piece->periodic, input), functions_used(piece, input)),
                  .fibres = tg_allocate(piece->count, sizeof(fibre)),
                  .fibre_of = tg_allocate(piece->count + ((size_t)1 << bits), sizeof(uint32_t))};
    halves[0] = halves[1] = NULL;
    if (all.functions && all.fibres && all.fibre_of) {
        find_fibres(&all, all.fibre_of + piece->count, bits);
        make_halves(&all, most_tail, halves, work);
    }
    free(all.fibres);
    free(all.fibre_of);
    if (halves[0] && halves[1])
        return true;
    free(halves[0]);
    free(halves[1]);
    return false;
}

bool tg_piece_value(const tg_piece *piece, const double *s, double *value) {
    size_t starts[TG_MAX_INPUTS + 1] = {0};
    for (size_t i = 0; i < piece->inputs; i++)
        starts[i + 1] = starts[i] + functions_used(piece, i);
    double *tables = tg_allocate(starts[piece->inputs] + piece->count, sizeof *tables);
    if (!tables)
        return false;
    double *weights = tables + starts[piece->inputs];
    for (size_t i = 0; i < piece->inputs; i++)
        tg_basis_values(tg_has_input(piece->periodic, i), s[i], starts[i + 1] - starts[i],
                        tables + starts[i]);
    for (size_t term = 0; term < piece->count; term++) {
        const uint16_t *degrees = tg_piece_degrees(piece, term);
        double weight = 1;
        for (size_t i = 0; i < piece->inputs; i++)
            weight *= tables[starts[i] + degrees[i]];
        weights[term] = weight;
    }
    tg_multiply(value, weights, piece->rows, 1, piece->count, piece->width);
    free(tables);
    return true;
}

/* Bounds the largest eigenvalue of a semidefinite matrix of trace 1, by two norms of a high power. */
static double largest_eigenvalue(double *matrix, size_t n) {
    double square[LEADING_COLUMNS * LEADING_COLUMNS], widest = 0;
    for (int i = 0; i < SQUARINGS; i++) {
        tg_multiply(square, matrix, matrix, n, n, n);
        tg_copy(matrix, square, n * n);
    }
    for (size_t i = 0; i < n; i++) {
        double sum = 0;
        for (size_t j = 0; j < n; j++)
            sum += fabs(matrix[i * n + j]);
        widest = fmax(widest, sum);
    }
    double bound = fmin(widest, sqrt(short_dot(matrix, matrix, n * n)));
    for (int i = 0; i < SQUARINGS; i++)
        bound = sqrt(bound);
    return bound;
}

/* By Cauchy and Schwarz, (Σ |u·c|)² ≤ Σ ‖c‖ · uᵀ (Σ c cᵀ / ‖c‖) u. So terms that point different ways add up
   to less than their norms do. */
double tg_piece_swing(const tg_piece *piece) {
    size_t width = piece->width, n = tg_min(width, LEADING_COLUMNS);
    double matrix[LEADING_COLUMNS * LEADING_COLUMNS] = {0}, leading = 0, rest = 0;
    double plain = tg_total(piece->norms + 1, piece->count - 1);
    if (width == 1)
        return plain;
    for (size_t term = 1; term < piece->count; term++) {
        const double *row = piece->rows + term * width;
        double norm = n == width ? piece->norms[term] : sqrt(short_dot(row, row, n));
        rest += n == width ? 0 : sqrt(tg_dot(row + n, row + n, width - n));
        leading += norm;
        for (size_t i = 0; norm > 0 && i < n; i++) {
            double share = row[i] / norm;
            for (size_t j = 0; j <= i; j++)
                matrix[i * n + j] += share * row[j];
        }
    }
    if (leading == 0)
        return plain;
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j <= i; j++)
            matrix[j * n + i] = matrix[i * n + j] /= leading;
    return fmin(plain, hypot(leading * sqrt(largest_eigenvalue(matrix, n)), rest));
}

/* The largest a T₁ + b T₂. */
static double peak_of_parabola(double a, double b, double *s) {
    *s = fabs(a) < -4 * b ? a / (-4 * b) : a < 0 ? -1 : 1;
    return a * *s + b * (2 * *s * *s - 1);
}

/* ‖c + v‖² = ‖c‖² + 2 c·v + ‖v‖², for the constant c. In c·v, each input's own parabola is taken exactly. */
double tg_piece_norm(const tg_piece *piece, double *s) {
    size_t inputs = piece->inputs, width = piece->width;
    double parabolas[TG_MAX_INPUTS][2] = {0}, along = 0, plain = 0, constant = piece->norms[0];
    for (size_t term = 1; term < piece->count; term++) {
        const uint16_t *degrees = tg_piece_degrees(piece, term);
        double product = short_dot(piece->rows, piece->rows + term * width, width);
        size_t i = 0;
        while (degrees[inputs] == 1 && !degrees[i])
            i++;
        if (degrees[inputs] == 1 && degrees[i] <= 2 && !tg_has_input(piece->periodic, i))
            parabolas[i][degrees[i] == 2] += product;
        else
            along += fabs(product);
        plain += piece->norms[term];
    }
    for (size_t i = 0; i < inputs; i++)
        along += peak_of_parabola(parabolas[i][0], parabolas[i][1], &s[i]);
    double swing = plain * plain < SLIGHT_SWING * constant * constant ? plain : tg_piece_swing(piece);
    return sqrt(constant * constant + 2 * along + swing * swing) + piece->tail;
}
