// A surrogate evaluated live: inputs on one side, and the value with its picture and bound on the other.
import { fill, html } from "../dom.js";
import { evidenceNote } from "../evidence.js";
import { formatBox, formatCount, formatManifold, formatNumber } from "../format.js";
import { evenlySpaced } from "../numeric.js";
import { pictureFor } from "../pictures/picture.js";
import { flatten, remembering, smoothTrail, varied } from "../sampling.js";
import { givenEntryName, inputNames } from "../sides.js";
import { coalesced, note, outlet } from "../widgets.js";
import { boundFigure } from "./bound.js";
import { GRID_LINES } from "./inputs.js";

/** @import { Description, Value } from "../../../api/clients/js/types.js" */
/** @import { Side } from "../sides.js" */
/** @import { Surrogate } from "../tangentd.js" */
/** @import { Inputs } from "./inputs.js" */

const LARGEST_EXPLORED_VALUE = 100;
const NUMBERS_SHOWN = 6;
const POINTS_ON_A_LINE = 49;

/**
 * @param {ReturnType<typeof remembering>} evaluate
 * @param {Side[]} sides
 * @param {number[]} x
 * @param {number[]} axes the two inputs that the grid spans; the others stay as in x
 */
async function gridImage(evaluate, sides, x, axes) {
  const families = [axes, [axes[1], axes[0]]].map(([along, across]) =>
    varied(x, across, evenlySpaced(sides[across], GRID_LINES)).map((start) =>
      varied(start, along, evenlySpaced(sides[along], POINTS_ON_A_LINE))));
  const values = [...await evaluate([families[0][0][0], sides, axes], () => families.flat(2))];
  return families.map((lines) => lines.map((line) => values.splice(0, line.length)));
}

/**
 * @param {Value[]} value
 * @param {(string | undefined)[]} entryNames
 */
function valueLines(value, entryNames) {
  const numbers = flatten(value);
  const shown = numbers.length > 2 * NUMBERS_SHOWN ? numbers.slice(0, NUMBERS_SHOWN) : numbers;
  const rest = numbers.length - shown.length;
  return [
    ...shown.map((number, i) => html("span", { "data-name": entryNames[i] }, formatNumber(number, 8))),
    rest > 0 && html("small", {}, `and ${formatCount(rest)} more`),
  ];
}

/**
 * The picture, value and bound at the point that the inputs hold, once `update` is called.
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Inputs} inputs
 */
export function liveAnswer(surrogate, description, inputs) {
  const names = inputNames(description);
  const mayExplore = description.value_size <= LARGEST_EXPLORED_VALUE;
  const entryNames = Array.from({ length: description.value_size }, (_, i) => givenEntryName(description, i));
  const picture = pictureFor(description.manifold, mayExplore);
  const needs = mayExplore && picture.needs;
  const evaluate = remembering(surrogate);
  const [valueOutput, boundOutput, remark] = [html("div", { class: "value" }), html("div"), outlet()];

  async function update() {
    const [x, axes, sides] = [[...inputs.x], [...inputs.axes], inputs.zoom.sides];
    const [across] = axes;
    const [{ value, bound }, trail, grid] = await Promise.all([
      surrogate.evaluate(x, { bound: true }),
      needs ? smoothTrail(evaluate, x, across, sides[across], description.value_size)
        : { side: sides[across], positions: [], values: [] },
      needs === "grid" && axes.length > 1 && gridImage(evaluate, sides, x, axes),
    ]);
    const sweep = { name: names[across], position: x[across], entryNames, ...trail };
    picture.draw({ value, grid: grid || [[trail.values]], sweep });
    fill(remark, trail.side !== sides[across] && !(grid && needs === "grid")
      && note(`The whole is too long to draw smoothly, so this shows ${formatBox([trail.side])}.`));
    fill(valueOutput, valueLines(value, entryNames));
    fill(boundOutput, boundFigure(bound, "the distance from the true value here"));
    return value;
  }
  return { picture: [picture.element, remark], value: valueOutput, bound: boundOutput, update };
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Inputs} inputs
 */
export function explorer(surrogate, description, inputs) {
  const answer = liveAnswer(surrogate, description, inputs);
  const errors = outlet();
  const refresh = coalesced(errors, answer.update);
  inputs.onChange(refresh);
  refresh();

  return html("div", { class: "stack" }, errors, html("div", { class: "explorer" },
    html("div", { class: "stack" }, html("h3", {}, "Choose the inputs"), inputs.element),
    html("div", { class: "stack picture" },
      html("h3", {}, "Get a point on ", html("code", {}, formatManifold(description.manifold))), answer.picture),
    html("div", { class: "stack" }, html("h3", {}, "Know its error"),
      answer.bound,
      evidenceNote(description.evidence, "brief"),
      html("h3", {}, "Value"), answer.value)));
}
