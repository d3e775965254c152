// A small positive matrix A, as the ellipse or ellipsoid whose semi-axes are the square roots of its eigenvalues.
import { polylines } from "../dom.js";
import { cholesky, ellipse, extent, semiAxes, transpose } from "../numeric.js";
import { Scene } from "./scene.js";

/** @import { Picture } from "./picture.js" */

/**
 * The symmetric matrix with these distinct entries.
 * @param {number[]} entries
 * @param {number} n
 * @param {string} order upper, lower or voigt
 */
export function unpack(entries, n, order) {
  /**
   * @param {number} i
   * @param {number} j at least i
   */
  function place(i, j) {
    if (order === "voigt") return i === j ? i : entries.length - i - j;
    return order === "lower" ? (j * (j + 1)) / 2 + i : (i * (2 * n - i - 1)) / 2 + j;
  }
  const indices = Array.from({ length: n }, (_, i) => i);
  return indices.map((i) => indices.map((j) => entries[place(Math.min(i, j), Math.max(i, j))]));
}

/**
 * @param {number} n 2 or 3
 * @param {"matrix" | "factor"} form whether a value is A, or Y with A = Y Yᵀ
 * @returns {Picture<number[][]>}
 */
export function ellipsoidPicture(n, form) {
  const shape = n === 2 ? "ellipse" : "ellipsoid";
  const scene = new Scene(n, `The matrix as a covariance ${shape}, with its principal axes.`);
  /** @param {number[][]} value */
  const axesOf = (value) => semiAxes(transpose(form === "matrix" ? cholesky(value) : value));
  // One scale for the whole grid, or the ellipsoid would never be seen to grow.
  /** @type {WeakMap<object, number>} */
  const longestOnGrid = new WeakMap();
  /** @param {number[][]} value */
  const longest = (value) => Math.hypot(...axesOf(value)[0]);
  return {
    element: scene.element,
    needs: "grid",
    draw({ value, grid }) {
      const reach = longestOnGrid.get(grid) ?? extent(grid.flat(2).map(longest))[1];
      longestOnGrid.set(grid, reach);
      const scale = 0.95 / Math.max(reach, longest(value));
      const axes = axesOf(value).map((axis) => axis.map((entry) => scale * entry));
      const rings = axes.flatMap((axis, i) => axes.slice(0, i).map((other) => ellipse(axis, other)));
      scene.show(() => {
        // The outline is the ellipse that the projected axes span.
        const [major, minor = [0, 0]] = semiAxes(axes.map((axis) => scene.project(axis).slice(0, 2)));
        return [
          scene.coordinateAxes(),
          polylines([ellipse(major, minor)], "solid colour0"),
          n === 3 && scene.shadedLines(rings, "mesh colour0"),
          scene.lines(axes.map((axis) => [axis.map((entry) => -entry), axis]), "curve colour1"),
        ];
      });
    },
  };
}
