// Evaluating a surrogate where a drawing needs it.
import { along, evenlySpaced, extent, shareOf, transpose } from "./numeric.js";
import { withEnds } from "./sides.js";

/** @import { Value } from "../../api/clients/js/types.js" */
/** @import { Side } from "./sides.js" */
/** @import { Surrogate } from "./tangentd.js" */

const POINTS_ON_A_TRAIL = [401, 1601, 6401];
const MOST_NUMBERS_IN_A_TRAIL = 1e5;
/** Nearly all of a trail's chords stay within this share of its size from the curve: half a pixel. A jump cannot. */
const [SMOOTH_SHARE, SMOOTH_QUANTILE] = [1.5e-3, 0.98];
/** A trail that is still rough is cut to an eighth, at most this often. */
const [NARROWING, MOST_NARROWINGS] = [8, 4];
const REMEMBERED_LINES = 16;

/** @param {Value} value */
export function flatten(value) {
  return /** @type {number[]} */ (/** @type {unknown[]} */ ([value]).flat(Infinity));
}

/**
 * @param {number[]} x
 * @param {number} input
 * @param {number[]} positions
 * @returns {number[][]} copies of x, with that input at each position
 */
export function varied(x, input, positions) {
  return positions.map((position) => x.map((entry, i) => (i === input ? position : entry)));
}

/**
 * In binary, which suits large values.
 * @param {Surrogate} surrogate
 * @param {number[][]} points
 * @returns the flat values, and the bounds with NaN for none
 */
export async function evaluateFlat(surrogate, points) {
  const data = Float64Array.from(points.flat());
  const { values, bounds = [] } = await surrogate.evaluateBatch({ shape: [points.length, points[0].length], data },
    { bound: true });
  const size = values.shape[1];
  return { values: points.map((_, i) => values.data.subarray(i * size, (i + 1) * size)), bounds: Array.from(bounds) };
}

/**
 * Evaluates points, and keeps the last few answers, which most moves of a slider leave valid.
 * @param {Surrogate} surrogate
 */
export function remembering(surrogate) {
  /** @type {Map<string, Value[][]>} */
  const known = new Map();
  /**
   * @param {unknown} description of the points, which is shorter than they are
   * @param {() => number[][]} points
   */
  return async (description, points) => {
    const key = JSON.stringify(description);
    const values = known.get(key) ?? (await surrogate.evaluatePoints(points())).values;
    known.delete(key);
    known.set(key, values);
    if (known.size > REMEMBERED_LINES) known.delete([...known.keys()][0]);
    return values;
  };
}

/** @type {WeakMap<Value[][], boolean>} */
const smoothness = new WeakMap();

/** @param {Value[][]} values at even steps */
function isSmooth(values) {
  if (!smoothness.has(values)) {
    const strays = transpose(values.map(flatten)).map((entries) => {
      const [low, high] = extent(entries);
      const bends = entries.slice(2).map((next, i) => Math.abs(entries[i] - 2 * entries[i + 1] + next) / 8);
      return { size: high - low, stray: Float64Array.from(bends).sort()[Math.floor(SMOOTH_QUANTILE * bends.length)] };
    });
    const size = extent(strays.map((each) => each.size))[1];
    smoothness.set(values, size < 1e-12 * Math.hypot(...flatten(values[0]))
      || strays.every(({ stray }) => !(stray > SMOOTH_SHARE * size)));
  }
  return smoothness.get(values);
}

/**
 * The values along one input, at enough points to draw them smoothly. If no number is enough, near x alone.
 * @param {ReturnType<typeof remembering>} evaluate
 * @param {number[]} x
 * @param {number} input
 * @param {Side} side
 * @param {number} valueSize
 */
export async function smoothTrail(evaluate, x, input, side, valueSize) {
  const counts = POINTS_ON_A_TRAIL.filter((count, i) => i === 0 || count * valueSize <= MOST_NUMBERS_IN_A_TRAIL);
  for (let narrowings = 0; ; narrowings++) {
    for (const count of counts) {
      const positions = evenlySpaced(side, count);
      const values = await evaluate([varied(x, input, [0]), input, side, count], () => varied(x, input, positions));
      const isLast = narrowings === MOST_NARROWINGS && count === counts.at(-1);
      if (isLast || isSmooth(values)) return { side, positions, values };
    }
    // In steps of half its width, so that it is seldom evaluated anew.
    const halves = Math.min(Math.max(Math.round(2 * NARROWING * shareOf(side, x[input])), 1), 2 * NARROWING - 1);
    side = withEnds(side, [halves - 1, halves + 1].map((end) => along(side, end / (2 * NARROWING))));
  }
}
