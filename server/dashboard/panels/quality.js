// How good a surrogate is: its bound, where the error lies, and whether its coefficients have died away.
import { cellCentres, domainMap } from "../charts/domain_map.js";
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { formatBound, formatBox, formatCount, formatNumber, inputNames } from "../format.js";
import { along, sidesOf } from "../numeric.js";
import { card, coalesced, deferred, facts, field, loading, note, outlet, select } from "../widgets.js";
import { boundSummary, epsilonParts } from "./bound.js";
import { planeChooser } from "./inputs.js";

/** @import { Bound, CrossValidation, Description, Patch } from "../../../api/clients/js/types.js" */
/** @import { Surrogate } from "../tangentd.js" */

/** A batch brings each point's value along with its bound, so past this size bounds are asked for one by one. */
const LARGEST_BATCHED_VALUE = 1000;
/** Cells along a side of the map, for one input and for two. */
const RESOLUTIONS = { batched: [400, 32], single: [64, 8] };
/** Each patch comes with its base point, so pages hold about this many numbers. */
const NUMBERS_IN_A_PAGE = 1e6;

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 */
async function allPatches(surrogate, description) {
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
 * @param {number[][]} points
 * @param {boolean} isBatched
 */
async function boundsAt(surrogate, points, isBatched) {
  if (!isBatched) return Promise.all(points.map(async (x) => (await surrogate.bound({ x })).bound ?? NaN));
  const data = Float64Array.from(points.flat());
  const { bounds = [] } = await surrogate.evaluateBatch({ shape: [points.length, points[0].length], data }, {
    bound: true,
  });
  return Array.from(bounds);
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Patch[]} patches
 */
function mapCard(surrogate, description, patches) {
  const domain = sidesOf(description);
  const names = inputNames(description);
  const centre = domain.map((side) => along(side, 0.5));
  const isBatched = description.value_size <= LARGEST_BATCHED_VALUE;
  const [place, errors] = [html("div", {}, loading()), outlet()];
  const refresh = coalesced(errors, async () => {
    const axes = [...plane.axes];
    const sides = axes.map((input) => domain[input]);
    const resolution = RESOLUTIONS[isBatched ? "batched" : "single"][axes.length - 1];
    const points = cellCentres(sides, resolution).map((cell) => centre.map((x, i) => cell[axes.indexOf(i)] ?? x));
    const boxes = patches
      .filter(({ box }) => box.every(([low, high], i) => axes.includes(i) || (low <= centre[i] && centre[i] < high)))
      .map(({ box }) => axes.map((input) => box[input]));
    const bounds = await boundsAt(surrogate, points, isBatched).finally(() => fill(place));
    fill(place, domainMap({ sides, names: axes.map((input) => names[input]), resolution, bounds, boxes }));
  });
  const plane = planeChooser(names, refresh);
  refresh();
  return card("The bound over the domain",
    note(patches.length === 1 ? "One patch covers it." : `Lines mark the ${formatCount(patches.length)} patches.`,
      description.evidence === "none" && " Where it is blank, there is no bound.",
      domain.length > 2 && " This slice holds the other inputs at their midpoints."),
    plane.element, errors, place);
}

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Patch[]} patches
 */
function spectraCards(surrogate, description, patches) {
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
  const options = patches.map(({ index, box, bound }) => [String(index), `${formatBox(box)}: ${formatBound(bound)}`]);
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

/**
 * @param {Surrogate} surrogate
 * @param {Description} description
 * @param {Bound} report
 */
export function quality(surrogate, description, report) {
  const crossValidation = description.cross_validation;
  return [
    html("div", { class: "columns" },
      card("Error bound for the whole domain", boundSummary(report)),
      card("The parts of ε", note("The fit is a polynomial in a tangent space, and ε is its error there. "
        + "Curvature turns ε into the bound."), epsilonParts(report))),
    crossValidation && card("Cross-validation",
      note("Errors on samples that were left out in turn."), crossValidationFacts(crossValidation)),
    deferred(allPatches(surrogate, description).then((patches) => html("div", { class: "columns three" },
      mapCard(surrogate, description, patches), spectraCards(surrogate, description, patches)))),
  ];
}
