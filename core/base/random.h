/* Seeded pseudo-random numbers (SplitMix64), the same on every machine. Not for secrets. */
#ifndef TG_RANDOM_H
#define TG_RANDOM_H

#include <math.h>
#include <stdint.h>

typedef struct {
    uint64_t state;
} tg_random;

static inline uint64_t tg_mix(uint64_t bits) {
    bits = (bits ^ (bits >> 30)) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ (bits >> 27)) * 0x94d049bb133111ebU;
    return bits ^ (bits >> 31);
}

static inline uint64_t tg_random_bits(tg_random *random) {
    random->state += 0x9e3779b97f4a7c15U;
    return tg_mix(random->state);
}

/* Strictly between low and high. */
static inline double tg_random_uniform(tg_random *random, double low, double high) {
    return low + (high - low) * (((double)(tg_random_bits(random) >> 12) + 0.5) * 0x1p-52);
}

static inline double tg_random_normal(tg_random *random) {
    double radius = sqrt(-2 * log(tg_random_uniform(random, 0, 1)));
    return radius * cos(tg_random_uniform(random, 0, 2 * M_PI));
}

#endif
