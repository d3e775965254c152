// Scales, their ticks, and the frame that every chart is drawn in.
import { polylines, svg } from "../dom.js";
import { digitsFor, formatNumber, powerOfTen, shorten } from "../format.js";
import { extent, shareOf } from "../numeric.js";

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} share where a value lies, from 0 to 1
 * @property {{value: number, label: string}[]} ticks
 */

const WIDTH = 460;
const HEIGHT = 280;
const LABEL_WIDTH_PER_CHARACTER = 8;

/**
 * @param {number[]} values
 * @param {{whole?: boolean, margin?: number}} [options] `whole` keeps ticks to integers
 * @returns {Scale}
 */
export function linearScale(values, { whole = false, margin = 0 } = {}) {
  const [least, greatest] = values.length ? extent(values) : [0, 1];
  const isFlat = !(greatest - least > 1e-14 * Math.abs(least));
  const padding = isFlat ? (whole ? 1 : Math.abs(least) / 10 || 1) : margin * (greatest - least);
  const [low, high] = [least - padding, greatest + padding];
  const digits = digitsFor([low, high]);
  // Long labels get fewer ticks.
  const rough = Math.max((high - low) / (digits > 6 ? 2.5 : 6), whole ? 1 : 0);
  const unit = 10 ** Math.floor(Math.log10(rough));
  const step = unit * ([1, 2, 5].find((multiple) => multiple * unit >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const ticks = Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => (first + i) * step);
  return {
    share: (value) => (value - low) / (high - low),
    ticks: ticks.map((value) => ({ value, label: formatNumber(value, digits) })),
  };
}

/**
 * @param {number[]} values positive
 * @returns {Scale}
 */
export function logScale(values) {
  const [least, greatest] = values.length ? extent(values.map(Math.log10)) : [-1, 0];
  const [low, high] = [Math.ceil(least) - 1, Math.floor(greatest) + 1];
  const step = Math.ceil((high - low) / 6);
  const exponents = Array.from({ length: high - low + 1 }, (_, i) => low + i).filter((each) => each % step === 0);
  const decades = exponents.map((power) => ({ value: 10 ** power, label: power ? powerOfTen(power) : "1" }));
  const within = (high - low === 1 ? [2, 5] : []).map((multiple) => multiple * 10 ** low);
  return {
    share: (value) => (Math.log10(value) - low) / (high - low),
    ticks: [...decades, ...within.map((value) => ({ value, label: formatNumber(value) }))],
  };
}

/**
 * For an input, from one end of its interval to the other.
 * @param {import("../numeric.js").Side} side
 * @returns {Scale}
 */
export function inputScale(side) {
  if (side.scale !== "log") return linearScale(side);
  const decades = logScale(side).ticks.filter(({ value }) => value >= side[0] && value <= side[1]);
  return { share: (value) => shareOf(side, value), ticks: decades.length > 1 ? decades : linearScale(side).ticks };
}

/**
 * @param {{title: string, x: Scale, y: Scale, xLabel: string, yLabel?: string}} axes
 * @returns the drawing, and the function that finds a data point's place in it
 */
export function chartFrame({ title, x, y, xLabel, yLabel }) {
  const longest = Math.max(4, ...y.ticks.map((tick) => tick.label.length));
  const left = 10 + LABEL_WIDTH_PER_CHARACTER * longest;
  const overhang = (LABEL_WIDTH_PER_CHARACTER * (x.ticks.at(-1)?.label.length ?? 0)) / 2;
  const [right, top, bottom] = [WIDTH - Math.max(20, overhang), yLabel ? 28 : 10, HEIGHT - 44];
  /** @param {number[]} point */
  const place = ([a, b]) => [left + x.share(a) * (right - left), bottom - y.share(b) * (bottom - top)];
  const rows = y.ticks.map(({ value, label }) => ({ at: place([1, value])[1], label }));
  const columns = x.ticks.map(({ value, label }) => ({ at: place([value, 1])[0], label }));
  const element = svg("svg", { class: "chart", viewBox: `0 0 ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": title },
    polylines(rows.map(({ at }) => [[left, at], [right, at]]), "rule"),
    polylines([[[left, bottom], [right, bottom]]], "axis"),
    polylines(columns.map(({ at }) => [[at, bottom], [at, bottom + 4]]), "axis"),
    rows.map(({ at, label }) => svg("text", { class: "end", x: left - 7, y: at + 4 }, label)),
    columns.map(({ at, label }) => svg("text", { class: "middle", x: at, y: bottom + 19 }, label)),
    svg("text", { class: "middle", x: (left + right) / 2, y: HEIGHT - 6 }, shorten(xLabel, 40)),
    yLabel && svg("text", { x: 2, y: 14 }, shorten(yLabel, 40)));
  return { element, place, left, right, top, bottom };
}
