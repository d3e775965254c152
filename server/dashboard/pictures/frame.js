// A rotation or a pose, as the frame that it makes of the coordinate axes.
import { legend } from "../charts/lines.js";
import { circle, svg } from "../dom.js";
import { dot, extent, plusTimes, transpose } from "../numeric.js";
import { Scene } from "./scene.js";

/** @import { Picture, Slice } from "./picture.js" */

/**
 * @param {number[]} quaternion
 * @param {string} [order]
 */
export function quaternionMatrix(quaternion, order) {
  const [w, x, y, z] = order === "xyzw" ? [quaternion[3], ...quaternion] : quaternion;
  return [
    [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
    [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
    [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
  ];
}

/** @param {number[]} vector the axis times the angle, in radians */
export function rotationVectorMatrix(vector) {
  const angle = Math.hypot(...vector);
  const scale = angle > 0 ? Math.sin(angle / 2) / angle : 0;
  return quaternionMatrix([Math.cos(angle / 2), ...vector.map((entry) => scale * entry)]);
}

/**
 * @param {number[]} angles in radians
 * @param {string} sequence upper case for moving axes, lower case for fixed ones
 */
export function eulerMatrix(angles, sequence) {
  const turns = [...sequence.toLowerCase()].map((letter, i) =>
    rotationVectorMatrix([..."xyz"].map((axis) => (axis === letter ? angles[i] : 0))));
  if (sequence === sequence.toLowerCase()) turns.reverse();
  return turns.reduce((a, b) => a.map((row) => transpose(b).map((column) => dot(row, column))));
}

/**
 * @param {Scene} scene
 * @param {number[]} origin
 * @param {number[][]} axes
 * @param {number} length
 */
function arms(scene, origin, axes, length) {
  const tips = axes.map((axis, index) => ({ index, tip: plusTimes(origin, length, axis) }));
  tips.sort((a, b) => scene.project(a.tip)[2] - scene.project(b.tip)[2]);
  return tips.map(({ index, tip }) => svg("g", { class: `colour${index}` },
    scene.lines([[origin, tip]], "arm"), circle(scene.project(tip), 5.5, "dot ringed")));
}

/**
 * @param {Scene} scene
 * @param {Slice<number[][]>} slice
 */
function paintRotation(scene, { value, sweep }) {
  const axes = transpose(value);
  const frames = sweep.values.map(transpose);
  return [
    scene.ball(),
    scene.coordinateAxes(),
    ...axes.map((_, i) => scene.lines([frames.map((frame) => frame[i])], `trail colour${i}`)),
    ...arms(scene, axes[0].map(() => 0), axes, 1),
  ];
}

/**
 * The positions are centred and scaled to fit, with room for the frame's arms.
 * @param {Scene} scene
 * @param {Slice<number[][]>} slice
 */
function paintPose(scene, { value, grid }) {
  /** @param {number[][]} pose */
  const position = (pose) => pose.map((row) => row[pose.length]);
  const ranges = transpose([value, ...grid.flat(2)].map(position)).map(extent);
  const diagonal = Math.hypot(...ranges.map(([low, high]) => high - low)) || 1;
  /** @param {number[][]} pose */
  const place = (pose) => position(pose).map((x, i) => (1.3 * (x - (ranges[i][0] + ranges[i][1]) / 2)) / diagonal);
  return [
    scene.coordinateAxes(),
    scene.lines(grid.flat().map((line) => line.map(place)), "mesh faint"),
    ...arms(scene, place(value), transpose(value).slice(0, -1), 0.4),
  ];
}

/**
 * @param {number} n 2 or 3
 * @param {boolean} [isPose] the matrices are [R t]
 * @returns {Picture<number[][]>}
 */
export function framePicture(n, isPose = false) {
  const caption = isPose
    ? "The pose, among the positions that the inputs' grid reaches."
    : "The turned axes, and their trails as one input varies.";
  const scene = new Scene(n, caption, legend([..."xyz".slice(0, n)].map((axis) => ({ label: `${axis} axis` }))));
  return {
    element: scene.element,
    needs: isPose ? "grid" : "sweep",
    draw: (slice) => scene.show(() => (isPose ? paintPose : paintRotation)(scene, slice)),
  };
}
