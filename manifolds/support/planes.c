#include "manifolds/support/planes.h"

#include "core/linalg/factor.h"

void tg_spread_skew(const double *tangent, double *a, size_t n) {
    for (size_t i = n; i-- > 0;) {
        for (size_t j = n - 1; j > i; j--, tangent++) {
            a[i * n + j] = (i + j) % 2 ? -*tangent : *tangent;
            a[j * n + i] = -a[i * n + j];
        }
        a[i * n + i] = 0;
    }
}

tg_matrix tg_to_skew(tg_scratch *scratch, size_t n, tg_matrix tangent) {
    tg_matrix a = tg_blank(scratch, n, n, tangent.dx);
    tg_spread_skew(tangent.x, a.x, n);
    if (tangent.dx)
        tg_spread_skew(tangent.dx, a.dx, n);
    return a;
}

tg_matrix tg_change_between(tg_scratch *scratch, tg_matrix p, tg_matrix q) {
    return tg_mul_tn(scratch, p, tg_sum(scratch, 1, q, -1, p));
}

static void add_plane(tg_planes *planes, tg_matrix vectors, size_t first, size_t second, double angle) {
    for (size_t i = 0; i < vectors.rows; i++) {
        TG_AT(planes->axes, 2 * planes->count, i) = TG_AT(vectors, i, first);
        TG_AT(planes->axes, 2 * planes->count + 1, i) = TG_AT(vectors, i, second);
    }
    planes->angles[planes->count++] = angle;
}

/* The Schur form of a normal matrix is block diagonal: a 2×2 block for each plane, and real eigenvalues. */
tg_status tg_find_planes(tg_scratch *scratch, tg_matrix change, tg_planes *planes, tg_error *error) {
    size_t n = change.rows, unpaired = n;
    *planes = (tg_planes){0, tg_blank(scratch, n, n, false), tg_take(scratch, n)};
    tg_scratch rest = *scratch;
    tg_matrix vectors, form;
    TG_TRY(tg_factor_schur(&rest, change, &vectors, &form, error));
    for (size_t i = 0; i < n; i++) {
        if (i + 1 < n && TG_AT(form, i + 1, i) != 0) {
            double sine = (TG_AT(form, i + 1, i) - TG_AT(form, i, i + 1)) / 2;
            add_plane(planes, vectors, i, i + 1, atan2(sine, 1 + TG_AT(form, i, i)));
            i++;
        } else if (TG_AT(form, i, i) < -1) { /* Two reversed axes make a half turn. */
            if (unpaired < n)
                add_plane(planes, vectors, unpaired, i, M_PI);
            unpaired = unpaired < n ? n : i;
        }
    }
    planes->axes.rows = 2 * planes->count;
    if (unpaired < n)
        return TG_FAIL(error, TG_OTHER_COMPONENT,
                       "the determinants have opposite signs, so no path joins the values");
    return TG_OK;
}

void tg_set_turns(tg_matrix out, const tg_planes *planes, const double *angles, tg_scratch scratch) {
    size_t n = out.rows;
    tg_matrix images = tg_blank(&scratch, 2 * planes->count, n, false);
    for (size_t i = 0; i < planes->count; i++) {
        tg_matrix first = tg_slice(planes->axes, 2 * i * n, 1, n), second = tg_slice(first, n, 1, n);
        tg_set_sum(tg_slice(images, 2 * i * n, 1, n), 0, first, angles[i], second);
        tg_set_sum(tg_slice(images, (2 * i + 1) * n, 1, n), -angles[i], first, 0, second);
    }
    tg_assign(out, tg_mul_tn(&scratch, images, planes->axes));
}

tg_status tg_check_half_turns(const tg_planes *planes, tg_error *error) {
    for (size_t i = 0; i < planes->count; i++)
        if (fabs(planes->angles[i]) > M_PI - TG_CUT_MARGIN)
            return TG_FAIL(error, TG_CUT_LOCUS, "the value is half a turn from the base point");
    return TG_OK;
}

tg_status tg_rotation_log(tg_matrix change, tg_matrix out, tg_scratch scratch, tg_error *error) {
    size_t n = change.rows;
    /* One plane at most: the skew part has the sine and the trace the cosine, until the sine grows small. */
    double cosine = 1 + tg_trace(change) / 2;
    if (n <= 3 && cosine > 0.1) {
        tg_matrix skew = tg_skew_part(&scratch, change);
        tg_set_sum(out, 1 / tg_sinc(atan2(tg_frobenius(skew) * M_SQRT1_2, cosine)), skew, 0, skew);
        return TG_OK;
    }
    tg_planes planes;
    TG_TRY(tg_find_planes(&scratch, change, &planes, error));
    tg_set_turns(out, &planes, planes.angles, scratch);
    return tg_check_half_turns(&planes, error);
}
