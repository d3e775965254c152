// Two versions side by side: what each rests on, their answers at one point, and how far apart they are.
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { evidenceBadge } from "../evidence.js";
import {
  formatBound, formatBox, formatCount, formatManifold, formatNumber, formatTime, formatTolerance,
} from "../format.js";
import { along, evenlySpaced } from "../numeric.js";
import { liveAnswer } from "../panels/explorer.js";
import { Inputs } from "../panels/inputs.js";
import { sensitivityCard } from "../panels/sensitivity.js";
import { evaluateFlat, varied } from "../sampling.js";
import { givenEntryName, givenName, inputNames, sidesOf, withEnds, Zoom } from "../sides.js";
import {
  card, coalesced, deferred, facts, note, outlet, pageHeader, select, table, warningNotices,
} from "../widgets.js";

/** @import { Description } from "../../../api/clients/js/types.js" */
/** @import { Child } from "../dom.js" */
/** @import { Side } from "../sides.js" */
/** @import { Client } from "../tangentd.js" */

/** The values go back to the daemon as JSON, so large ones are compared at fewer points. */
const [MOST_POINTS, FEWEST_POINTS, MOST_NUMBERS] = [500, 5, 1e5];

/** @type {[string, (description: Description) => Child][]} */
const FACTS = [
  ["Fitted", ({ created }) => formatTime(created)],
  ["Manifold", ({ manifold }) => html("code", {}, formatManifold(manifold))],
  ["Domain", (description) => formatBox(sidesOf(description))],
  ["Samples", ({ samples, source }) => `${formatCount(samples)}${source ? ` (${source})` : ""}`],
  ["Error bound", ({ bound, evidence }) => [formatBound(bound), " ", evidenceBadge(evidence)]],
  ["Tolerance", formatTolerance],
  ["Cross-validated error (RMS)", ({ cross_validation: summary }) => formatNumber(summary?.rms)],
  ["Patches", ({ patches }) => formatCount(patches)],
  ["Coefficients", ({ coefficients }) => formatCount(coefficients)],
  ["Warnings", ({ warnings }) => (warnings?.length ? warningNotices([warnings].flat()) : "none")],
];

/**
 * @param {Description[]} pair
 * @param {(description: Description, index: number) => string | undefined} nameOf
 * @param {number} count
 */
function namesDiffer(pair, nameOf, count) {
  return Array.from({ length: count }, (_, i) => pair.map((each) => nameOf(each, i)))
    .some(([first, second]) => first && second && first !== second);
}

/**
 * @param {Description[]} pair
 * @returns {Side[] | string} the part of their domains that they share, or why their answers cannot be compared
 */
function sharedDomain(pair) {
  const [first, second] = pair;
  if (JSON.stringify(first.manifold) !== JSON.stringify(second.manifold)) return "Their manifolds differ";
  if (first.domain.length !== second.domain.length || namesDiffer(pair, givenName, first.domain.length)) {
    return "Their inputs differ in number, names or order";
  }
  if (namesDiffer(pair, givenEntryName, first.value_size)) return "Their values' columns differ in names or order";
  const sides = sidesOf(second).map((side, i) => {
    const shared = withEnds(side, [Math.max(side[0], first.domain[i][0]), Math.min(side[1], first.domain[i][1])]);
    // Part of a period does not wrap.
    const isCut = side.scale === "periodic"
      && (first.scales[i] !== "periodic" || String(first.domain[i]) !== String(side));
    return Object.assign(shared, isCut && { scale: "linear" });
  });
  return sides.every(([low, high]) => low < high) ? sides : "Their domains do not overlap";
}

/**
 * Multiples of the powers of a generalised golden ratio, which fill a box evenly in any number of inputs.
 * @param {Side[]} sides
 * @param {number} count
 */
function spreadPoints(sides, count) {
  let ratio = 2;
  for (let step = 0; step < 40; step++) ratio = (1 + ratio) ** (1 / (sides.length + 1));
  return Array.from({ length: count }, (_, row) =>
    sides.map((side, i) => along(side, (0.5 + row / ratio ** (i + 1)) % 1)));
}

/**
 * @param {Client} client
 * @param {Description[]} pair
 * @param {number[][]} points
 */
async function differences(client, pair, points) {
  const answers = await Promise.all(pair.map(({ surrogate }) => evaluateFlat(client.surrogate(surrogate), points)));
  const distances = await client.distances(pair[0].manifold, answers[0].values, answers[1].values, { onWarning() {} });
  return { distances: distances.map((distance) => distance ?? Infinity), bounds: answers.map(({ bounds }) => bounds) };
}

/** @param {Awaited<ReturnType<typeof differences>>} found */
function differenceSummary({ distances, bounds }) {
  const conflicts = distances.filter((distance, i) => distance > bounds[0][i] + bounds[1][i]).length;
  return [
    facts([
      ["Typical (RMS)", formatNumber(Math.hypot(...distances) / Math.sqrt(distances.length))],
      [`Largest, of ${formatCount(distances.length, "point")}`, formatNumber(Math.max(...distances))],
    ]),
    distances.includes(Infinity) && note("Some of their answers have no distance: no path on the manifold joins them."),
    ...warningNotices(conflicts ? [`At ${formatCount(conflicts)} of these points they differ by more than their two `
      + "bounds together. Either the simulation has changed, or one of the bounds fails there."] : []),
  ];
}

/**
 * @param {Client} client
 * @param {Description[]} pair
 * @param {Side[]} domain
 */
function answerCards(client, pair, domain) {
  const names = inputNames(pair[1]);
  const inputs = new Inputs(new Zoom(domain), names);
  const answers = pair.map((each) => liveAnswer(client.surrogate(each.surrogate), each, inputs));
  const count = Math.max(Math.min(MOST_POINTS, Math.floor(MOST_NUMBERS / pair[0].value_size)), FEWEST_POINTS);
  const [distance, chart, errors] = [html("div", { class: "distance" }), html("div"), outlet()];
  const refresh = coalesced(errors, async () => {
    const [x, [across]] = [[...inputs.x], inputs.axes];
    const side = inputs.zoom.sides[across];
    const positions = evenlySpaced(side, count);
    const [{ distances, bounds }] = await Promise.all([
      differences(client, pair, [x, ...varied(x, across, positions)]), ...answers.map(({ update }) => update()),
    ]);
    const curve = (/** @type {number[]} */ heights) => positions.map((position, i) => [position, heights[1 + i]]);
    fill(distance, html("div", { class: "figure" }, formatNumber(distances[0])),
      note("is the distance between them here"));
    fill(chart, lineChart({
      title: "The distance between them, and their bounds", xLabel: names[across], xSide: side, isLog: true,
      isWide: true,
      series: [{ label: "distance", points: curve(distances) },
        ...pair.map(({ surrogate }, i) => ({ label: `bound of ${surrogate}`, points: curve(bounds[i]) }))],
      onSpan: (from, to) => inputs.zoom.show(across, from, to),
    }));
  });
  inputs.onChange(refresh);
  refresh();
  return [
    card("At one point", errors, html("div", { class: "comparison" },
      html("div", { class: "stack" }, distance, inputs.element),
      answers.map(({ picture, bound, value }, i) =>
        html("div", { class: "stack picture" }, html("h3", {}, pair[i].surrogate), picture, bound, value)))),
    card("How far apart they are", note("Over their shared domain, and along one input through the point above."),
      deferred(differences(client, pair, spreadPoints(domain, count)).then(differenceSummary)),
      domain.length > 1 && inputs.zoomControls(() => inputs.axes[0]), chart),
  ];
}

/** @param {Description[]} pair */
function versionMenus(pair) {
  /** @type {HTMLSelectElement[]} */
  const menus = pair.map(({ name, version, versions }, i) => select({
    "aria-label": i ? "Second version" : "First version",
    onchange: () => (location.hash = `#/compare/${menus[0].value}?with=${menus[1].value}`),
  }, versions.map((each) => [`${name}@${each}`, `Version ${each}`]).reverse(), `${name}@${version}`));
  return menus;
}

/** @param {import("../main.js").Visit} visit */
export async function compareView({ client, subject, query }) {
  const references = [subject, query.get("with") ?? subject.split("@")[0]];
  const pair = await Promise.all(references.map((reference) => client.surrogate(reference).describe()));
  const domain = sharedDomain(pair);
  const links = pair.map(({ surrogate }) => html("a", { href: `#/surrogates/${surrogate}` }, surrogate));
  return html("div", { class: "stack wide" },
    pageHeader(pair.map(({ surrogate }) => surrogate).join(" and "), "Two versions, side by side.", versionMenus(pair)),
    html("section", { class: "card" },
      table(["", ...links], FACTS.map(([label, write]) => [label, ...pair.map(write)]), "versions")),
    typeof domain === "string" ? warningNotices([`${domain}, so their answers cannot be compared.`])
      : answerCards(client, pair, domain),
    pair.every((each) => each.domain.length > 1) && html("div", { class: "columns" }, pair.map((each) =>
      sensitivityCard(client.surrogate(each.surrogate), each, `Which inputs matter to ${each.surrogate}`))));
}
