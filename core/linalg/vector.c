#include "core/linalg/vector.h"

static bool squares_are_safe(double sum) {
    return sum > 1e-280 && sum < 1e280;
}

/* The slow, safe way; `b` may be NULL for zero. */
static double scaled_gap(const double *a, const double *b, size_t count) {
    double largest = 0, sum = 0;
    for (size_t i = 0; i < count; i++)
        largest = tg_worse(largest, fabs(a[i] - (b ? b[i] : 0)));
    if (largest == 0 || !isfinite(largest))
        return largest;
    for (size_t i = 0; i < count; i++) {
        double ratio = (a[i] - (b ? b[i] : 0)) / largest;
        sum += ratio * ratio;
    }
    return largest * sqrt(sum);
}

double tg_norm(const double *x, size_t count) {
    double sum = tg_dot(x, x, count);
    return squares_are_safe(sum) ? sqrt(sum) : scaled_gap(x, NULL, count);
}

double tg_gap(const double *a, const double *b, size_t count) {
    enum { PIECE = 256, FEW = 8 };
    double sum = 0, difference[PIECE];
    for (size_t i = 0; i < count && count <= FEW; i++)
        sum += (a[i] - b[i]) * (a[i] - b[i]);
    for (size_t i = 0; i < count && count > FEW; i += PIECE) {
        tg_combine(difference, 1, a + i, -1, b + i, tg_min(count - i, PIECE));
        sum += tg_dot(difference, difference, tg_min(count - i, PIECE));
    }
    return squares_are_safe(sum) ? sqrt(sum) : scaled_gap(a, b, count);
}

double tg_total(const double *x, size_t count) {
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += x[i];
    return sum;
}

bool tg_all_finite(const double *x, size_t count) {
    if (isfinite(tg_dot(x, x, count)))
        return true;
    for (size_t i = 0; i < count; i++)
        if (!isfinite(x[i]))
            return false;
    return true;
}

size_t tg_index_of_max(const double *x, size_t count) {
    size_t best = 0;
    for (size_t i = 1; i < count; i++)
        if (x[i] > x[best])
            best = i;
    return best;
}

int tg_ascending(const void *a, const void *b) {
    double left = *(const double *)a, right = *(const double *)b;
    return (left > right) - (left < right);
}

void tg_sort(double *x, size_t count) {
    qsort(x, count, sizeof *x, tg_ascending);
}

double tg_select(double *x, size_t count, size_t k) {
    tg_sort(x, count);
    return x[k];
}
