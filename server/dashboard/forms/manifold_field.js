// Chooses a manifold: a menu of types that writes the shorthand, which can then be edited.
import { fill, html } from "../dom.js";
import { field, select } from "../widgets.js";
import { guessRotations, guessTensor, UNKNOWN_UNIT } from "./manifold_guess.js";

/** @import { ManifoldType } from "../../../api/clients/js/types.js" */

/**
 * The parameters with which a type's values hold a given count of numbers, where that count settles them.
 * @type {Record<string, (size: number) => number>}
 */
const DIMENSION_FOR_SIZE = {
  euclidean: (size) => size,
  torus: (size) => size,
  sphere: (size) => size - 1,
  hyperbolic: (size) => size - 1,
  rotation: Math.sqrt,
  orthogonal: Math.sqrt,
  general_linear: Math.sqrt,
  spd: (size) => (Number.isInteger(Math.sqrt(size)) ? Math.sqrt(size) : (Math.sqrt(8 * size + 1) - 1) / 2),
  rigid: (size) => (Number.isInteger(Math.sqrt(size)) ? Math.sqrt(size) - 1 : (Math.sqrt(4 * size + 1) - 1) / 2),
  unitary: (size) => Math.sqrt(size / 2),
  hpd: (size) => Math.sqrt(size / 2),
  special_unitary: (size) => Math.sqrt(size / 2),
  compact_symplectic: (size) => Math.sqrt(size / 8),
};

const UNIT_QUESTION = `Put degrees or radians for ${UNKNOWN_UNIT}: the first rows could be either.`;

/** @param {ManifoldType[]} types */
export function manifoldField(types) {
  const menu = select({ name: "type" }, types.map(({ type }) => [type]), "euclidean");
  const input = html("input", { name: "manifold", required: true, spellcheck: "false", autocapitalize: "off" });
  const [shapeHint, parametersHint] = [html("span"), html("span")];
  let valueSize = 1;
  let isEdited = false;
  let isChosen = false;
  let guess = "";
  const lacksUnit = () => input.value.includes(UNKNOWN_UNIT);

  function suggest() {
    const { type, example, shape, parameters } = types[menu.selectedIndex];
    const dimension = DIMENSION_FOR_SIZE[type]?.(valueSize);
    const sized = Number.isInteger(dimension) && dimension > 0 ? `${type}(${dimension})` : example;
    if (!isEdited) input.value = guess.startsWith(`${type}(`) ? guess : sized;
    fill(shapeHint, `A value is ${shape}.`);
    fill(parametersHint, lacksUnit() ? UNIT_QUESTION : `${type}(${parameters.join(", ")}), or its JSON.`);
  }
  input.addEventListener("input", () => (isEdited = true));
  menu.addEventListener("change", () => {
    isEdited = false;
    isChosen = true;
    suggest();
  });
  suggest();

  const shorthand = field("Manifold", input, parametersHint);
  shorthand.classList.add("double");

  return {
    fields: [field("The values are", menu, shapeHint), shorthand],
    /** @param {import("./manifold_guess.js").Columns & {count: number}} columns those of a value */
    fitTo(columns) {
      const rotations = guessRotations(columns, columns.count);
      valueSize = columns.count;
      guess = rotations ?? guessTensor(columns.names) ?? "";
      if (!isEdited && !isChosen) menu.value = rotations?.split("(")[0] ?? "euclidean";
      suggest();
    },
    manifold() {
      if (lacksUnit()) throw new Error(UNIT_QUESTION);
      return input.value.trim().startsWith("{") ? JSON.parse(input.value) : input.value.trim();
    },
  };
}
