// Numbers, manifolds and domains as people read them.
import { decimalsFor, formatInstant } from "./times.js";

/** @import { Manifold } from "../../api/clients/js/types.js" */
/** @import { Side } from "./sides.js" */

const MISSING = "–";

/** @param {number} exponent */
export function powerOfTen(exponent) {
  return "10" + Array.from(String(exponent), (sign) => (sign === "-" ? "⁻" : "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(sign)])).join("");
}

/**
 * @param {number | null | undefined} number
 * @param {number} digits significant ones
 */
export function formatNumber(number, digits = 3) {
  if (typeof number !== "number" || !Number.isFinite(number)) return MISSING;
  const [mantissa, exponent] = number.toExponential(digits - 1).split("e").map(Number);
  const isPlain = exponent >= -3 && exponent < Math.max(digits, 6);
  const text = isPlain ? String(Number(number.toPrecision(digits))) : `${mantissa}\u202f×\u202f${powerOfTen(exponent)}`;
  return text.replace("-", "−");
}

/**
 * Rounds up, so that the figure shown is still a bound.
 * @param {number | null | undefined} bound
 */
export function formatBound(bound) {
  if (typeof bound !== "number") return MISSING;
  const nearest = bound.toExponential(1);
  const lastDigit = 10 ** (Number(nearest.split("e")[1]) - 1);
  return formatNumber(Number(nearest) + (Number(nearest) < bound ? lastDigit : 0), 2);
}

/** @param {{tolerance?: number | null, converged?: boolean, source?: string}} fit a job or a surrogate */
export function formatTolerance({ tolerance, converged, source }) {
  if (!tolerance || converged === undefined) return formatNumber(tolerance);
  return `${formatNumber(tolerance)}, ${!converged ? "not met" : source === "data" ? "met by 99% of the rows" : "met"}`;
}

/**
 * The significant digits that tell apart a thousand places in an interval, even a narrow one far from zero.
 * @param {number[]} interval
 */
export function digitsFor([low, high]) {
  const hidden = Math.ceil(Math.log10(Math.max(Math.abs(low), Math.abs(high)) / (high - low)));
  return Math.min(4 + Math.max(hidden || 0, 0), 17);
}

/**
 * @param {number | undefined} count
 * @param {string} [singular]
 * @param {string} [plural]
 */
export function formatCount(count, singular, plural = `${singular}s`) {
  const figure = count?.toLocaleString("en") ?? MISSING;
  return singular ? `${figure} ${count === 1 ? singular : plural}` : figure;
}

/**
 * @param {number} shown
 * @param {number} count
 */
export function formatShare(shown, count) {
  return `${formatCount(shown)} of the ${formatCount(count)} samples`;
}

/**
 * In the reader's own time zone, to the minute.
 * @param {number | undefined} seconds since the Unix epoch
 */
export function formatTime(seconds) {
  if (seconds === undefined) return MISSING;
  const local = seconds - 60 * new Date(1000 * seconds).getTimezoneOffset();
  return formatInstant(Math.floor(local), 0).slice(0, -":00".length);
}

/**
 * @param {Manifold} manifold
 * @returns {string}
 */
export function formatManifold({ type, factors, generators, generator_count, weights, ...parameters }) {
  const count = generators?.length ?? generator_count;
  if (count) return `${type}(${formatCount(count, "generator")})`;
  const parts = factors?.map(formatManifold) ?? Object.values(parameters).flat();
  const texts = parts.map((part) => (typeof part === "number" ? formatNumber(part, 9) : part));
  if (weights) texts.push(`weights=[${shorten(weights.join(", "), 60)}]`);
  return texts.length ? `${type}(${texts.join(", ")})` : type;
}

/**
 * A place in an input, to a thousandth of the interval or with more digits.
 * @param {Side} side
 * @param {number} x
 * @param {number} [moreDigits]
 */
export function formatPlace(side, x, moreDigits = 0) {
  const [unit, span] = [side.timeUnit, side[1] - side[0]];
  if (unit) return formatInstant(x / unit, decimalsFor(span / unit / 10 ** (3 + moreDigits)));
  return formatNumber(x, Math.min(digitsFor(side) + moreDigits, 17));
}

/** @param {Side} side */
function formatSide(side) {
  const [low, high] = side.map((end) => formatPlace(side, end));
  if (side.timeUnit) return `[${low}, ${high.replace(low.slice(0, "YYYY-MM-DD ".length), "")} UTC]`;
  return `${(side.scale ?? "linear") === "linear" ? "" : `${side.scale}\u00a0`}[${low},\u00a0${high}]`;
}

/** @param {Side[]} box */
export function formatBox(box) {
  const sides = box.map(formatSide);
  const isCube = sides.length > 1 && box.every((side, i) => String(side) === String(box[0]) && sides[i] === sides[0]);
  return isCube ? sides[0] + powerOfTen(sides.length).slice("10".length) : sides.join(" × ");
}

/**
 * @param {string} text
 * @param {number} length
 */
export function shorten(text, length) {
  return text.length > length ? `${text.slice(0, length - 1)}…` : text;
}

/** @param {string} text */
export function quoteForShell(text) {
  return `'${text.replaceAll("'", "'\\''")}'`;
}
