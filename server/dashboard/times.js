// Inputs that are times: finding them, writing and reading them, and the ticks of their axes. All are in UTC.
import { wordsOf } from "./names.js";
import { multiplesWithin } from "./numeric.js";

/** Seconds, milliseconds, microseconds and nanoseconds, by how many make a second. */
const UNITS = [1, 1e3, 1e6, 1e9];
/** A plain number is taken for a Unix time only from 1990 to 2100. */
const LIKELY_SECONDS = [6.3e8, 4.1e9];
const TIME_WORDS = /^(t|(unix|date|utc)?time(stamp)?s?|stamps?|epoch|dates?|utc)$/;
const UNIT_WORDS = [/^(s|secs?|seconds)$/, /^(ms|msecs?|milliseconds)$/, /^([uµμ]s|usecs?|microseconds)$/,
  /^(ns|nsecs?|nanoseconds)$/];
/** Without a name, it must be past, and stay within this share of its size: about two weeks. */
const WIDEST_UNNAMED = 1e-3;
/** ISO 8601 has four digits for the year. */
const WRITABLE_SECONDS = [-62167219200, 253402300799];

const [MINUTE, HOUR, DAY, MONTH] = [60, 3600, 86400, 2629746];
const STEPS = [1, 2, 5, 10, 15, 30, ...[1, 2, 5, 10, 15, 30].map((n) => n * MINUTE),
  ...[1, 2, 3, 6, 12].map((n) => n * HOUR), ...[1, 2, 7, 14].map((n) => n * DAY),
  ...[1, 2, 3, 6, 12, 24, 60, 120, 240, 600, 1200, 6000, 24000].map((n) => n * MONTH)];

/**
 * @param {number[]} interval
 * @param {string | null | undefined} name
 * @param {boolean} [isDate] the daemon read it from dates
 * @returns {number | undefined} how many of its units make a second, if it is a time
 */
export function timeUnit([low, high], name, isDate) {
  if (isDate) return low >= WRITABLE_SECONDS[0] && high <= WRITABLE_SECONDS[1] ? 1 : undefined;
  const words = wordsOf(name ?? "");
  const named = UNITS.filter((_, i) => words.some((word) => UNIT_WORDS[i].test(word)));
  const looksLikeOne = name ? words.some((word) => TIME_WORDS.test(word)) : high - low < WIDEST_UNNAMED * low;
  const latest = name ? LIKELY_SECONDS[1] : Date.now() / 1000;
  return (named.length ? named : UNITS)
    .find((unit) => looksLikeOne && low / unit >= LIKELY_SECONDS[0] && high / unit <= latest);
}

/**
 * The decimals of a second that tell apart times this far from each other. A double holds six.
 * @param {number} seconds
 */
export function decimalsFor(seconds) {
  return Math.min(Math.max(Math.ceil(-Math.log10(seconds) - 1e-6), 0), 6);
}

/**
 * As in 2014-06-25 16:58:44.907.
 * @param {number} seconds
 * @param {number} decimals
 */
export function formatInstant(seconds, decimals) {
  const whole = Math.floor(seconds);
  const fraction = (seconds - whole).toFixed(decimals);
  const date = new Date(1000 * (whole + Number(fraction[0])));
  return date.toISOString().slice(0, 19).replace("T", " ") + fraction.slice(1);
}

/**
 * @param {string} text
 * @returns {number} seconds; NaN unless it is a date, or a date and a time
 */
export function parseInstant(text) {
  const [, date, time = "00:00", fraction = "", zone = "Z"] =
    text.trim().match(/^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d(?::\d\d)?)(\.\d+)?)?\s*(Z|[+-]\d\d:\d\d)?$/) ?? [];
  return date ? Date.parse(`${date}T${time}${zone}`) / 1000 + Number(fraction) : NaN;
}

/**
 * @param {number[]} interval in seconds
 * @param {number} step
 * @returns {number[]}
 */
function roundTimesWithin([low, high], step) {
  if (step < MONTH) return multiplesWithin([low, high], step);
  const months = multiplesWithin([low / MONTH - 1, high / MONTH + 1], step / MONTH);
  return months.map((month) => Date.UTC(1970, month) / 1000).filter((start) => start >= low && start <= high);
}

/**
 * @param {number[]} interval in seconds
 * @param {number} most
 * @returns ticks at round times, and what their labels leave out
 */
export function timeTicks([low, high], most) {
  const rough = (high - low) / most;
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = (rough < 1 ? [1, 2, 5, 10].map((n) => n * decade) : STEPS).find((each) => each >= rough) ?? rough;
  const [from, to] = step >= 12 * MONTH ? [0, 4] : step >= MONTH ? [0, 7] : step >= DAY ? [5, 10]
    : high - low > DAY ? [5, 16] : step >= MINUTE ? [11, 16] : step >= 0.1 ? [11] : [17];
  const ticks = roundTimesWithin([low, high], step)
    .map((seconds) => ({ seconds, label: formatInstant(seconds, decimalsFor(step)).slice(from, to) }));
  return { ticks, start: formatInstant(low, 0).slice(0, Math.max(from - 1, 0)) };
}

/** @param {number} seconds */
export function formatDuration(seconds) {
  /** @type {[number, string][]} */
  const units = [[DAY, "days"], [HOUR, "hours"], [MINUTE, "min"]];
  const [size, name] = units.find(([each]) => seconds >= 2 * each) ?? [1, "s"];
  return `${Math.max(Math.floor(seconds / size), 0)} ${name}`;
}
