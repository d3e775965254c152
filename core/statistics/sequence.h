/* Points that fill the unit cube evenly, in any number of independent random versions. Each point of a
   version is uniform, so an average over it is unbiased, and the versions' scatter shows its error. */
#ifndef TG_SEQUENCE_H
#define TG_SEQUENCE_H

#include "core/box.h"

enum { TG_MOST_COORDINATES = 2 * TG_MAX_INPUTS, TG_SEQUENCE_BITS = 32 };

/* For each coordinate, the binary digits that each bit of a point's index flips. Bit 0 is the first digit. */
typedef struct {
    uint32_t flips[TG_MOST_COORDINATES][TG_SEQUENCE_BITS];
} tg_sequence;

void tg_make_sequence(tg_sequence *sequence, size_t coordinates);

/* One coordinate of `count` points from the `first` on, strictly between 0 and 1. The points are most even
   when their number from the start is a power of 2. */
void tg_sequence_coordinate(const tg_sequence *sequence, size_t coordinate, uint64_t version, size_t first,
                            size_t count, double *shares);

#endif
