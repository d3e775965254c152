// A surrogate's inputs as the pages show them, and the part of each that the reader has zoomed to.
import { html } from "./dom.js";
import { along, clamp, shareOf } from "./numeric.js";
import { timeUnit } from "./times.js";

/** @import { Description } from "../../api/clients/js/types.js" */

/**
 * An interval of an input. `timeUnit` is how many of its units make a second, if it is a time.
 * @typedef {number[] & {scale?: string, timeUnit?: number}} Side
 */

/** Zooming stops where a chart would show the steps between doubles, against the size of the numbers. */
const NARROWEST = 1e-12;
const ZOOM_STEP = 4;

/**
 * An imported file may hold anything where names should be.
 * @param {unknown} names
 * @param {number} index
 */
function nameAt(names, index) {
  return (Array.isArray(names) && typeof names[index] === "string" && String(names[index])) || undefined;
}

/**
 * @param {Description} description
 * @param {number} input
 */
export function givenName({ inputs, column_names: columns }, input) {
  return nameAt(inputs, input) ?? nameAt(columns?.points, input);
}

/** @param {Description} description */
export function inputNames(description) {
  return description.domain.map((_, i) => givenName(description, i) ?? `x${i + 1}`);
}

/**
 * @param {Description} description
 * @param {number} entry of a flat value
 */
export function givenEntryName({ column_names: columns, value_size: size }, entry) {
  return columns?.values?.length === size ? nameAt(columns.values, entry) : undefined;
}

/**
 * @param {Description} description
 * @param {number} entry of a flat value
 */
export function entryName(description, entry) {
  return givenEntryName(description, entry) ?? (description.value_size > 1 ? `entry ${entry + 1}` : "value");
}

/**
 * @param {Description} description
 * @returns {Side[]}
 */
export function sidesOf(description) {
  const { domain, scales, times } = description;
  return domain.map((side, i) => Object.assign([...side],
    { scale: scales[i], timeUnit: timeUnit(side, givenName(description, i), times?.[i] === true) }));
}

/**
 * Another interval of the same input.
 * @param {Side} side
 * @param {number[]} interval
 * @returns {Side}
 */
export function withEnds({ scale, timeUnit: unit }, interval) {
  return Object.assign([...interval], { scale, timeUnit: unit });
}

/** @param {Side[]} sides */
export function cornersOf(sides) {
  return { low: sides.map(([low]) => low), high: sides.map(([, high]) => high) };
}

export class Zoom {
  /** @type {(() => void)[]} */
  #listeners = [];

  /** @param {Side[]} whole */
  constructor(whole) {
    this.whole = whole;
    this.sides = whole;
  }

  /** @param {() => void} listener */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /**
   * Shows from one share of the present interval to another, moved and cut to stay within the whole.
   * @param {number} input
   * @param {number} from
   * @param {number} to
   */
  show(input, from, to) {
    const whole = this.whole[input];
    const [low, high] = this.sides[input].map((end) => shareOf(whole, end));
    const width = Math.min((to - from) * (high - low), 1);
    const start = clamp(low + from * (high - low), 0, 1 - width);
    const ends = [along(whole, start), along(whole, start + width)];
    if (!(ends[1] - ends[0] > NARROWEST * Math.max(...ends.map(Math.abs)))) return;
    this.sides = this.sides.map((side, i) => (i === input ? withEnds(whole, ends) : side));
    for (const listener of this.#listeners) listener();
  }

  reset() {
    this.sides = this.whole;
    for (const listener of this.#listeners) listener();
  }

  /**
   * Buttons that do all that dragging across a chart does.
   * @param {() => number} input the one that they move
   * @param {() => number[]} point that zooming keeps in sight
   */
  controls(input, point) {
    /** @param {number} width */
    const around = (width) => () => {
      const share = shareOf(this.sides[input()], point()[input()]);
      this.show(input(), share - width / 2, share + width / 2);
    };
    /** @param {number} shift */
    const moved = (shift) => () => this.show(input(), shift, 1 + shift);
    /** @type {[string, string, () => void][]} */
    const moves = [["‹", "Move left", moved(-0.5)], ["Zoom in", "Zoom in", around(1 / ZOOM_STEP)],
      ["Zoom out", "Zoom out", around(ZOOM_STEP)], ["›", "Move right", moved(0.5)],
      ["All", "Show all", () => this.reset()]];
    return html("div", { class: "row zoom", role: "group", "aria-label": "Zoom" },
      moves.map(([label, meaning, onclick]) =>
        html("button", { type: "button", "aria-label": meaning, onclick }, label)));
  }
}
