// Which inputs matter: the Sobol indices of POST /statistics, as bars.
import { fill, html } from "../dom.js";
import { formatManifold, formatNumber } from "../format.js";
import { clamp } from "../numeric.js";
import { entryName, inputNames } from "../sides.js";
import { card, clipped, coalesced, field, loading, note, outlet, select, table, warningNotices } from "../widgets.js";

/** @import { Description, Statistics } from "../../../api/clients/js/types.js" */

/** Of the indices. A bar does not show less. */
const SAMPLING_ERROR = 0.01;
const LEAST_SHOWN = 0.001;
/** Larger values may take the daemon seconds, so they wait for a button. */
const LARGEST_UNASKED_VALUE = 100;
const MOST_PARTS_IN_A_MENU = 64;

/** @param {number | null} share */
function percent(share) {
  return share === null ? "–" : `${(100 * clamp(share, 0, Infinity)).toFixed(1)}%`;
}

/**
 * @param {string[]} names
 * @param {Statistics} statistics
 */
function indexTable(names, { first_order: alone, total, sampling_error: errors, spread, distributions, warnings }) {
  const bar = (/** @type {number | null} */ share, /** @type {string} */ kind) =>
    html("progress", { class: kind, value: clamp(share ?? 0, 0, 1), "aria-hidden": "true" });
  const order = names.map((_, i) => i).sort((a, b) => (total[b] ?? 0) - (total[a] ?? 0));
  const doubt = Math.max(LEAST_SHOWN, ...[...errors.total, ...errors.first_order].map(Number));
  const byDecades = names.filter((_, i) => distributions[i].type === "log_uniform");
  return [
    table(["Input", "Alone", "In all", ""], order.map((i) => [clipped(names[i]), percent(alone[i]), percent(total[i]),
      html("div", { class: "bars" }, bar(total[i], "in-all"), bar(alone[i], "alone"))]), "compact indices"),
    note("The inputs are drawn uniformly from their intervals",
      byDecades.length ? `, but log-uniformly for ${byDecades.join(", ")}. ` : ". ",
      `The values spread by ${formatNumber(spread)} around their mean. `,
      `The shares are estimates from sampling the surrogate, to ${percent(doubt)}.`),
    ...warningNotices(warnings),
  ];
}

/** @param {Description} description */
function partNames(description) {
  const { type, n = 0, factors = [] } = description.manifold;
  const names = type === "euclidean" && n <= MOST_PARTS_IN_A_MENU
    ? Array.from({ length: n }, (_, i) => entryName(description, i))
    : factors.slice(0, MOST_PARTS_IN_A_MENU).map((factor, i) => `${i + 1}: ${formatManifold(factor)}`);
  return names.length > 1 ? names : [];
}

/**
 * @param {import("../tangentd.js").Surrogate} surrogate
 * @param {Description} description
 * @param {string} [title]
 */
export function sensitivityCard(surrogate, description, title = "Which inputs matter") {
  const [place, errors, parts] = [html("div", { class: "stack" }), outlet(), partNames(description)];
  const refresh = coalesced(errors, async () => {
    fill(place, loading());
    const options = { tolerance: SAMPLING_ERROR, part: menu.value ? Number(menu.value) : undefined, onWarning() {} };
    fill(place, indexTable(inputNames(description), await surrogate.statistics(options).finally(() => fill(place))));
  });
  const menu = select({ name: "part", onchange: refresh },
    [["", "the whole value"], ...parts.map((name, i) => [String(i), name])]);
  if (description.value_size <= LARGEST_UNASKED_VALUE) refresh();
  else fill(place, html("div", { class: "row" }, html("button", { type: "button", onclick: refresh }, "Work it out")));
  return card(title,
    note("Each input's share of the variance: alone, and in all, which adds what it does together with others. "
      + "One that is small in all can be fixed."),
    parts.length > 0 && html("div", { class: "row controls" }, field("Of", menu)), errors, place);
}
