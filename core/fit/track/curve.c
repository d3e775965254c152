#include "core/fit/track/curve.h"

#include "core/fit/track/margins.h"

double tg_typical_beside(const tg_stations *stations, size_t station, const double *figures) {
    double sum = 0, seen = 0;
    for (int step = -1; step <= 1; step += 2) {
        size_t left = TG_SITES_BESIDE_A_VOID;
        for (size_t j = station + (size_t)step; j < stations->count && left > 0; j += (size_t)step) {
            bool is_site = stations->weights[j] > 0;
            sum += is_site ? figures[j] * figures[j] : 0;
            seen += is_site;
            left -= is_site;
        }
    }
    return sqrt(sum / seen);
}

size_t tg_steps_to_a_site(const tg_stations *stations, size_t station) {
    size_t steps = 0;
    while (!(station >= steps && stations->weights[station - steps] > 0) &&
           !(station + steps < stations->count && stations->weights[station + steps] > 0))
        steps++;
    return steps;
}
