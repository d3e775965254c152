// One surrogate: try it, judge it, use it, export it or delete it.
import { html } from "../dom.js";
import { formatBox, formatCount, formatManifold, formatTime, formatTolerance } from "../format.js";
import { boundMapCard } from "../panels/bound_map.js";
import { explorer } from "../panels/explorer.js";
import { Inputs } from "../panels/inputs.js";
import { allPatches, boundCards, spectraCards } from "../panels/quality.js";
import { sampleCards } from "../panels/samples.js";
import { sensitivityCard } from "../panels/sensitivity.js";
import { snippets } from "../panels/snippets.js";
import { inputNames, sidesOf, Zoom } from "../sides.js";
import {
  action, ask, card, codeBlock, deferred, facts, field, outlet, pageHeader, select, warningNotices,
} from "../widgets.js";

/** @import { Description } from "../../../api/clients/js/types.js" */
/** @import { Client, Surrogate } from "../tangentd.js" */

/** @param {Description} description */
function versionMenu({ name, version, versions }) {
  const options = versions.map((each) => [String(each), `Version ${each}`]).reverse();
  const menu = select({ "aria-label": "Version" }, options, String(version));
  menu.addEventListener("change", () => (location.hash = `#/surrogates/${name}@${menu.value}`));
  return versions.length > 1 && menu;
}

/**
 * With the version before it, or for the first with the next.
 * @param {Description} description
 */
function compareLink({ name, version, versions }) {
  const place = Math.max(versions.indexOf(version), 1);
  const href = `#/compare/${name}@${versions[place - 1]}?with=${name}@${versions[place]}`;
  return versions.length > 1 && html("a", { class: "button", href }, "Compare");
}

/** @param {Surrogate} surrogate */
async function download(surrogate) {
  const href = URL.createObjectURL(new Blob([/** @type {BlobPart} */ (await surrogate.export())]));
  html("a", { href, download: `${surrogate.reference}.tangent` }).click();
  // The browser reads it after the click has returned.
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/**
 * @param {Client} client
 * @param {Description} description
 */
async function confirmAndDelete(client, { surrogate, name, versions }) {
  const scope = select({}, [[surrogate, `Only ${surrogate}`], [name, `All ${versions.length} versions`]]);
  const warning = html("p", {}, "Its samples go with it. This cannot be undone.");
  if (!(await ask(`Delete ${surrogate}?`, "Delete", warning, versions.length > 1 && field("Delete", scope)))) return;
  await client.surrogate(scope.value).delete();
  location.hash = "#/surrogates";
}

/** @param {Description} description */
function details(description) {
  const { source, tolerance, patches, metadata } = description;
  const ofLargest = patches > 1 ? ", largest patch" : "";
  return card("Details",
    facts([
      ["Fitted", formatTime(description.created)],
      source && ["Source", String(source)],
      Boolean(tolerance) && ["Tolerance", formatTolerance(description)],
      ["Chart", description.chart],
      ["Patches", formatCount(patches)],
      ["Coefficients", formatCount(description.coefficients)],
      [`Form${ofLargest}`, description.form],
      [`Nodes${ofLargest}`, description.nodes.join(" × ")],
      [`Ranks${ofLargest}`, description.ranks.join(" × ")],
    ]),
    Object.keys(metadata ?? {}).length > 0
      && html("div", { class: "stack metadata" },
        html("h3", {}, "Metadata"), codeBlock(JSON.stringify(metadata, null, 2))));
}

/** @param {import("../main.js").Visit} visit */
export async function surrogateView({ client, subject }) {
  const description = await client.surrogate(subject).describe();
  // Keeping to one version, so that a new fit cannot change half of the page.
  const surrogate = client.surrogate(description.surrogate);
  const report = await surrogate.bound();
  const errors = outlet();
  const remove = action(errors, () => confirmAndDelete(client, description));
  const zoom = new Zoom(sidesOf(description));
  const inputs = new Inputs(zoom, inputNames(description));
  const [samples, sampleErrors] = sampleCards(surrogate, description, inputs);
  const patches = allPatches(surrogate, description);
  const boundMap = deferred(patches.then((all) => boundMapCard(surrogate, description, zoom, all)));
  const hasOneInput = description.domain.length === 1;
  return html("div", { class: "stack wide" },
    pageHeader(description.surrogate,
      [`From ${formatBox(zoom.whole)} to `,
        html("code", {}, formatManifold(description.manifold)),
        description.samples ? `, fitted to ${formatCount(description.samples, "sample")}.` : ".",
        JSON.stringify(description.manifold).includes('"degrees"') && " Errors in its angles are in radians."],
      versionMenu(description), compareLink(description),
      html("button", { type: "button", onclick: action(errors, () => download(surrogate)) }, "Export"),
      html("button", { type: "button", class: "danger", onclick: remove }, "Delete")),
    errors,
    warningNotices([description.warnings ?? [], report.warnings].flat()),
    html("section", { class: "card" }, explorer(surrogate, description, inputs)),
    boundCards(report),
    !hasOneInput && html("div", { class: "columns" }, sensitivityCard(surrogate, description), boundMap),
    samples, hasOneInput && boundMap, sampleErrors,
    deferred(patches.then((all) =>
      html("div", { class: "columns spectra" }, spectraCards(surrogate, description, all)))),
    html("div", { class: "columns" }, card("Use it", snippets(description)), details(description)));
}
