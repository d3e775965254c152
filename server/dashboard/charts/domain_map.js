// The pointwise bound over two inputs, with the outlines of the patches and the places of the samples.
import { dots, html, svg } from "../dom.js";
import { formatBound } from "../format.js";
import { clamp, evenlySpaced, extent } from "../numeric.js";
import { chartFrame, inputScale } from "./axes.js";

/**
 * @typedef {object} BoundMap
 * @property {import("../sides.js").Side[]} sides the two intervals shown
 * @property {string[]} names
 * @property {number} resolution cells along each side
 * @property {number[]} bounds at the cells' centres, the second side varying fastest; NaN where there is none
 * @property {number[][][]} boxes the patches, by the same sides
 * @property {number[][]} samples likewise
 */

/** @param {BoundMap} map */
export function domainMap({ sides, names, resolution, bounds, boxes, samples }) {
  const { element, place } = chartFrame({
    title: "The pointwise bound and the patches over the domain",
    xLabel: names[0], yLabel: names[1], x: inputScale(sides[0]), y: inputScale(sides[1]),
  });
  element.querySelector(".rule")?.remove();
  /**
   * @param {number[][]} box
   * @param {import("../dom.js").Attributes} attributes
   * @param {SVGElement} [title]
   */
  const rectangle = (box, attributes, title) => {
    const [across, up] = box.map((ends, i) => ends.map((end) => clamp(end, sides[i][0], sides[i][1])));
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
    return rectangle([columns.slice(i, i + 2), rows.slice(j, j + 2)], { class: "cell", "fill-opacity": opacity },
      svg("title", {}, Number.isNaN(bound) ? "no bound" : formatBound(bound)));
  });
  element.append(svg("g", { class: "colour0" }, cells), ...boxes.map((box) => rectangle(box, { class: "patch" })),
    svg("g", { class: "colour1" }, dots(samples.map(place), "dots dense")));
  const [faint, strong] = [least, greatest].map(formatBound);
  const key = faint === strong ? [`${faint} throughout`] : [faint, html("span", { class: "ramp" }), strong];
  return html("div", { class: "drawing" }, element, known.length > 0 && html("p", { class: "legend" }, key));
}
