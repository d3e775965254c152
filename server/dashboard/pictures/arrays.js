// Values with no shape in space: curves and heat maps of their numbers.
import { COLOURS, lineChart } from "../charts/lines.js";
import { fill, html, svg } from "../dom.js";
import { formatNumber } from "../format.js";
import { extent } from "../numeric.js";

/** @import { Picture } from "./picture.js" */

const MOST_CURVE_POINTS = 1000;
const MOST_CELLS_ACROSS = 48;
const HEAT_MAP_SIZE = 280;

/**
 * @template Item
 * @param {Item[]} items
 * @param {number} most
 * @returns {{index: number, item: Item}[]} evenly spread among them
 */
function thinned(items, most) {
  const stride = Math.ceil(items.length / most);
  const length = Math.ceil(items.length / stride);
  return Array.from({ length }, (_, i) => ({ index: i * stride, item: items[i * stride] }));
}

/**
 * A few numbers, each against one input.
 * @returns {Picture<number[]>}
 */
export function sweepPicture() {
  const element = html("figure");
  const title = "The entries of the value, as one input varies.";
  return {
    element,
    needs: "sweep",
    draw({ value, sweep: { name, side, position, positions, values, entryNames } }) {
      const series = value.map((_, i) => ({
        label: (entryNames.length === value.length && entryNames[i]) || `entry ${i + 1}`,
        points: positions.map((x, step) => [x, values[step][i]]),
      }));
      const markers = value.map((entry) => [position, entry]);
      fill(element, lineChart({ title, series, markers, xLabel: name, xSide: side }), html("figcaption", {}, title));
    },
  };
}

/**
 * Vectors, each against its index.
 * @param {string} noun what one of them is
 * @param {string} title
 * @returns {Picture<number[][]>}
 */
export function curvesPicture(noun, title) {
  const element = html("figure");
  return {
    element,
    draw({ value }) {
      const series = value.slice(0, COLOURS).map((vector, i) => ({
        label: `${noun} ${i + 1}`,
        points: thinned(vector, MOST_CURVE_POINTS).map(({ index, item }) => [index + 1, item]),
      }));
      fill(element, lineChart({ title, series, xLabel: "index", isDiscrete: true }), html("figcaption", {}, title,
        value.length > COLOURS && ` These are the first ${COLOURS} of ${value.length}.`,
        value.some((vector) => vector.length > MOST_CURVE_POINTS) && " Long ones are thinned."));
    },
  };
}

/**
 * @param {number} [fullScale] the size of entry that gets the strongest colour; by default the largest
 * @returns {Picture<number[][]>}
 */
export function heatMapPicture(fullScale) {
  const element = html("figure");
  return {
    element,
    draw({ value }) {
      const rows = thinned(value, MOST_CELLS_ACROSS).map(({ item }) =>
        thinned(item, MOST_CELLS_ACROSS).map((cell) => cell.item));
      const largest = fullScale ?? (extent(rows.flat().map(Math.abs))[1] || 1);
      const size = HEAT_MAP_SIZE / Math.max(rows.length, rows[0].length);
      const gap = size > 12 ? 2 : 0;
      const cells = rows.flatMap((row, i) => row.flatMap((entry, j) => [
        svg("rect", {
          class: entry < 0 ? "cell colour1" : "cell colour0",
          x: j * size, y: i * size, width: size - gap, height: size - gap,
          "fill-opacity": 0.04 + (0.62 * Math.abs(entry)) / largest,
        }),
        size >= 64 && svg("text", { class: "middle strong", x: (j + 0.5) * size, y: (i + 0.5) * size + 3 },
          formatNumber(Math.abs(entry) < 1e-12 * largest ? 0 : entry, 2)),
      ]));
      const viewBox = `0 0 ${size * rows[0].length} ${size * rows.length}`;
      fill(element,
        svg("svg", { class: "heat-map", viewBox, role: "img", "aria-label": "The entries of the matrix" }, cells),
        html("p", { class: "legend" },
          formatNumber(-largest, 2), html("span", { class: "ramp signed" }), formatNumber(largest, 2)),
        html("figcaption", {}, "The entries of the matrix.", rows.length < value.length && " It is thinned to fit."));
    },
  };
}
