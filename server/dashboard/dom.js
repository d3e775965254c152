// Builds elements. Strings always become text nodes, so nothing a user wrote is ever read as markup.

/** @typedef {Node | string | false | null | undefined} Leaf */
/** @typedef {Leaf | Leaf[]} Child */
/** @typedef {Record<string, string | number | boolean | undefined | ((event: any) => unknown)>} Attributes */

/**
 * Replaces an element's children, leaving out those that are false or absent.
 * @param {Element} element
 * @param {Child[]} children
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flat().filter((child) => typeof child === "string" || child instanceof Node));
}

/**
 * @param {Element} element
 * @param {Attributes} attributes a function is a listener, as in `onclick`
 */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name.slice("on".length), value);
    else if (value !== undefined && value !== false) element.setAttribute(name, value === true ? "" : String(value));
  }
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function html(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  setAttributes(element, attributes);
  fill(element, ...children);
  return element;
}

/**
 * @template {keyof SVGElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes
 * @param {Child[]} children
 */
export function svg(tag, attributes = {}, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  setAttributes(element, attributes);
  fill(element, ...children);
  return element;
}

/**
 * @param {number[][][]} lines each a list of [x, y]
 * @param {string} className
 */
export function polylines(lines, className) {
  const data = lines.map((line) => line.map(([x, y], i) => `${i ? "L" : "M"}${x.toFixed(2)} ${y.toFixed(2)}`).join(""));
  return svg("path", { class: className, d: data.join("") });
}

/**
 * One element for thousands of dots: each is a line of no length, with round ends.
 * @param {number[][]} places
 * @param {string} className
 */
export function dots(places, className) {
  return polylines(places.map((place) => [place, place]), className);
}

/**
 * @param {number[]} centre
 * @param {number} radius
 * @param {string} className
 */
export function circle([x, y], radius, className) {
  return svg("circle", { class: className, cx: x.toFixed(1), cy: y.toFixed(1), r: radius });
}

/**
 * Calls `onDrag` when a pointer goes down on the element, and as it moves until it is lifted.
 * @param {SVGElement} element
 * @param {(event: PointerEvent) => void} onDrag
 */
export function trackDrags(element, onDrag) {
  element.addEventListener("pointerdown", (event) => {
    element.setPointerCapture(event.pointerId);
    onDrag(event);
  });
  element.addEventListener("pointermove", (event) => element.hasPointerCapture(event.pointerId) && onDrag(event));
}
