// Scales, their ticks, and the frame that every chart is drawn in.
import { polylines, setAttributes, svg, trackDrags } from "../dom.js";
import { digitsFor, formatNumber, powerOfTen, shorten } from "../format.js";
import { clamp, extent, multiplesWithin, shareOf } from "../numeric.js";
import { timeTicks } from "../times.js";

/**
 * @typedef {object} Scale
 * @property {(value: number) => number} share where a value lies, from 0 to 1
 * @property {{value: number, label: string}[]} ticks
 * @property {string} [remark] what the ticks leave out
 */

const WIDTH = 460;
const HEIGHT = 280;
const LABEL_WIDTH_PER_CHARACTER = 8;
const WIDTH_PER_TIME_TICK = 105;
/** The page's width less its margins, at most; and room for the labels of any such chart, so that their axes align. */
const [WIDEST, PAGE_MARGINS, WIDE_LEFT] = [1086, 94, 78];
/** A shorter drag, as a share of the axis, is a click. */
const SHORTEST_DRAG = 0.01;

/** @param {boolean} [isWide] it spans the page */
export function chartWidth(isWide) {
  return isWide ? clamp(innerWidth - PAGE_MARGINS, WIDTH, WIDEST) : WIDTH;
}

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
  const steps = [1, 2, 5, 10].map((multiple) => multiple * unit);
  const place = steps.findIndex((step) => step >= rough);
  const coarse = multiplesWithin([low, high], steps[place]);
  // One tick gives no scale.
  const ticks = coarse.length < 2 && place > 0 ? multiplesWithin([low, high], steps[place - 1]) : coarse;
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
 * @param {import("../sides.js").Side} side
 * @param {number} [width] of the chart
 * @returns {Scale}
 */
export function inputScale(side, width = WIDTH) {
  const unit = side.timeUnit;
  if (unit) {
    const { ticks, start } = timeTicks(side.map((end) => end / unit), width / WIDTH_PER_TIME_TICK);
    return {
      share: (value) => shareOf(side, value),
      ticks: ticks.map(({ seconds, label }) => ({ value: seconds * unit, label })),
      remark: start ? `from ${start}, UTC` : "UTC",
    };
  }
  if (side.scale !== "log") return linearScale(side);
  const decades = logScale(side).ticks.filter(({ value }) => value >= side[0] && value <= side[1]);
  return { share: (value) => shareOf(side, value), ticks: decades.length > 1 ? decades : linearScale(side).ticks };
}

/**
 * @param {string} name
 * @param {Scale} scale
 */
function axisLabel(name, { remark }) {
  return remark ? `${shorten(name, 24)} (${remark})` : shorten(name, 40);
}

/**
 * @param {{title: string, x: Scale, y: Scale, xLabel: string, yLabel?: string, width?: number}} axes
 * @returns the drawing, and the function that finds a data point's place in it
 */
export function chartFrame({ title, x, y, xLabel, yLabel, width = WIDTH }) {
  const longest = Math.max(4, ...y.ticks.map((tick) => tick.label.length));
  const left = Math.max(10 + LABEL_WIDTH_PER_CHARACTER * longest, width > WIDTH ? WIDE_LEFT : 0);
  const overhang = (LABEL_WIDTH_PER_CHARACTER * (x.ticks.at(-1)?.label.length ?? 0)) / 2;
  const [right, top, bottom] = [width - Math.max(20, overhang), yLabel ? 28 : 10, HEIGHT - 44];
  /** @param {number[]} point */
  const place = ([a, b]) => [left + x.share(a) * (right - left), bottom - y.share(b) * (bottom - top)];
  const rows = y.ticks.map(({ value, label }) => ({ at: place([1, value])[1], label }));
  const columns = x.ticks.map(({ value, label }) => ({ at: place([value, 1])[0], label }));
  const [kind, viewBox] = [width > WIDTH ? "chart wide" : "chart", `0 0 ${width} ${HEIGHT}`];
  const element = svg("svg", { class: kind, viewBox, role: "img", "aria-label": title },
    polylines(rows.map(({ at }) => [[left, at], [right, at]]), "rule"),
    polylines([[[left, bottom], [right, bottom]]], "axis"),
    polylines(columns.map(({ at }) => [[at, bottom], [at, bottom + 4]]), "axis"),
    rows.map(({ at, label }) => svg("text", { class: "end", x: left - 7, y: at + 4 }, label)),
    columns.map(({ at, label }) => svg("text", { class: "middle", x: at, y: bottom + 19 }, label)),
    svg("text", { class: "middle", x: (left + right) / 2, y: HEIGHT - 6 }, axisLabel(xLabel, x)),
    yLabel && svg("text", { x: 2, y: 14 }, axisLabel(yLabel, y)));
  return { element, place, left, right, top, bottom };
}

/**
 * Lets the reader drag across a chart.
 * @param {ReturnType<typeof chartFrame>} frame
 * @param {(from: number, to: number) => void} onSpan given shares of the axis
 */
export function offerSpans({ element, left, right, top, bottom }, onSpan) {
  const band = svg("rect", { class: "band", y: top, height: bottom - top, width: 0 });
  let ends = [0, 0];
  trackDrags(element, ({ type, clientX, clientY }) => {
    const { x } = new DOMPoint(clientX, clientY).matrixTransform(element.getScreenCTM()?.inverse());
    const share = clamp((x - left) / (right - left), 0, 1);
    ends = [type === "pointerdown" ? share : ends[0], share];
    const [from, to] = extent(ends);
    setAttributes(band, { x: left + from * (right - left), width: (to - from) * (right - left) });
  });
  element.addEventListener("lostpointercapture", () => setAttributes(band, { width: 0 }));
  element.addEventListener("pointerup", () => {
    const [from, to] = extent(ends.splice(0, 2, 0, 0));
    if (to - from > SHORTEST_DRAG) onSpan(from, to);
  });
  element.classList.add("zoomable");
  element.append(band);
}
