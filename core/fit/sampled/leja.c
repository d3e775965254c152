#include "core/fit/sampled/leja.h"

#include <pthread.h>

enum { CANDIDATES = 8193 };

/* Not the middle, where odd functions and products with an input vanish and would hide their other terms. */
static const double FIRST_NODE = 0.1573;

static struct {
    double nodes[TG_LEJA_NODES];
    double steps[TG_LEJA_NODES];                       /* h_j = steps[j] (t - nodes[j - 1]) h_(j-1) */
    double at_nodes[TG_LEJA_NODES][TG_LEJA_NODES];     /* [j][l] is h_l at node j */
    double to_chebyshev[TG_LEJA_NODES][TG_LEJA_NODES]; /* [l][j] is the coefficient of T_l in h_j */
} table;

static pthread_once_t table_is_built = PTHREAD_ONCE_INIT;

static void newton_values(double t, size_t count, double *values) {
    values[0] = 1;
    for (size_t j = 1; j < count; j++)
        values[j] = table.steps[j] * (t - table.nodes[j - 1]) * values[j - 1];
}

/* Each node is where the product of the distances to those before it is largest. */
static void place_nodes(void) {
    static double candidates[CANDIDATES], products[CANDIDATES];
    for (size_t i = 0; i < CANDIDATES; i++) {
        candidates[i] = tg_node(i, CANDIDATES, 2);
        products[i] = 1;
    }
    table.nodes[0] = FIRST_NODE;
    for (size_t j = 1; j < TG_LEJA_NODES; j++) {
        size_t best = 0;
        for (size_t i = 0; i < CANDIDATES; i++) {
            products[i] *= (j > 1 ? table.steps[j - 1] : 1) * (candidates[i] - table.nodes[j - 1]);
            best = fabs(products[i]) > fabs(products[best]) ? i : best;
        }
        table.nodes[j] = candidates[best];
        table.steps[j] = 1 / products[best];
    }
}

static void build_table(void) {
    place_nodes();
    for (size_t j = 0; j < TG_LEJA_NODES; j++) {
        newton_values(table.nodes[j], TG_LEJA_NODES, table.at_nodes[j]);
        /* Gauss-Chebyshev quadrature, with this as its node j. */
        double newton[TG_LEJA_NODES], t = tg_node(j, TG_LEJA_NODES, 1);
        newton_values(t, TG_LEJA_NODES, newton);
        for (size_t l = 0; l < TG_LEJA_NODES; l++) {
            double weight = (l ? 2.0 : 1.0) / TG_LEJA_NODES * tg_chebyshev_at_node(j, TG_LEJA_NODES, 1, l);
            for (size_t degree = l; degree < TG_LEJA_NODES; degree++)
                table.to_chebyshev[l][degree] += weight * newton[degree];
        }
    }
    table.to_chebyshev[0][0] = 1;
}

static double leja_node(size_t index) {
    pthread_once(&table_is_built, build_table);
    return table.nodes[index];
}

void tg_leja_point(const tg_lower_set *set, size_t member, double *t) {
    for (size_t i = 0; i < set->inputs; i++)
        t[i] = leja_node(tg_rungs(set, member)[i].degree);
}

/* Forward substitution along each input in turn. */
void tg_to_surpluses(const tg_lower_set *set, tg_matrix rows) {
    pthread_once(&table_is_built, build_table);
    for (size_t i = 0; i < set->inputs; i++) {
        for (size_t member = 1; member < rows.rows; member++) {
            const tg_rung *rung = &tg_rungs(set, member)[i];
            double *own = &TG_AT(rows, member, 0);
            for (const double *weights = table.at_nodes[rung->degree]; rung->degree > 0;
                 rung = &tg_rungs(set, (size_t)rung->down)[i])
                tg_combine(own, 1, own, -weights[rung->degree - 1], &TG_AT(rows, (size_t)rung->down, 0),
                           rows.columns);
        }
    }
}

void tg_surpluses_to_chebyshev(const tg_lower_set *set, tg_matrix rows) {
    for (size_t i = 0; i < set->inputs; i++)
        tg_apply_upper(set, i, tg_view(table.to_chebyshev[0], TG_LEJA_NODES, TG_LEJA_NODES), rows);
}
