// The first page: what tangentd does, shown on a live surrogate, and the list of all of them.
import { html } from "../dom.js";
import { evidenceGlossary, evidenceNote } from "../evidence.js";
import { formatBound, formatBox, formatCount, formatManifold } from "../format.js";
import { explorer } from "../panels/explorer.js";
import { card, emptyState, note, pageHeader, pager, table } from "../widgets.js";

/** @import { Description } from "../../../api/clients/js/types.js" */

const PAGE_SIZE = 50;
const LARGEST_FEATURED_VALUE = 10000;

/** @param {Description} description */
function surrogateLink({ name }) {
  return html("a", { class: "name", href: `#/surrogates/${encodeURIComponent(name)}` }, name);
}

/**
 * A sphere shows best what a manifold is.
 * @param {Description[]} surrogates
 */
function featured(surrogates) {
  return surrogates.find(({ manifold }) => manifold.type === "sphere" && manifold.n === 2)
    ?? surrogates.find((each) => each.value_size <= LARGEST_FEATURED_VALUE);
}

/** @param {Description[]} surrogates */
function surrogateTable(surrogates) {
  const rows = surrogates.map((each) => [
    surrogateLink(each),
    html("code", {}, formatManifold(each.manifold)),
    formatBox(each.domain, each.scales),
    each.versions.length > 1 ? `${each.versions.length}, newest @${each.version}` : "1",
    formatCount(each.samples),
    html("span", { class: "unbroken" }, formatBound(each.bound)),
    html("span", {}, evidenceNote(each.evidence, "brief"),
      each.converged === false && [" ", html("span", { class: "badge failed" }, "tolerance not met")]),
  ]);
  return table(["Name", "Manifold", "Domain", "Versions", "Samples", "Error bound", "Evidence"], rows, "folding");
}

/** @param {import("../main.js").Visit} visit */
export async function overviewView({ client, query }) {
  const after = query.get("after") ?? undefined;
  const { surrogates, next } = await client.surrogates({ limit: PAGE_SIZE, after, brief: true });
  const shown = after ? undefined : featured(surrogates);
  return html("div", { class: "stack wide" },
    pageHeader("Fast stand-ins for slow simulations",
      "tangentd fits a surrogate to a few runs of a simulation whose results are directions, rotations, subspaces or "
      + "covariances. Every answer stays on that manifold, and says how far off it may be.",
      html("a", { class: "button primary", href: "#/fit" }, "Fit a surrogate")),
    shown && html("section", { class: "card stack" }, explorer(client.surrogate(shown.surrogate), shown),
      note("This is ", surrogateLink(shown), ", evaluated live",
        shown.samples ? ` from a fit to ${formatCount(shown.samples, "sample")}.` : ".")),
    surrogates.length
      ? card("Surrogates", surrogateTable(surrogates), pager("surrogates", after, next),
        html("details", {}, html("summary", {}, "What the kinds of evidence mean"), evidenceGlossary()))
      : emptyState("No surrogates yet", html("a", { href: "#/fit" }, "Fit an example or a file of your own"),
        " to see one here."));
}
