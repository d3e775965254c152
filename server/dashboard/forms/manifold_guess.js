// The manifold that a file's value columns suggest, by their names and their first rows.
import { wordsOf } from "../names.js";
import { dot, transpose } from "../numeric.js";

/** The daemon moves a value onto its manifold by up to this share, unless it is told otherwise. */
const REPAIR = 0.01;

/** Any other word beside "roll" may make it a rate, a moment or an error. */
const WORDS_OF_AN_ANGLE =
  /^(roll|pitch|yaw|ang(le)?|euler|att(itude)?|orientation|pose|body|imu|in|deg(ree)?s?|rad(ian)?s?)$/;

/** Stands in a guess for the unit of angles that may be in either. */
export const UNKNOWN_UNIT = "UNIT";

/** @typedef {{names: string[], rows: number[][]}} Columns */

/**
 * What is left of the names without their common start and end, such as "q_" and a unit.
 * @param {string[]} names
 */
function distinctParts(names) {
  const parts = names.map((name) => [...name.toLowerCase()]);
  const share = (/** @type {number} */ at) => parts[0].length && parts.every((part) => part.at(at) === parts[0].at(at));
  while (share(0)) parts.forEach((part) => part.shift());
  while (share(-1)) parts.forEach((part) => part.pop());
  return parts.map((part) => part.join("")).join();
}

/**
 * @param {number[][]} rows
 * @param {(row: number[]) => boolean} holds
 */
function holdsForAll(rows, holds) {
  const whole = rows.filter((row) => row.every(Number.isFinite));
  return whole.length > 0 && whole.every(holds);
}

/** @param {Columns} columns four */
function quaternion({ names, rows }) {
  const order = { "w,x,y,z": "wxyz", "0,1,2,3": "wxyz", "0,x,y,z": "wxyz", "x,y,z,w": "xyzw" }[distinctParts(names)];
  return order && holdsForAll(rows, (row) => Math.abs(Math.hypot(...row) - 1) <= REPAIR) && `quaternion(${order})`;
}

/**
 * @param {string[]} names
 * @param {RegExp} pattern
 */
function spelled(names, pattern) {
  return names.map((name) => name.toLowerCase().match(pattern)?.[0] ?? "?").join();
}

/** @param {Columns} columns three */
function angles({ names, rows }) {
  const sequence = { "roll,pitch,yaw": "xyz", "yaw,pitch,roll": "ZYX" }[spelled(names, /roll|pitch|yaw/)];
  const words = names.flatMap(wordsOf);
  const says = (/** @type {RegExp} */ pattern) => words.some((word) => pattern.test(word));
  const isLarge = rows.flat().some((angle) => Math.abs(angle) > 2 * Math.PI);
  const unit = says(/^rad/) ? "radians" : says(/^deg/) || names.join().includes("°") || isLarge ? "degrees" : null;
  const areAngles = words.every((word) => WORDS_OF_AN_ANGLE.test(word));
  return areAngles && sequence && `euler(${sequence},${unit ?? UNKNOWN_UNIT})`;
}

/** @param {number[]} entries nine, row by row */
function isRotation(entries) {
  const rows = [0, 3, 6].map((start) => entries.slice(start, start + 3));
  const [a, b, c] = transpose(rows);
  const normal = [0, 1, 2].map((i) => a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3]);
  return dot(normal, c) > 0
    && rows.every((u, i) => rows.every((v, j) => Math.abs(dot(u, v) - Number(i === j)) <= REPAIR));
}

/**
 * Rotations are picked out wherever they stand, and the columns between them are vectors.
 * @param {Columns} columns those that are shown
 * @param {number} size all
 * @returns {string | undefined} its shorthand, if it holds a rotation
 */
export function guessRotations({ names, rows }, size) {
  if (size === 9 && holdsForAll(rows, isRotation)) return "rotation(3)";
  /** @type {string[]} */
  const factors = [];
  let taken = 0;
  /** @param {number} end */
  const addVector = (end) => end > taken && factors.push(`euclidean(${end - taken})`);
  for (let start = 0; start < names.length; start = Math.max(start + 1, taken)) {
    const next = (/** @type {number} */ count) =>
      ({ names: names.slice(start, start + count), rows: rows.map((row) => row.slice(start, start + count)) });
    const [four, three] = [quaternion(next(4)), angles(next(3))];
    if (!four && !three) continue;
    addVector(start);
    factors.push(String(four || three));
    taken = start + (four ? 4 : 3);
  }
  if (taken === 0) return undefined;
  addVector(size);
  return factors.length > 1 ? `product(${factors.join(",")})` : factors[0];
}

/**
 * For the entries of a symmetric tensor. It may be indefinite, so this serves only once spd has been chosen.
 * @param {string[]} names
 */
export function guessTensor(names) {
  const order = { "xx,yy,zz,yz,xz,xy": "voigt", "xx,xy,yy,xz,yz,zz": "lower" }[spelled(names, /[xyz]{2}$/)];
  return order && `spd(3,${order})`;
}
