#include "manifolds/support/complex_form.h"

void tg_set_real_form(tg_matrix real, tg_matrix z) {
    for (size_t i = 0; i < z.rows; i++) {
        double *upper = real.x + 2 * i * z.columns, *lower = upper + z.columns;
        for (size_t j = 0; j < z.columns; j += 2) {
            upper[j] = lower[j + 1] = TG_AT(z, i, j);
            upper[j + 1] = TG_AT(z, i, j + 1);
            lower[j] = -upper[j + 1];
        }
    }
    if (real.dx)
        tg_set_real_form(tg_slope(real), tg_slope(z));
}

void tg_set_complex_form(tg_matrix z, tg_matrix real) {
    for (size_t i = 0; i < z.rows; i++) {
        const double *upper = real.x + 2 * i * z.columns, *lower = upper + z.columns;
        for (size_t j = 0; j < z.columns; j += 2) {
            TG_AT(z, i, j) = upper[j] / 2 + lower[j + 1] / 2;
            TG_AT(z, i, j + 1) = upper[j + 1] / 2 - lower[j] / 2;
        }
    }
    if (z.dx)
        tg_set_complex_form(tg_slope(z), tg_slope(real));
}

tg_matrix tg_real_form(tg_scratch *scratch, tg_matrix z) {
    tg_matrix real = tg_blank(scratch, 2 * z.rows, z.columns, z.dx);
    tg_set_real_form(real, z);
    return real;
}
