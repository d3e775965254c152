/* The numbers that a bound's validity rests on. Those that only affect cost stay beside their code.

   Each says where it came from. "Zoo": chosen on tests/zoo, seeds below 2,800 or from 10,000 up, so judge a
   change on others. "Judgement": a round number that was not tuned. */
#ifndef TG_MARGINS_H
#define TG_MARGINS_H

/* The rate at which one input's coefficients fall (decay.c). */

/* Aliasing disturbs the last pair and the last quarter most, so their rates count for less. Zoo. */
static const double TG_LAST_RATE_WEIGHT = 0.85, TG_SUMMED_RATE_WEIGHT = 0.88;
/* Three nodes show one ratio, which is not believed below this. Zoo. */
static const double TG_RATE_OF_THREE_NODES = 0.2;
/* A rate is taken to be at least the first, and at most 1 - the second / nodes, which sums a kink's tail.
 * Zoo. */
static const double TG_FASTEST_RATE = 0.03, TG_SLOWEST_FALLS = 1.5;
/* An entire function's rate keeps improving, but not to below this share of itself. Zoo. */
static const double TG_BEST_IMPROVEMENT = 0.1;
/* The fewest coefficients that show one ratio, a fall from pair to pair, and a change of rate. By counting.
 */
enum { TG_TERMS_FOR_A_RATIO = 3, TG_TERMS_FOR_PAIRS = 5, TG_TERMS_FOR_A_TREND = 7 };
/* The end of a profile is its last quarter; the cautious tail continues its last third. Zoo. */
enum { TG_END_DIVISOR = 4, TG_CAUTIOUS_DIVISOR = 3 };
/* Beside a frequency, those below this share of it count as absent. Judgement. */
static const double TG_ABSENT_SHARE = 0.02;
/* The nodes must hold this multiple of the strongest frequency: an odd wave's first overtone. By counting. */
enum { TG_HARMONICS_TO_SEE = 3 };

/* From that rate to an estimated bound (decay.c). */

/* The factor on the cautious tail. Zoo. */
static const double TG_TAIL_MARGIN = 2.1;
/* Added to it for a kink or a pole beneath coefficients that have fallen little: at most the first, half that
   after the second's number of falls by e, and then vanishing with a power of them. Zoo. */
static const double TG_HIDDEN_MARGIN = 13, TG_HIDDEN_FALLS = 8.3, TG_HIDDEN_POWER = 6;
/* Coefficients that end in rounding leave these multiples of their end, and count as fallen fully. Zoo. */
static const double TG_FLOOR_LIKELY = 2, TG_FLOOR_GUARDED = 4, TG_FLOOR_FALLS = 100;
/* An estimate stands alone up to this share of the function's variation, plus this much rounding an input.
 * Zoo. */
static const double TG_RESOLVED_SHARE = 0.15, TG_RESOLVED_ROUNDINGS = 10;
/* With fewer falls by e in all, validation cannot rest on the coefficients. Zoo. */
static const double TG_FEWEST_FALLS = 4;
/* With several inputs, validation agrees with the coefficients up to a third of the guarded estimate, held
   between these multiples of the likely one (core/fit/grid.c). Zoo. */
static const double TG_AGREEMENT_DIVISOR = 3, TG_LEAST_AGREEMENT = 1.7, TG_MOST_AGREEMENT = 4;

/* Validation of any patch (accuracy.c, validate.c). */

/* The fresh points that validate a patch. Some must lie beyond ± the second in every input. Judgement. */
enum { TG_POINTS_TO_VALIDATE = 30 };
static const double TG_OUTER_THIRD = 1.0 / 3;
/* An error above this share of the function's own variation leaves it unresolved. Zoo. */
static const double TG_UNRESOLVED_SHARE = 0.4;
/* The other parts of ε have margins of their own, so they explain only this share of an error seen. Zoo. */
static const double TG_EXPLAINED_SHARE = 0.5;
/* Without a shape, the factor on the largest error seen: the first, plus the second times the points'
   spacing, since errors peak on edges and in corners. Zoo. */
static const double TG_SAMPLING_MARGIN = 2.4, TG_SPACING_MARGIN = 5;
/* A further factor where the errors contradict the estimate. Zoo. */
static const double TG_SURPRISE_MARGIN = 2.2;
/* A validated bound that further points confirm stays this far above their errors. Judgement. */
static const double TG_CONFIRMED_MARGIN = 1.5;

/* Validation of a grid, by the shape of its error (shape.c). */

/* The factor on the largest error seen, where the points have met the shape's peak: the first, plus the
   second over the number of points that carry the error, which is the sum of their squares against the
   largest. Zoo. */
static const double TG_SHAPE_MARGIN = 1.7, TG_SCARCITY_MARGIN = 4;
/* With several inputs a barely resolved bump can hide between the lines of the grid, so that factor grows by
   this times the root of the error's share of the variation. Zoo. */
static const double TG_COARSE_MARGIN = 2;
/* Near its zeros the shape says little, so it is lifted by this share of its mean. Zoo. */
static const double TG_SHAPE_LIFT = 0.45;
/* The further the shape must be followed beyond the points, the less it is trusted: its gain is raised to
   this power, as far as this multiple of the error that the coefficients suggest. Zoo. */
static const double TG_GAIN_POWER = 2, TG_MOST_DISTRUST = 2;
/* A slow fall means a kink or a pole, whose narrow peak the shape lacks. The rate to this power is the share
   of the coefficients' own estimate that validation cannot lower. Zoo. */
static const double TG_SLOW_FALL_POWER = 5;

/* The factor on what blending two patches was seen to add, at a few points of their overlap
   (core/fit/join.c). Judgement. */
static const double TG_JOINING_MARGIN = 2;

/* The enclosures of σ, the Lipschitz constant and the curvature (enclose.c). */

/* In up to this many inputs, halving goes on until a figure is within this share of the truth. The manual
   promises 25%; the rest is for what the tails hide of the truth. */
enum { TG_PROMISED_INPUTS = 4 };
static const double TG_PROMISED_SLACK = 0.2;

/* The stretch of a pull where no formula gives it (pull.c). Judgement, all. */

/* It is measured on at most this many samples and directions, and on fewer samples where their directions
   would hold more numbers than the third. */
enum { TG_PULL_SAMPLES = 32, TG_PULL_DIRECTIONS = 24, TG_PULL_NUMBERS = 20000 };
/* The factor on what it has above 1, for the samples and directions that were not tried. */
static const double TG_PULL_MARGIN = 1.5;
/* A difference's step against the tangent's length; the random share of each new direction; and how many
   times that step's own error a direction must have that is new. */
static const double TG_PULL_STEP = 1e-6, TG_PULL_STIR = 0.01, TG_PULL_NOVELTY = 1000;

/* The search for the peak of an error (search.c). Judgement, both. */

/* A quarter of the probes are corners. A climb's step halves after this many moves at the latest. */
enum { TG_CORNER_DIVISOR = 4, TG_MOST_MOVES_PER_STEP = 8 };

#endif
