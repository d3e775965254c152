// The controls that choose a point: a slider for each input, and a pad for two of them at once.
import { circle, fill, html, polylines, svg, trackDrags } from "../dom.js";
import { digitsFor, formatPlace, shorten } from "../format.js";
import { along, clamp, evenlySpaced, shareOf } from "../numeric.js";
import { parseInstant } from "../times.js";
import { field, select } from "../widgets.js";

/** @import { Side, Zoom } from "../sides.js" */

export const GRID_LINES = 17;
const SLIDER_STEPS = 200;
const PAD_SIZE = 170;
/** A name or a number that is longer takes a line of its own. */
const MOST_CHARACTERS_ABREAST = 10;

/**
 * A point inside the domain and off its centre, where symmetric functions are dull.
 * @param {Side[]} domain
 */
export function typicalPoint(domain) {
  return domain.map((side, i) => pointAt(side, i % 2 ? 0.375 : 0.75));
}

/**
 * @param {Side} side
 * @param {number} share
 * @returns {number} with no more digits than it needs
 */
function pointAt(side, share) {
  const [low, high] = side;
  const exact = along(side, share);
  return share > 0 && share < 1 ? clamp(Number(exact.toPrecision(digitsFor(side))), low, high) : exact;
}

/**
 * @param {Side} side
 * @param {number} x
 */
function broughtInto(side, x) {
  const [low, high] = side;
  const turns = side.scale === "periodic" && x !== high ? Math.floor(shareOf(side, x)) : 0;
  return clamp(x - turns * (high - low), low, high);
}

/**
 * Chooses the two inputs that a drawing spans. With one or two inputs there is nothing to choose.
 * @param {string[]} names
 * @param {() => void} onChange
 */
export function planeChooser(names, onChange) {
  const axes = names.slice(0, 2).map((_, i) => i);
  const options = names.map((name, i) => [String(i), name]);
  const menus = axes.map((_, slot) => select({
    onchange() {
      const chosen = Number(menus[slot].value);
      if (chosen === axes[1 - slot]) axes[1 - slot] = axes[slot];
      axes[slot] = chosen;
      menus.forEach((menu, i) => (menu.value = String(axes[i])));
      onChange();
    },
  }, options, String(slot)));
  const element = names.length > 2 && html("div", { class: "pair" }, field("Across", menus[0]), field("Up", menus[1]));
  return { axes, element };
}

/**
 * A time may be typed as a date or as its number.
 * @param {Side} side
 * @param {string} text
 */
function parsePlace({ timeUnit }, text) {
  const instant = timeUnit ? timeUnit * parseInstant(text) : NaN;
  return Number.isNaN(instant) && text.trim() ? Number(text) : instant;
}

export class Inputs {
  #names;
  #rows;
  #pad;
  /** @type {(() => void)[]} */
  #listeners = [];

  /**
   * @param {Zoom} zoom the sliders span what it shows
   * @param {string[]} names
   */
  constructor(zoom, names) {
    this.zoom = zoom;
    this.#names = names;
    this.x = typicalPoint(zoom.sides);
    const plane = planeChooser(names, () => this.#changed());
    this.axes = plane.axes;
    this.#rows = names.map((_, input) => this.#buildRow(input));
    this.#pad = names.length > 1 ? this.#buildPad() : null;
    this.element = html("div", { class: "stack" }, this.#pad, plane.element, this.#rows.map((row) => row.element),
      names.length === 1 && this.zoomControls(() => 0));
    zoom.onChange(() => {
      this.x = zoom.sides.map((side, i) => (this.#isShown(this.x[i], i) ? this.x[i] : pointAt(side, 0.5)));
      this.#changed();
    });
    this.#show();
  }

  /** @param {() => void} listener */
  onChange(listener) {
    this.#listeners.push(listener);
  }

  /** @param {() => number} input the one that they move */
  zoomControls(input) {
    return this.zoom.controls(input, () => this.x);
  }

  /** @param {number[]} x in the domain */
  moveTo(x) {
    this.x = [...x];
    if (x.every((entry, i) => this.#isShown(entry, i))) this.#changed();
    else this.zoom.reset();
  }

  /**
   * @param {number} x
   * @param {number} input
   */
  #isShown(x, input) {
    const [low, high] = this.zoom.sides[input];
    return low <= x && x <= high;
  }

  /** @param {number} input */
  #buildRow(input) {
    const [whole, name] = [this.zoom.whole[input], this.#names[input]];
    const slider = html("input", { type: "range", min: 0, max: SLIDER_STEPS, "aria-label": name });
    const box = html("input", {
      ...(whole.timeUnit ? { type: "text" } : { type: "number", step: "any" }), "aria-label": `${name}, exactly`,
    });
    const number = html("small");
    slider.addEventListener("input", () => {
      this.x[input] = pointAt(this.zoom.sides[input], slider.valueAsNumber / SLIDER_STEPS);
      this.#changed();
    });
    box.addEventListener("change", () => {
      const typed = parsePlace(whole, box.value);
      this.moveTo(this.x.map((x, i) => (i === input && Number.isFinite(typed) ? broughtInto(whole, typed) : x)));
    });
    const label = html("span", { title: name }, name, whole.timeUnit !== undefined && html("small", {}, " in UTC"));
    const element = html("div", { class: "slider" }, label, box, slider, whole.timeUnit !== undefined && number);
    return { slider, box, number, element };
  }

  /** The sliders do all that it does, so it is hidden from screen readers. */
  #buildPad() {
    const viewBox = `-22 -8 ${PAD_SIZE + 44} ${PAD_SIZE + 30}`;
    const pad = svg("svg", { class: "pad", viewBox, "aria-hidden": "true" });
    trackDrags(pad, (event) => {
      const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(pad.getScreenCTM()?.inverse());
      const shares = [x / PAD_SIZE, 1 - y / PAD_SIZE];
      this.axes.forEach((input, i) => (this.x[input] = pointAt(this.zoom.sides[input], shares[i])));
      this.#changed();
    });
    return pad;
  }

  #changed() {
    this.#show();
    for (const listener of this.#listeners) listener();
  }

  #show() {
    const shares = this.zoom.sides.map((side, input) => shareOf(side, this.x[input]));
    this.#rows.forEach(({ slider, box, number, element }, input) => {
      const [side, x] = [this.zoom.sides[input], this.x[input]];
      slider.valueAsNumber = SLIDER_STEPS * shares[input];
      box.value = slider.ariaValueText = side.timeUnit ? formatPlace(side, x, 1) : String(x);
      number.textContent = `sent as ${x}`;
      element.classList.toggle("long", Math.max(box.value.length, this.#names[input].length) > MOST_CHARACTERS_ABREAST);
    });
    if (!this.#pad) return;
    const [across, up] = this.axes;
    const stops = evenlySpaced([0, PAD_SIZE], GRID_LINES);
    fill(this.#pad,
      svg("rect", { class: "ball", width: PAD_SIZE, height: PAD_SIZE }),
      polylines(stops.map((y) => [[0, y], [PAD_SIZE, y]]), "mesh family0"),
      polylines(stops.map((x) => [[x, 0], [x, PAD_SIZE]]), "mesh family1"),
      svg("text", { class: "middle", x: PAD_SIZE / 2, y: PAD_SIZE + 17 }, shorten(this.#names[across], 22)),
      svg("text", { class: "middle", transform: `translate(-9 ${PAD_SIZE / 2}) rotate(-90)` },
        shorten(this.#names[up], 22)),
      circle([PAD_SIZE * shares[across], PAD_SIZE * (1 - shares[up])], 6, "marker"));
  }
}
