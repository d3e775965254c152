/* The numbers that the bounds of a track rest on. core/bound/margins.h says what "Judgement" stands for. */
#ifndef TG_TRACK_MARGINS_H
#define TG_TRACK_MARGINS_H

/* The bound on a run of this many sites is TG_MISS_MARGIN times the largest miss among them and half as many
   on each side. In one coordinate, fresh normal noise exceeds that about once in 50,000 times. */
enum { TG_SITES_PER_LEVEL = 32 };

/* Where a void is expected to have larger errors than the misses beside it, it is at least this multiple of
   them. A normal deviate exceeds it once in two million. */
static const double TG_VOID_MARGIN = 5;

/* The sites on each side whose misses say how large that expected error is. Judgement. */
enum { TG_SITES_BESIDE_A_VOID = 6 };

/* The factor on the size of a jump, or on the mismatch at a kink, between the two sites that hold it.
 * Judgement. */
static const double TG_BREAK_MARGIN = 1.2;

#endif
