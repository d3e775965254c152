// A bound as the daemon reports it: the figure, what it rests on, and how it comes about.
import { html } from "../dom.js";
import { evidenceNote } from "../evidence.js";
import { formatBound, formatCount, formatNumber } from "../format.js";
import { facts, note } from "../widgets.js";

/** @import { Bound } from "../../../api/clients/js/types.js" */

/** @type {Record<keyof Bound["parts"], string>} */
const PARTS = {
  interpolation: "what the polynomial misses between samples",
  truncation: "what compression dropped",
  rounding: "floating-point arithmetic",
  input: "errors in the samples themselves",
};

/**
 * @param {number | null | undefined} bound
 * @param {string} quantity what it bounds
 */
export function boundFigure(bound, quantity) {
  const [figure, link] = typeof bound === "number" ? [formatBound(bound), "is the bound on"] : ["No bound", "on"];
  return html("div", {}, html("div", { class: "figure" }, figure), note(`${link} ${quantity}`));
}

/** @param {Bound} report */
export function boundSummary(report) {
  const { bound, evidence, measured } = report;
  return [
    boundFigure(bound, "the distance from the true value, along the manifold"),
    evidenceNote(evidence, "full"),
    facts([
      ["Tangent error ε", formatNumber(report.epsilon)],
      ["Reach σ", formatNumber(report.sigma)],
      ["Least curvature H", formatNumber(report.curvature)],
      ["Condition", formatNumber(report.condition)],
      ["The paper's theorem", formatBound(report.theorem)],
      ["Its simpler form", formatBound(report.theorem_simplified)],
      measured && [`Worst of ${formatCount(measured.points, "check")}`, formatNumber(measured.max)],
    ]),
  ];
}

/** @param {Bound} report */
export function epsilonParts({ parts }) {
  const names = /** @type {(keyof Bound["parts"])[]} */ (Object.keys(PARTS));
  const total = names.reduce((sum, name) => sum + (parts[name] ?? 0), 0);
  // While one part is unknown, so are the others' shares.
  const hasShares = total > 0 && names.every((name) => parts[name] !== null);
  return html("div", { class: "parts" }, names.map((name) => html("div", {},
    html("span", {}, html("strong", {}, name), " ", html("small", {}, PARTS[name])),
    html("span", {}, parts[name] === null ? "unknown" : formatNumber(parts[name], 2)),
    html("progress", { value: hasShares ? (parts[name] ?? 0) / total : 0, "aria-label": `Share of ${name} in ε` }))));
}
