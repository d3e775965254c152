// Curves and dots on linear or logarithmic axes.
import { circle, dots, html, polylines, svg } from "../dom.js";
import { shorten } from "../format.js";
import { chartFrame, chartWidth, inputScale, linearScale, logScale, offerSpans } from "./axes.js";

/**
 * @typedef {object} Series
 * @property {string} label
 * @property {number[][]} points
 * @property {"dots" | "large dots"} [drawnAs] in place of a curve
 * @property {number} [colour] by default, its place in the list
 */

/** As many as the style sheet has. */
export const COLOURS = 8;
const [MOST_DOTS, LONGEST_LABEL] = [40, 40];
/** Past this many, dots are drawn smaller. */
const MOST_SPARSE_DOTS = 300;

/** @param {Omit<Series, "points">[]} series */
export function legend(series) {
  return html("ul", { class: "legend" }, series.map(({ label, drawnAs, colour }, i) =>
    html("li", { class: `colour${(colour ?? i) % COLOURS}${drawnAs ? " dotted" : ""}` },
      shorten(label, LONGEST_LABEL))));
}

/**
 * @param {number[][]} points
 * @param {(point: number[]) => boolean} isShown
 * @returns {number[][][]} the stretches between those that are not
 */
function stretches(points, isShown) {
  /** @type {number[][][]} */
  const lines = [[]];
  for (const point of points) {
    if (isShown(point)) lines[lines.length - 1].push(point);
    else lines.push([]);
  }
  return lines;
}

/**
 * @param {object} chart
 * @param {string} chart.title
 * @param {Series[]} chart.series
 * @param {string} chart.xLabel
 * @param {import("../sides.js").Side} [chart.xSide] where x is an input
 * @param {string} [chart.yLabel]
 * @param {boolean} [chart.isLog] for y; points that are not positive are then left out
 * @param {boolean} [chart.isDiscrete] x counts something, so points get dots and ticks are whole
 * @param {boolean} [chart.isWide] it spans the page
 * @param {{y: number, label: string}} [chart.level] a dashed line to compare with
 * @param {number[][]} [chart.markers] a point to single out on each series
 * @param {number[]} [chart.borders] places in x to mark with upright lines
 * @param {(from: number, to: number) => void} [chart.onSpan] for a drag across it
 */
export function lineChart(chart) {
  const { title, series, xLabel, xSide, yLabel, isLog, isDiscrete, level, markers = [], borders = [], onSpan } = chart;
  const isShown = (/** @type {number[]} */ [, y]) => Number.isFinite(y) && (!isLog || y > 0);
  const shown = series.map(({ points }) => points.filter(isShown));
  const across = series.flatMap(({ points }) => points.map(([x]) => x));
  const heights = [...shown.flat(), ...markers].map(([, y]) => y).concat(level ? [level.y] : []);
  const width = chartWidth(chart.isWide);
  const frame = chartFrame({
    title,
    xLabel,
    yLabel,
    width,
    x: xSide ? inputScale(xSide, width) : linearScale(across, { whole: isDiscrete }),
    y: isLog ? logScale(heights) : linearScale(heights, { margin: 0.05 }),
  });
  const { element, place, left, right, top, bottom } = frame;
  if (level) {
    const y = place([0, level.y])[1];
    element.append(polylines([[[left, y], [right, y]]], "level"), svg("text", { x: left + 4, y: y - 6 }, level.label));
  }
  if (borders.length) {
    element.append(polylines(borders.map((at) => [top, bottom].map((y) => [place([at, 1])[0], y])), "border"));
  }
  element.append(...series.map(({ label, points, drawnAs, colour }, i) =>
    svg("g", { class: `colour${(colour ?? i) % COLOURS}`, "data-series": label },
      drawnAs ? dots(shown[i].map(place), `${drawnAs}${shown[i].length > MOST_SPARSE_DOTS ? " dense" : ""}`)
        : polylines(stretches(points, isShown).map((line) => line.map(place)), "curve"),
      isDiscrete && shown[i].length <= MOST_DOTS && shown[i].map((point) => circle(place(point), 2.6, "dot")),
      markers[i] && circle(place(markers[i]), 5.5, "dot ringed"))));
  if (onSpan) offerSpans(frame, onSpan);
  return html("div", { class: "drawing" }, element, series.length > 1 && legend(series));
}
