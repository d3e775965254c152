// Curves on linear or logarithmic axes.
import { circle, html, polylines, svg } from "../dom.js";
import { chartFrame, inputScale, linearScale, logScale } from "./axes.js";

/** @typedef {{label: string, points: number[][]}} Series */

/** As many as the style sheet has. */
export const COLOURS = 8;
const MOST_DOTS = 40;

/** @param {string[]} labels in the order of the colours */
export function legend(labels) {
  return html("ul", { class: "legend" },
    labels.map((label, i) => html("li", { class: `colour${i % COLOURS}` }, label)));
}

/**
 * @param {object} chart
 * @param {string} chart.title
 * @param {Series[]} chart.series
 * @param {string} chart.xLabel
 * @param {import("../numeric.js").Side} [chart.xSide] where x is an input
 * @param {string} [chart.yLabel]
 * @param {boolean} [chart.isLog] for y; points that are not positive are then left out
 * @param {boolean} [chart.isDiscrete] x counts something, so points get dots and ticks are whole
 * @param {{y: number, label: string}} [chart.level] a dashed line to compare with
 * @param {number[][]} [chart.markers] a point to single out on each series
 */
export function lineChart({ title, series, xLabel, xSide, yLabel, isLog, isDiscrete, level, markers = [] }) {
  const curves = series.map(({ points }) => points.filter(([, y]) => Number.isFinite(y) && (!isLog || y > 0)));
  const curvesAcross = series.flatMap(({ points }) => points.map(([x]) => x));
  const heights = [...curves.flat(), ...markers].map(([, y]) => y).concat(level ? [level.y] : []);
  const { element, place, left, right } = chartFrame({
    title,
    xLabel,
    yLabel,
    x: xSide ? inputScale(xSide) : linearScale(curvesAcross, { whole: isDiscrete }),
    y: isLog ? logScale(heights) : linearScale(heights, { margin: 0.05 }),
  });
  if (level) {
    const y = place([0, level.y])[1];
    element.append(polylines([[[left, y], [right, y]]], "level"), svg("text", { x: left + 4, y: y - 6 }, level.label));
  }
  element.append(...curves.map((points, i) => svg("g", { class: `colour${i % COLOURS}` },
    polylines([points.map(place)], "curve"),
    isDiscrete && points.length <= MOST_DOTS && points.map((point) => circle(place(point), 2.6, "dot")),
    markers[i] && circle(place(markers[i]), 5.5, "dot ringed"))));
  return html("div", { class: "drawing" }, element, series.length > 1 && legend(series.map(({ label }) => label)));
}
