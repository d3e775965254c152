// How good a surrogate is: its bound, its cross-validation, and whether its coefficients have died away.
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { formatBound, formatBox, formatNumber } from "../format.js";
import { inputNames, sidesOf, withEnds } from "../sides.js";
import { card, coalesced, facts, field, loading, note, outlet, select } from "../widgets.js";
import { boundSummary, epsilonParts } from "./bound.js";

/** @import { Bound, CrossValidation, Description, Patch } from "../../../api/clients/js/types.js" */
/** @import { Surrogate } from "../tangentd.js" */

/** Each patch comes with its base point, so pages hold about this many numbers. */
const NUMBERS_IN_A_PAGE = 1e6;

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 */
export async function allPatches(surrogate, description) {
  const limit = Math.ceil(NUMBERS_IN_A_PAGE / description.value_size);
  let { patches, next } = await surrogate.patches({ limit });
  while (next) {
    const page = await surrogate.patches({ limit, after: next });
    [patches, next] = [patches.concat(page.patches), page.next];
  }
  return patches;
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Patch[]} patches
 */
export function spectraCards(surrogate, description, patches) {
  const names = inputNames(description);
  const worst = patches.reduce((a, b) => ((b.bound ?? Infinity) > (a.bound ?? Infinity) ? b : a));
  const [decayPlace, singularPlace, errors] = [html("div", {}, loading()), html("div", {}, loading()), outlet()];
  const refresh = coalesced(errors, async () => {
    const spectra = await surrogate.spectra({ patch: Number(menu.value) }).finally(() => {
      fill(decayPlace);
      fill(singularPlace);
    });
    const style = { isLog: true, isDiscrete: true };
    const decay = spectra.decay.map((sizes, i) => ({ label: names[i], points: sizes.map((size, k) => [k, size]) }));
    const singular = [{ label: "singular value", points: spectra.singular_values.map((size, i) => [i + 1, size]) }];
    fill(decayPlace, lineChart({ ...style, title: "Coefficient decay", series: decay, xLabel: "degree" }));
    fill(singularPlace, lineChart({ ...style, title: "Singular values", series: singular, xLabel: "direction" }));
  });
  const sides = sidesOf(description);
  const options = patches.map(({ index, box, bound }) =>
    [String(index), `${formatBox(box.map((ends, i) => withEnds(sides[i], ends)))}: ${formatBound(bound)}`]);
  const menu = select({ name: "patch", onchange: refresh }, options, String(worst.index));
  refresh();
  return [
    card("Coefficient decay", note("For each input. A steady fall means the function is smooth and well sampled."),
      patches.length > 1 && field("Patch, and its bound", menu), errors, decayPlace),
    card("Singular values", note("How much of the output lies along each direction that was kept",
      patches.length > 1 ? ", in the same patch." : "."), singularPlace),
  ];
}

/** @param {CrossValidation} summary */
export function crossValidationFacts(summary) {
  return facts([
    ["Typical error (RMS)", formatNumber(summary.rms)],
    ["99% are within", formatNumber(summary.percentile_99)],
    ["Largest", formatNumber(summary.max)],
    ["Noise in the data", formatNumber(summary.noise)],
  ]);
}

/** @param {Bound} report */
export function boundCards(report) {
  return html("div", { class: "columns" },
    card("Error bound for the whole domain", boundSummary(report)),
    card("The parts of ε", note("The fit is a polynomial in a tangent space, and ε is its error there. "
      + "Curvature turns ε into the bound."), epsilonParts(report)));
}
