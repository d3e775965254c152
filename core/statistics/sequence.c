/* Niederreiter's sequence in base 2, with its rows ordered as Sobol' has them, which needs no table of
   direction numbers. A version is a nested scramble, after Owen: each digit is flipped or not by a hash of
   the digits before it. Polynomials over the field of two elements are bit masks. */
#include "core/statistics/sequence.h"

#include "core/base/random.h"

static int degree_of(uint32_t polynomial) {
    return 31 - __builtin_clz(polynomial);
}

static bool divides(uint32_t divisor, uint32_t polynomial) {
    while (polynomial && degree_of(polynomial) >= degree_of(divisor))
        polynomial ^= divisor << (degree_of(polynomial) - degree_of(divisor));
    return polynomial == 0;
}

static uint32_t next_irreducible(uint32_t after) {
    for (uint32_t candidate = after + 2;; candidate += 2) {
        uint32_t divisor = 3;
        while (divisor < candidate && !divides(divisor, candidate))
            divisor += 2;
        if (divisor == candidate)
            return candidate;
    }
}

/* Of power series, by one whose constant term is 1. */
static uint32_t quotient(uint32_t series, uint32_t divisor) {
    for (int power = 0; power < TG_SEQUENCE_BITS; power++)
        series ^= series >> power & 1 ? (divisor ^ 1) << power : 0;
    return series;
}

/* With a polynomial p of degree e, digit j is the index times the series of yʲ / p^(j / e + 1). */
void tg_make_sequence(tg_sequence *sequence, size_t coordinates) {
    *sequence = (tg_sequence){0};
    uint32_t polynomial = 1;
    for (size_t i = 0; i < coordinates; i++, polynomial = next_irreducible(polynomial)) {
        uint32_t series = 1;
        for (int digit = 0; digit < TG_SEQUENCE_BITS; digit++) {
            if (polynomial > 1 && digit % degree_of(polynomial) == 0)
                series = quotient(series, polynomial);
            for (int bit = digit; bit < TG_SEQUENCE_BITS; bit++)
                sequence->flips[i][bit] |= (series >> (bit - digit) & 1) << digit;
        }
    }
}

/* Sums and products carry only upward, so each bit is changed by the lower ones alone. */
static uint64_t scrambled(uint64_t digits, const uint64_t *keys) {
    digits += keys[0];
    digits ^= digits * (keys[1] << 1);
    digits *= keys[2] | 1;
    digits += keys[3];
    digits ^= digits * (keys[4] << 1);
    return digits * (keys[5] | 1);
}

static uint64_t reversed(uint64_t bits) {
    bits = (bits & 0x5555555555555555U) << 1 | (bits >> 1 & 0x5555555555555555U);
    bits = (bits & 0x3333333333333333U) << 2 | (bits >> 2 & 0x3333333333333333U);
    bits = (bits & 0x0f0f0f0f0f0f0f0fU) << 4 | (bits >> 4 & 0x0f0f0f0f0f0f0f0fU);
    return __builtin_bswap64(bits);
}

/* The indices go in the order of a Gray code, in which one bit changes at a time. */
void tg_sequence_coordinate(const tg_sequence *sequence, size_t coordinate, uint64_t version, size_t first,
                            size_t count, double *shares) {
    const uint32_t *flips = sequence->flips[coordinate];
    tg_random random = {tg_mix(tg_mix(version) + coordinate)};
    uint64_t keys[6];
    for (size_t i = 0; i < TG_COUNT(keys); i++)
        keys[i] = tg_random_bits(&random);
    uint32_t digits = 0;
    for (size_t index = first ^ first >> 1; index; index &= index - 1)
        digits ^= flips[__builtin_ctzll(index)];
    for (size_t i = 0; i < count; i++) {
        shares[i] = ((double)(int64_t)(reversed(scrambled(digits, keys)) >> 12) + 0.5) * 0x1p-52;
        digits ^= flips[__builtin_ctzll(first + i + 1)];
    }
}
