// What a bound rests on, in plain words. Only the step from ε to the bound is ever proven here.
import { html } from "./dom.js";

/** @import { Evidence } from "../../api/clients/js/types.js" */

/** @type {Record<Evidence, {brief: string, full: string}>} */
const MEANINGS = {
  given: {
    brief: "holds if the ε you gave is right",
    full: "You supplied ε, the error of the fit in the tangent space. The bound follows from it by a theorem, and is "
      + "as reliable as that figure.",
  },
  analytic: {
    brief: "holds if the smoothness you stated is right",
    full: "You stated how smooth the function is. The bound follows from that by theorems, and is as reliable as that "
      + "statement.",
  },
  validated: {
    brief: "checked on fresh samples",
    full: "An estimate that held on at least 30 samples which the fit never saw. It is not a guarantee: a narrow "
      + "feature can lie between any samples.",
  },
  estimated: {
    brief: "judged from the fit's own samples",
    full: "An estimate from how fast the coefficients fall, or from cross-validation, which fresh samples have not "
      + "confirmed. It is not a guarantee.",
  },
  none: {
    brief: "the samples support no bound",
    full: "The samples do not show that the function is resolved, so there is no bound and the values may be far off. "
      + "Fit with more samples.",
  },
};

/** @param {Evidence} evidence */
export function evidenceBadge(evidence) {
  return html("span", { class: `badge ${evidence}`, title: MEANINGS[evidence].full }, evidence);
}

/**
 * @param {Evidence} evidence
 * @param {"brief" | "full"} length
 */
export function evidenceNote(evidence, length) {
  return html("span", { class: "evidence" }, evidenceBadge(evidence), " ", MEANINGS[evidence][length]);
}

export function evidenceGlossary() {
  const kinds = /** @type {Evidence[]} */ (Object.keys(MEANINGS));
  return html("dl", { class: "glossary" },
    kinds.flatMap((kind) => [html("dt", {}, evidenceBadge(kind)), html("dd", {}, MEANINGS[kind].full)]));
}
