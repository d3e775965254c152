// The bound's formulas, with no surrogate: from ε to the bound, back again, or from a function's smoothness.
import { fill, html } from "../dom.js";
import { evidenceGlossary } from "../evidence.js";
import { formatNumber } from "../format.js";
import { boundSummary } from "../panels/bound.js";
import { card, coalesced, field, note, outlet, pageHeader, switcher, warningNotices } from "../widgets.js";

/** @import { BoundFormulas } from "../../../api/clients/js/types.js" */
/** @import { Client } from "../tangentd.js" */

/** For each of the request's keys: its label, its first value and a hint. */
const FIELDS = {
  epsilon: ["Tangent error ε", "1e-6", "The fit's largest error in the tangent space."],
  target: ["Target", "1e-6", "The largest error you accept on the manifold."],
  rho: ["Ellipse ρ", "3, 3", "For each input, a Bernstein ellipse inside which the function is analytic."],
  magnitude: ["Magnitude", "1, 1", "For each input, the function's largest size on that ellipse."],
  nodes: ["Nodes", "16, 16", "Chebyshev nodes for each input."],
  sigma: ["Reach σ", "2", "How far the values lie from the base point."],
  curvature: ["Least curvature H", "-1", "0 for rotations and subspaces, −0.5 for spd, −1 for hyperbolic space."],
  eta: ["Inverse's error η", "", "How far the retraction's inverse is from the logarithm."],
  zeta: ["Retraction's error ζ", "", "How far the retraction is from the exponential."],
  lebesgue: ["Lebesgue constant", "", "How much the fit can amplify errors in its samples."],
};

/** @typedef {keyof typeof FIELDS} Key */

/** @type {Key[]} */
const RETRACTION_KEYS = ["eta", "zeta", "lebesgue"];

/** @param {Key} key */
function numberField(key) {
  const [label, value, hint] = FIELDS[key];
  return field(label, html("input", { name: key, value, autocomplete: "off", spellcheck: "false" }), hint);
}

/**
 * @param {FormData} form
 * @param {Key} key
 */
function readNumbers(form, key) {
  const text = String(form.get(key)).trim();
  const numbers = text.replaceAll("−", "-").split(/[\s,]+/).filter(Boolean).map(Number);
  if (numbers.length === 0 || !numbers.every(Number.isFinite)) {
    throw new Error(`${FIELDS[key][0]} takes a number${text && `, not "${text}"`}.`);
  }
  return numbers;
}

/**
 * @param {FormData} form
 * @returns {BoundFormulas}
 */
function readRequest(form) {
  /** @param {Key} key */
  const one = (key) => {
    const numbers = readNumbers(form, key);
    if (numbers.length > 1) throw new Error(`${FIELDS[key][0]} takes one number, with a point for decimals.`);
    return numbers[0];
  };
  /** @param {Key} key */
  const perInput = (key) => {
    const numbers = readNumbers(form, key);
    return numbers.length > 1 ? numbers : numbers[0];
  };
  return {
    sigma: one("sigma"),
    curvature: one("curvature"),
    ...(form.has("epsilon") && { epsilon: one("epsilon") }),
    ...(form.has("target") && { target: one("target") }),
    ...(form.has("rho") && {
      analytic: { rho: perInput("rho"), magnitude: perInput("magnitude") },
      nodes: perInput("nodes"),
    }),
    ...(RETRACTION_KEYS.some((key) => form.get(key)) && {
      retraction: { eta: one("eta"), zeta: one("zeta"), lebesgue: one("lebesgue") },
    }),
  };
}

/**
 * @param {Client} client
 * @param {Key[]} keys those that tell this question from the others
 */
function calculator(client, keys) {
  const [result, errors] = [outlet(), outlet()];
  result.ariaLive = "polite";
  const refresh = coalesced(errors, async () => {
    try {
      const report = await client.bound(readRequest(new FormData(form)));
      const answer = keys.includes("target") && html("div", {},
        html("div", { class: "figure" }, `ε = ${formatNumber(report.epsilon, 4)}`),
        note("is the largest tangent error that meets the target. With it,"));
      fill(result, answer, boundSummary(report), warningNotices(report.warnings));
    } catch (error) {
      fill(result);
      throw error;
    }
  });
  const form = html("form", { class: "stack", oninput: refresh },
    keys.map(numberField), numberField("sigma"), numberField("curvature"),
    html("details", {}, html("summary", {}, "With a retraction in place of the exponential"),
      html("div", { class: "stack" }, RETRACTION_KEYS.map(numberField))));
  refresh();
  return html("div", { class: "columns" }, card("What you know", form), card("What follows", errors, result));
}

/** @param {import("../main.js").Visit} visit */
export async function calculatorView({ client }) {
  return html("div", { class: "stack wide" },
    pageHeader("Bound calculator", "A surrogate is fitted in a flat tangent space. Negative curvature stretches its "
      + "error on the way back to the manifold; this says by how much."),
    switcher({
      "From ε": () => calculator(client, ["epsilon"]),
      "For a target": () => calculator(client, ["target"]),
      "From smoothness": () => calculator(client, ["rho", "magnitude", "nodes"]),
    }),
    card("What the kinds of evidence mean", evidenceGlossary()));
}
