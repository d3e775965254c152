// The little arithmetic that drawing takes. Matrices are lists of rows.

/** @import { Side } from "./sides.js" */

/**
 * @param {number} low
 * @param {number} high
 * @param {number} share from 0 to 1, which give the ends exactly
 */
export function between(low, high, share) {
  return clamp(low * (1 - share) + high * share, Math.min(low, high), Math.max(low, high));
}

/**
 * @param {number} number
 * @param {number} low
 * @param {number} high
 */
export function clamp(number, low, high) {
  return Math.min(Math.max(number, low), high);
}

/**
 * @param {Side} side
 * @param {number} share from 0 to 1, which give the ends exactly
 */
export function along(side, share) {
  const [low, high] = side;
  return side.scale === "log" ? clamp(low ** (1 - share) * high ** share, low, high) : between(low, high, share);
}

/**
 * The inverse of `along`.
 * @param {Side} side
 * @param {number} x
 */
export function shareOf(side, x) {
  const [low, high, at] = [...side, x].map((each) => (side.scale === "log" ? Math.log(each) : each));
  return (at - low) / (high - low);
}

/**
 * @param {Side} side
 * @param {number} count at least 2
 */
export function evenlySpaced(side, count) {
  return Array.from({ length: count }, (_, i) => along(side, i / (count - 1)));
}

/**
 * @param {number[]} numbers
 * @returns {number[]} the least and the greatest
 */
export function extent(numbers) {
  return [numbers.reduce((a, b) => Math.min(a, b), Infinity), numbers.reduce((a, b) => Math.max(a, b), -Infinity)];
}

/**
 * @param {number[]} a
 * @param {number[]} b
 */
export function dot(a, b) {
  return a.reduce((sum, entry, i) => sum + entry * b[i], 0);
}

/**
 * @param {number[]} a
 * @param {number} factor
 * @param {number[]} b
 * @returns {number[]} a + factor b
 */
export function plusTimes(a, factor, b) {
  return a.map((entry, i) => entry + factor * b[i]);
}

/** @param {number[][]} matrix */
export function transpose(matrix) {
  return matrix[0].map((_, column) => matrix.map((row) => row[column]));
}

/**
 * @param {number[]} vector
 * @returns {number[]} its first three entries, with zeros for those it lacks
 */
export function inSpace([x = 0, y = 0, z = 0]) {
  return [x, y, z];
}

/**
 * @param {number[]} u
 * @param {number[]} v
 * @returns {number[][]} the closed curve u cos t + v sin t
 */
export function ellipse(u, v) {
  return evenlySpaced([0, 2 * Math.PI], 73).map((t) => plusTimes(u.map((x) => x * Math.cos(t)), Math.sin(t), v));
}

/**
 * The lower triangular L with L Lᵀ = A.
 * @param {number[][]} matrix positive definite
 */
export function cholesky(matrix) {
  const factor = matrix.map((row) => row.map(() => 0));
  matrix.forEach((row, i) => {
    for (let j = 0; j <= i; j++) {
      const rest = row[j] - dot(factor[i].slice(0, j), factor[j]);
      factor[i][j] = i === j ? Math.sqrt(Math.max(rest, 0)) : factor[j][j] && rest / factor[j][j];
    }
  });
  return factor;
}

/**
 * Rotates the columns of Y in pairs until they are orthogonal (one-sided Jacobi), which keeps Y Yᵀ as it is.
 * @param {number[][]} columns
 * @returns {number[][]} the semi-axes of the ellipsoid that Y makes of the unit ball, longest first
 */
export function semiAxes(columns) {
  const axes = [...columns];
  for (let sweep = 0; sweep < 8; sweep++) {
    for (let i = 0; i < axes.length; i++) {
      for (let j = 0; j < i; j++) {
        const [a, b] = [axes[j], axes[i]];
        const angle = Math.atan2(2 * dot(a, b), dot(a, a) - dot(b, b)) / 2;
        axes[j] = plusTimes(a.map((x) => x * Math.cos(angle)), Math.sin(angle), b);
        axes[i] = plusTimes(b.map((x) => x * Math.cos(angle)), -Math.sin(angle), a);
      }
    }
  }
  return axes;
}

/**
 * @param {number[]} interval
 * @param {number} step
 */
export function multiplesWithin([low, high], step) {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
}
