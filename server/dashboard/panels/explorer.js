// A surrogate evaluated live: inputs on one side, and the value with its picture and bound on the other.
import { fill, html } from "../dom.js";
import { evidenceNote } from "../evidence.js";
import { formatCount, formatManifold, formatNumber, inputNames } from "../format.js";
import { evenlySpaced, sidesOf } from "../numeric.js";
import { pictureFor } from "../pictures/picture.js";
import { coalesced, outlet } from "../widgets.js";
import { boundFigure } from "./bound.js";
import { GRID_LINES, Inputs } from "./inputs.js";

/** @import { Description, Value } from "../../../api/clients/js/types.js" */
/** @import { Surrogate } from "../tangentd.js" */

const LARGEST_EXPLORED_VALUE = 100;
const NUMBERS_SHOWN = 6;
const POINTS_ON_A_LINE = 49;
const POINTS_ON_A_LONE_LINE = 401;

/**
 * Evaluates lines through the domain, and keeps the last answer, which most moves of a slider leave valid.
 * @param {Surrogate} surrogate
 */
function lineEvaluator(surrogate) {
  let lastKey = "";
  /** @type {Value[][][]} */
  let families = [];
  /** @param {number[][][][]} wanted families of lines of points */
  return async (wanted) => {
    const points = wanted.flat(2);
    const key = String(points);
    if (key !== lastKey) {
      const { values } = await surrogate.evaluatePoints(points);
      families = wanted.map((lines) => lines.map((line) => values.splice(0, line.length)));
      lastKey = key;
    }
    return families;
  };
}

/**
 * @param {number[]} x
 * @param {number} input
 * @param {number[]} positions
 * @returns {number[][]} copies of x, with that input at each position
 */
function varied(x, input, positions) {
  return positions.map((position) => x.map((entry, i) => (i === input ? position : entry)));
}

/**
 * @param {import("../numeric.js").Side[]} domain
 * @param {number[]} x
 * @param {number[]} axes the inputs that the grid spans; the others stay as in x
 */
function gridLines(domain, x, axes) {
  if (axes.length === 1) return [[varied(x, 0, evenlySpaced(domain[0], POINTS_ON_A_LONE_LINE))]];
  return [axes, [axes[1], axes[0]]].map(([along, across]) =>
    varied(x, across, evenlySpaced(domain[across], GRID_LINES)).map((start) =>
      varied(start, along, evenlySpaced(domain[along], POINTS_ON_A_LINE))));
}

/** @param {Value[]} value */
function valueLines(value) {
  const numbers = /** @type {number[]} */ (/** @type {unknown[]} */ (value).flat(Infinity));
  const shown = numbers.length > 2 * NUMBERS_SHOWN ? numbers.slice(0, NUMBERS_SHOWN) : numbers;
  const rest = numbers.length - shown.length;
  return [
    ...shown.map((number) => html("span", {}, formatNumber(number, 8))),
    rest > 0 && html("small", {}, `and ${formatCount(rest)} more`),
  ];
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 */
export function explorer(surrogate, description) {
  const [domain, { manifold }] = [sidesOf(description), description];
  const names = inputNames(description);
  const mayExplore = description.value_size <= LARGEST_EXPLORED_VALUE;
  const picture = pictureFor(manifold, mayExplore);
  const needs = mayExplore && picture.needs;
  const [evaluateGrid, evaluateSweep] = [lineEvaluator(surrogate), lineEvaluator(surrogate)];
  const [valueOutput, boundOutput] = [html("div", { class: "value" }), html("div")];
  const errors = outlet();

  const refresh = coalesced(errors, async () => {
    const [x, axes] = [[...inputs.x], [...inputs.axes]];
    const positions = evenlySpaced(domain[axes[0]], POINTS_ON_A_LONE_LINE);
    const [{ value, bound }, grid, sweep] = await Promise.all([
      surrogate.evaluate(x, { bound: true }),
      evaluateGrid(needs === "grid" ? gridLines(domain, x, axes) : []),
      evaluateSweep(needs ? [[varied(x, axes[0], positions)]] : []),
    ]);
    const values = sweep[0]?.[0] ?? [];
    const [across] = axes;
    const swept = { name: names[across], side: domain[across], position: x[across], positions, values };
    picture.draw({ value, grid, sweep: swept });
    fill(valueOutput, valueLines(value));
    fill(boundOutput, boundFigure(bound, "the distance from the true value here"));
  });
  const inputs = new Inputs(domain, names, refresh);
  refresh();

  return html("div", { class: "stack" }, errors, html("div", { class: "explorer" },
    html("div", { class: "stack" }, html("h3", {}, "Choose the inputs"), inputs.element),
    html("div", { class: "stack picture" },
      html("h3", {}, "Get a point on ", html("code", {}, formatManifold(manifold))),
      picture.element),
    html("div", { class: "stack" }, html("h3", {}, "Know its error"),
      boundOutput,
      evidenceNote(description.evidence, "brief"),
      html("h3", {}, "Value"), valueOutput)));
}
