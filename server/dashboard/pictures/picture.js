// Which picture suits which manifold.
import { html } from "../dom.js";
import { formatManifold } from "../format.js";
import { transpose } from "../numeric.js";
import { curvesPicture, heatMapPicture, sweepPicture } from "./arrays.js";
import { ellipsoidPicture, unpack } from "./ellipsoid.js";
import { eulerMatrix, framePicture, quaternionMatrix, rotationVectorMatrix } from "./frame.js";
import { poincarePicture, spherePicture } from "./surfaces.js";

/** @import { Manifold } from "../../../api/clients/js/types.js" */

/**
 * The surrogate around the chosen point.
 * @template Value
 * @typedef {object} Slice
 * @property {Value} value at the point
 * @property {Value[][][]} grid the images of the grid's lines, a family for each of one or two inputs
 * @property {{name: string, side: import("../sides.js").Side, position: number, positions: number[],
 *   values: Value[], entryNames: (string | undefined)[]}} sweep along one input; the names are the whole value's
 */

/**
 * @template Value
 * @typedef {object} Picture
 * @property {HTMLElement} element
 * @property {(slice: Slice<Value>) => void} draw
 * @property {"grid" | "sweep"} [needs] what it draws beside the value; the grid comes with the sweep
 */

const MOST_SWEPT = 8;

/**
 * Shows a picture something derived from each value.
 * @template Value
 * @param {Picture<Value>} picture
 * @param {(value: any) => Value} derive
 * @returns {Picture<any>}
 */
function through(picture, derive) {
  return {
    ...picture,
    draw: ({ value, grid, sweep }) => picture.draw({
      value: derive(value),
      grid: picture.needs ? grid.map((family) => family.map((line) => line.map(derive))) : [],
      sweep: { ...sweep, values: picture.needs ? sweep.values.map(derive) : [] },
    }),
  };
}

/**
 * @param {[string, Picture<any>][]} parts with their headings
 * @returns {Picture<any>}
 */
function sideBySide(parts) {
  const needs = parts.map(([, picture]) => picture.needs);
  return {
    element: html("div", { class: "pictures" },
      parts.map(([heading, { element }]) => html("div", {}, html("h3", {}, heading), element))),
    draw: (slice) => parts.forEach(([, picture]) => picture.draw(slice)),
    needs: needs.includes("grid") ? "grid" : needs.find(Boolean),
  };
}

/**
 * @param {number} size
 * @param {boolean} mayExplore
 */
function vectorPicture(size, mayExplore) {
  if (mayExplore && size <= MOST_SWEPT) return sweepPicture();
  return through(curvesPicture("entry", "The entries of the value."), (value) => [value]);
}

/** @param {string} caption */
function columnsPicture(caption) {
  return through(curvesPicture("column", caption), transpose);
}

/** @param {() => Picture<any>} pictureOfPart */
function complexPicture(pictureOfPart) {
  return sideBySide(["Real part", "Imaginary part"].map((heading, part) => [heading, through(pictureOfPart(),
    (/** @type {number[][][]} */ value) => value.map((row) => row.map((pair) => pair[part])))]));
}

/** @param {Manifold} manifold */
function framePictureFor({ type, n = 3, order, sequence = "", unit }) {
  /** @param {number[]} angles */
  const radians = (angles) => angles.map((angle) => (unit === "degrees" ? (angle * Math.PI) / 180 : angle));
  if (type === "euler") return through(framePicture(3), (value) => eulerMatrix(radians(value), sequence));
  if (type === "rotation_vector") return through(framePicture(3), (value) => rotationVectorMatrix(radians(value)));
  if (type === "quaternion") return through(framePicture(3), (value) => quaternionMatrix(value, order));
  return n === 2 || n === 3 ? framePicture(n, type === "rigid") : heatMapPicture();
}

/**
 * @param {Manifold} manifold
 * @param {boolean} mayExplore whether values are small enough to fetch by the hundred
 * @returns {Picture<any>}
 */
export function pictureFor(manifold, mayExplore) {
  const { type, n = 0, factors = [], order } = manifold;
  switch (type) {
    case "euclidean":
    case "torus":
      return vectorPicture(n, mayExplore);
    case "sphere":
      return n <= 2 ? spherePicture(n) : vectorPicture(n + 1, mayExplore);
    case "hyperbolic":
      return n <= 3 ? poincarePicture(n) : vectorPicture(n + 1, mayExplore);
    case "quaternion":
    case "euler":
    case "rotation_vector":
    case "rotation":
    case "orthogonal":
    case "rigid":
      return framePictureFor(manifold);
    case "spd":
      return through(n === 2 || n === 3 ? ellipsoidPicture(n, "matrix") : heatMapPicture(),
        (value) => (order ? unpack(value, n, order) : value));
    case "psd":
      return n === 2 || n === 3 ? ellipsoidPicture(n, "factor") : columnsPicture("The columns of the factor Y of YYᵀ.");
    case "stiefel":
    case "grassmann":
    case "flag":
      return columnsPicture("The orthonormal basis vectors.");
    case "segre":
      return through(curvesPicture("factor", "The unit factors. The value's first number scales their product."),
        (value) => value.slice(1));
    case "fixed_rank":
      return sideBySide([
        ["U", through(columnsPicture("The left factor of USVᵀ."), (value) => value[0])],
        ["S", through(heatMapPicture(), (value) => value[1])],
        ["V", through(columnsPicture("The right factor of USVᵀ."), (value) => value[2])],
      ]);
    case "unitary":
    case "special_unitary":
    case "compact_symplectic":
      return complexPicture(() => heatMapPicture(1));
    case "hpd":
      return complexPicture(() => heatMapPicture());
    case "complex_grassmann":
      return complexPicture(() => columnsPicture("The orthonormal basis vectors."));
    case "general_linear":
    case "compact_group":
      return heatMapPicture();
    case "product":
      return sideBySide(factors.map((factor, i) =>
        [formatManifold(factor), through(pictureFor(factor, mayExplore), (value) => value[i])]));
    default:
      return through(vectorPicture(Infinity, false), (value) => value.flat(Infinity));
  }
}
