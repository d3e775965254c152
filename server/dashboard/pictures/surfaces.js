// The image of the input grid on a sphere, or in Poincaré's model of hyperbolic space.
import { circle } from "../dom.js";
import { ellipse, evenlySpaced, inSpace, plusTimes } from "../numeric.js";
import { Scene } from "./scene.js";

/** @import { Picture } from "./picture.js" */

const MERIDIANS = evenlySpaced([0, Math.PI], 7).slice(1).map((t) => ellipse([Math.cos(t), Math.sin(t), 0], [0, 0, 1]));
const PARALLELS = evenlySpaced([-Math.PI / 3, Math.PI / 3], 5).map((t) =>
  ellipse([Math.cos(t), 0, 0], [0, Math.cos(t), 0]).map(([x, y]) => [x, y, Math.sin(t)]));

/**
 * @param {number} n 1 or 2
 * @returns {Picture<number[]>}
 */
export function spherePicture(n) {
  const scene = new Scene(n + 1, `The inputs' grid, carried onto the ${n === 1 ? "circle" : "sphere"}.`);
  let isAimed = false;
  return {
    element: scene.element,
    needs: "grid",
    draw({ value, grid }) {
      if (!isAimed) {
        // Between the value and the middle of the grid, so that both are in front.
        const points = grid.flat(2).map(inSpace);
        scene.face(points.reduce((sum, x) => plusTimes(sum, 1 / points.length, x), inSpace(value)));
      }
      isAimed = true;
      scene.show(() => {
        const place = scene.project(value);
        return [
          scene.ball(),
          n === 1 ? scene.coordinateAxes() : scene.shadedLines([...MERIDIANS, ...PARALLELS], "guide"),
          ...grid.map((lines, i) => scene.shadedLines(lines, `${grid.length > 1 ? "mesh" : "curve"} family${i}`)),
          circle(place, 6, place[2] < 0 ? "marker behind" : "marker"),
        ];
      });
    },
  };
}

/** @param {number[]} value on the hyperboloid, with the time coordinate last */
function toPoincare(value) {
  return value.slice(0, -1).map((entry) => entry / (1 + value[value.length - 1]));
}

/**
 * @param {number} n from 1 to 3
 * @returns {Picture<number[]>}
 */
export function poincarePicture(n) {
  const model = n === 3 ? "ball" : "disc";
  const scene = new Scene(n, `The inputs' grid in the Poincaré ${model}; the rings are a unit apart.`);
  const rings = [1, 2, 3, 4].map((distance) => Math.tanh(distance / 2)).map((r) => ellipse([r, 0], [0, r]));
  return {
    element: scene.element,
    needs: "grid",
    draw: ({ value, grid }) => scene.show(() => [
      scene.ball(),
      scene.lines(rings, "guide"),
      scene.coordinateAxes(),
      ...grid.map((lines, i) =>
        scene.lines(lines.map((line) => line.map(toPoincare)), `${grid.length > 1 ? "mesh" : "curve"} family${i}`)),
      circle(scene.project(toPoincare(value)), 6, "marker"),
    ]),
  };
}
