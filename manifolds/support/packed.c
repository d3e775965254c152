#include "manifolds/support/packed.h"

#include "core/linalg/factor.h"
#include "manifolds/support/notation.h"

/* Beyond this, conventions differ on where the entries off the diagonal go. */
enum { LARGEST_VOIGT = 3 };

/* Where entry (i, j) is, for i ≤ j. Triangles go row by row; Voigt's order is xx, yy, zz, yz, xz, xy. */
static size_t place(size_t order, size_t n, size_t i, size_t j) {
    if (order == TG_VOIGT)
        return i == j ? i : n * (n + 1) / 2 - i - j;
    return order == TG_LOWER ? j * (j + 1) / 2 + i : i * (2 * n - i - 1) / 2 + j;
}

static void unpack(size_t order, size_t n, tg_matrix packed, tg_matrix full) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            full.x[i * n + j] = full.x[j * n + i] = packed.x[place(order, n, i, j)];
    if (full.dx)
        unpack(order, n, tg_slope(packed), tg_slope(full));
}

static void pack(size_t order, size_t n, tg_matrix full, tg_matrix packed) {
    for (size_t i = 0; i < n; i++)
        for (size_t j = i; j < n; j++)
            packed.x[place(order, n, i, j)] = full.x[i * n + j];
    if (packed.dx)
        pack(order, n, tg_slope(full), tg_slope(packed));
}

static void to_full(const tg_manifold *manifold, tg_matrix value, tg_matrix inner) {
    unpack(manifold->given.form, manifold->given.n, value, inner);
}

static void from_full(const tg_manifold *manifold, tg_matrix inner, const double *near, tg_matrix value) {
    pack(manifold->given.form, manifold->given.n, inner, value);
}

static void origin(const tg_manifold *manifold, double *value) {
    for (size_t i = 0; i < manifold->given.n; i++)
        value[place(manifold->given.form, manifold->given.n, i, i)] = 1;
}

static bool is_symmetric(const double *x, size_t n) {
    for (size_t i = 0; i < n * n; i++)
        if (x[i] != x[i % n * n + i / n])
            return false;
    return true;
}

/* A full matrix that is symmetric to the last bit may have come as its upper triangle. The words are few,
   since a list of faulty rows cuts long messages short. */
void tg_suggest_orders(const tg_manifold *manifold, const double *value, tg_scratch scratch,
                       tg_error *error) {
    const tg_parameters *given = &manifold->given;
    size_t n = given->n, count = n * (n + 1) / 2, found = 0;
    bool is_full = given->form == TG_FULL;
    tg_matrix numbers = tg_view(is_full ? tg_take(&scratch, count) : value, 1, count);
    if (is_full && !is_symmetric(value, n))
        return;
    if (is_full)
        pack(TG_UPPER, n, tg_view(value, n, n), numbers);
    for (size_t order = n <= LARGEST_VOIGT ? TG_VOIGT : TG_LOWER; order >= TG_UPPER; order--) {
        tg_scratch rest = scratch;
        tg_matrix other = tg_blank(&rest, n, n, false), own = tg_blank(&rest, n, n, false), lower;
        unpack(order, n, numbers, other);
        unpack(is_full ? TG_UPPER : given->form, n, numbers, own);
        tg_error ignored;
        if (tg_gap(other.x, own.x, n * n) == 0 || tg_factor_cholesky(&rest, other, &lower, &ignored) != TG_OK)
            continue;
        if (found++)
            tg_error_append(error, " or");
        else
            tg_error_append(error, ". As %zu numbers, it is definite in", count);
        tg_error_append(error, " `spd(%zu,%s%s%s)`", n,
                        given->choice ? manifold->type->choices[given->choice] : "", given->choice ? "," : "",
                        manifold->type->forms[order]);
    }
}

static tg_status repair_full(const tg_manifold *manifold, double *value, tg_repair *repair,
                             tg_scratch scratch, tg_error *error) {
    tg_status status = tg_repair_inner(manifold, value, repair, scratch, error);
    if (status == TG_OFF_MANIFOLD)
        tg_suggest_orders(manifold, value, scratch, error);
    return status;
}

static const tg_notation notation = {
    .read = to_full, .write = from_full, .origin = origin, .repair = repair_full, .ratio = 1};

tg_status tg_init_packed(tg_manifold *manifold, tg_arena *arena, tg_error *error) {
    size_t n = manifold->given.n;
    if (manifold->given.form == TG_VOIGT && n > LARGEST_VOIGT)
        return TG_FAIL_AT(
            error, TG_INVALID, "order",
            "Voigt order is for 2×2 and 3×3 tensors, and n is %zu. Six numbers are `spd(3,voigt)`, "
            "and a 6×6 stiffness matrix is `spd(6)`",
            n);
    tg_parameters full = {.n = n, .choice = manifold->given.choice, .form = TG_WITHIN};
    return tg_init_notation(manifold, &notation, tg_array_shape(n * (n + 1) / 2, 0, 0), manifold->type, &full,
                            arena, error);
}
