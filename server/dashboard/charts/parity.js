// Predicted values against true ones. A perfect prediction lies on the diagonal.
import { dots, html, polylines, svg } from "../dom.js";
import { extent } from "../numeric.js";
import { chartFrame, linearScale } from "./axes.js";
import { legend } from "./lines.js";

/**
 * @param {string} quantity
 * @param {(import("./lines.js").Series & {colour: number})[]} series of [true, predicted]
 */
export function parityChart(quantity, series) {
  const pairs = series.map(({ points }) => points.filter((pair) => pair.every(Number.isFinite)));
  const ends = pairs.flat().length ? extent(pairs.flat(2)) : [0, 1];
  const scale = linearScale(ends, { margin: 0.05 });
  const { element, place } = chartFrame({
    title: "Predicted against held-out values", x: scale, y: scale, xLabel: `held-out ${quantity}`, yLabel: "predicted",
  });
  element.append(polylines([ends.map((end) => place([end, end]))], "axis"), ...series.map(({ label, colour }, i) =>
    svg("g", { class: `colour${colour}`, "data-series": label }, dots(pairs[i].map(place), "dots"))));
  return html("div", { class: "drawing" }, element, series.length > 1 && legend(series));
}
