// The pointwise bound over one or two inputs, with the outlines of the patches.
import { html, polylines, svg } from "../dom.js";
import { formatBound } from "../format.js";
import { along, evenlySpaced, extent } from "../numeric.js";
import { chartFrame, inputScale, logScale } from "./axes.js";

/** @import { Side } from "../numeric.js" */

/**
 * @typedef {object} BoundMap
 * @property {Side[]} sides the one or two intervals shown
 * @property {string[]} names
 * @property {number} resolution cells along each side
 * @property {number[]} bounds at `cellCentres`; NaN where there is none
 * @property {number[][][]} boxes the patches, by the same sides
 */

const TITLE = "The pointwise bound and the patches over the domain";

/**
 * @param {Side[]} sides
 * @param {number} resolution
 * @returns {number[][]} with the last side varying fastest
 */
export function cellCentres(sides, resolution) {
  const [first, second] = sides.map((side) =>
    Array.from({ length: resolution }, (_, i) => along(side, (i + 0.5) / resolution)));
  return first.flatMap((a) => second?.map((b) => [a, b]) ?? [[a]]);
}

/** @param {BoundMap} map */
function alongLine({ sides, names, resolution, bounds, boxes }) {
  const points = cellCentres(sides, resolution).map(([x], i) => [x, bounds[i]]);
  const known = points.filter(([, bound]) => bound > 0);
  const { element, place, top, bottom } = chartFrame({
    title: TITLE, xLabel: names[0], x: inputScale(sides[0]), y: logScale(known.map(([, bound]) => bound)),
  });
  const edges = boxes.flatMap(([side]) => side.map((end) => place([end, 1])[0]));
  const steps = points.slice(1).map((point, i) => [points[i], point]).filter((ends) => ends.every(([, y]) => y > 0));
  element.append(polylines(edges.map((x) => [[x, top], [x, bottom]]), "patch"),
    polylines(steps.map((ends) => ends.map(place)), "curve colour0"));
  return html("div", { class: "drawing" }, element);
}

/** @param {BoundMap} map */
function overPlane({ sides, names, resolution, bounds, boxes }) {
  const { element, place } = chartFrame({
    title: TITLE, xLabel: names[0], yLabel: names[1], x: inputScale(sides[0]), y: inputScale(sides[1]),
  });
  element.querySelector(".rule")?.remove();
  /**
   * @param {number[][]} box
   * @param {import("../dom.js").Attributes} attributes
   * @param {SVGElement} [title]
   */
  const rectangle = ([across, up], attributes, title) => {
    const [[x, y], [right, bottom]] = [place([across[0], up[1]]), place([across[1], up[0]])];
    return svg("rect", { x, y, width: right - x, height: bottom - y, ...attributes }, title);
  };
  const known = bounds.filter((bound) => bound > 0);
  const [least, greatest] = extent(known);
  // At least a factor of two spans the shades, so that a bound that hardly varies looks even.
  const spread = Math.log(Math.max(greatest / least, 2));
  const [columns, rows] = sides.map((side) => evenlySpaced(side, resolution + 1));
  const cells = bounds.map((bound, cell) => {
    const [i, j] = [Math.floor(cell / resolution), cell % resolution];
    const opacity = bound > 0 ? 0.12 + (0.8 * Math.log(bound / least)) / spread : 0;
    return rectangle([columns.slice(i), rows.slice(j)], { class: "cell", "fill-opacity": opacity },
      svg("title", {}, Number.isNaN(bound) ? "no bound" : formatBound(bound)));
  });
  element.append(svg("g", { class: "colour0" }, cells), ...boxes.map((box) => rectangle(box, { class: "patch" })));
  const [faint, strong] = [least, greatest].map(formatBound);
  const key = faint === strong ? [`${faint} throughout`] : [faint, html("span", { class: "ramp" }), strong];
  return html("div", { class: "drawing" }, element, known.length > 0 && html("p", { class: "legend" }, key));
}

/** @param {BoundMap} map */
export function domainMap(map) {
  return map.sides.length === 1 ? alongLine(map) : overPlane(map);
}
