// A view of the unit ball or disc. In three dimensions it turns by dragging or with the arrow keys.
import { circle, fill, html, polylines, svg, trackDrags } from "../dom.js";
import { clamp, dot, inSpace } from "../numeric.js";

/** @import { Leaf } from "../dom.js" */

const RADIUS = 150;
const HALF_WIDTH = 164;
const RADIANS_PER_PIXEL = 0.01;

/** @type {Record<string, number[]>} in pixels */
const KEY_DRAGS = { ArrowLeft: [-15, 0], ArrowRight: [15, 0], ArrowUp: [0, -15], ArrowDown: [0, 15] };

export class Scene {
  #azimuth = 0.6;
  #elevation = 0.4;
  #isSolid;
  #canvas;
  /** @type {() => Leaf[]} */
  #paint = () => [];
  /** @type {number[][]} the directions right, up and toward the viewer */
  #axes = [[1, 0, 0], [0, 1, 0], [0, 0, 1]];

  /**
   * @param {number} dimensions
   * @param {string} caption
   * @param {Leaf} [legend]
   */
  constructor(dimensions, caption, legend) {
    this.#isSolid = dimensions === 3;
    this.#canvas = svg("svg", {
      class: this.#isSolid ? "scene turnable" : "scene",
      viewBox: `${-HALF_WIDTH} ${-HALF_WIDTH} ${2 * HALF_WIDTH} ${2 * HALF_WIDTH}`,
      role: "img",
      "aria-label": caption,
      tabindex: this.#isSolid ? 0 : undefined,
    });
    this.element = html("figure", {}, this.#canvas, legend,
      html("figcaption", {}, caption, this.#isSolid && " Drag it, or use the arrow keys, to turn it."));
    if (this.#isSolid) this.#listen();
  }

  #listen() {
    let last = [0, 0];
    trackDrags(this.#canvas, ({ type, clientX, clientY }) => {
      if (type === "pointermove") this.#turn([clientX - last[0], clientY - last[1]]);
      last = [clientX, clientY];
    });
    this.#canvas.addEventListener("keydown", (event) => {
      if (!Object.hasOwn(KEY_DRAGS, event.key)) return;
      event.preventDefault();
      this.#turn(KEY_DRAGS[event.key]);
    });
  }

  /** @param {number[]} drag */
  #turn([right, down]) {
    this.#azimuth -= RADIANS_PER_PIXEL * right;
    this.#elevation = clamp(this.#elevation + RADIANS_PER_PIXEL * down, -Math.PI / 2, Math.PI / 2);
    this.show(this.#paint);
  }

  /**
   * Looks from nearly this direction; from slightly aside, depth shows better.
   * @param {number[]} direction
   */
  face([x, y, z]) {
    const across = Math.hypot(x, y);
    this.#azimuth = Math.atan2(y, x) + 0.25;
    this.#elevation = clamp(Math.atan2(z, across), -0.85, 0.85);
  }

  /** @param {() => Leaf[]} paint called again whenever the view turns */
  show(paint) {
    if (this.#isSolid) {
      const [cosine, sine] = [Math.cos(this.#azimuth), Math.sin(this.#azimuth)];
      const [level, height] = [Math.cos(this.#elevation), Math.sin(this.#elevation)];
      this.#axes = [
        [-sine, cosine, 0],
        [-height * cosine, -height * sine, level],
        [level * cosine, level * sine, height],
      ];
    }
    this.#paint = paint;
    fill(this.#canvas, paint());
  }

  /**
   * @param {number[]} point
   * @returns {number[]} its place in the drawing, then its depth, which is positive in front
   */
  project(point) {
    const [right, up, depth] = this.#axes.map((axis) => dot(axis, inSpace(point)));
    return [RADIUS * right, -RADIUS * up, depth];
  }

  /**
   * @param {number[][][]} lines
   * @param {string} className
   */
  lines(lines, className) {
    return polylines(lines.map((line) => line.map((point) => this.project(point))), className);
  }

  /**
   * As `lines`, but faint where they pass behind the centre.
   * @param {number[][][]} lines
   * @param {string} className
   */
  shadedLines(lines, className) {
    /** @type {number[][][][]} */
    const [front, back] = [[], []];
    for (const line of lines) {
      const points = line.map((point) => this.project(point));
      for (let i = 1, side = null; i < points.length; i++) {
        const next = points[i - 1][2] + points[i][2] >= 0 ? front : back;
        if (next !== side) next.push([points[i - 1]]);
        side = next;
        side[side.length - 1].push(points[i]);
      }
    }
    return svg("g", {}, polylines(back, `${className} behind`), polylines(front, className));
  }

  /** The outline of the unit ball. */
  ball() {
    return circle([0, 0], RADIUS, "ball");
  }

  /** The coordinate axes, named. */
  coordinateAxes() {
    const tips = [[1, 0, 0], [0, 1, 0], [0, 0, 1]].slice(0, this.#isSolid ? 3 : 2);
    const lines = tips.map((tip) => [tip.map((entry) => -entry), tip]);
    return svg("g", {}, this.lines(lines, "guide"), tips.map((tip, i) => {
      const [x, y] = this.project(tip.map((entry) => 1.05 * entry));
      return svg("text", { class: "middle", x, y: y + 3 }, "xyz"[i]);
    }));
  }
}
