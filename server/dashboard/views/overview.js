// The first page: the fits under way, and the list of all surrogates. A newcomer also gets one to try.
import { html } from "../dom.js";
import { evidenceGlossary } from "../evidence.js";
import { formatCount } from "../format.js";
import { explorer } from "../panels/explorer.js";
import { Inputs } from "../panels/inputs.js";
import { jobLine } from "../panels/job.js";
import { surrogateLink, surrogateList } from "../panels/surrogate_list.js";
import { inputNames, sidesOf, Zoom } from "../sides.js";
import { card, emptyState, note, pageHeader } from "../widgets.js";

/** @import { Description } from "../../../api/clients/js/types.js" */
/** @import { Client } from "../tangentd.js" */

/** The daemon's largest. */
const PAGE_SIZE = 1000;
const LARGEST_FEATURED_VALUE = 10000;
/** With more surrogates than this, the reader has come for the list. */
const MOST_FOR_A_NEWCOMER = 8;
const MOST_JOBS_SHOWN = 5;

/** @param {Client} client */
async function allSurrogates(client) {
  let { surrogates, next } = await client.surrogates({ limit: PAGE_SIZE, brief: true });
  while (next) {
    const page = await client.surrogates({ limit: PAGE_SIZE, brief: true, after: next });
    [surrogates, next] = [surrogates.concat(page.surrogates), page.next];
  }
  return surrogates;
}

/**
 * A sphere shows best what a manifold is.
 * @param {Client} client
 * @param {Description[]} surrogates
 */
function featuredCard(client, surrogates) {
  const shown = surrogates.find(({ manifold }) => manifold.type === "sphere" && manifold.n === 2)
    ?? surrogates.find((each) => each.value_size <= LARGEST_FEATURED_VALUE);
  return shown && html("section", { class: "card stack" },
    explorer(client.surrogate(shown.surrogate), shown, new Inputs(new Zoom(sidesOf(shown)), inputNames(shown))),
    note("This is ", surrogateLink(shown), ", evaluated live",
      shown.samples ? ` from a fit to ${formatCount(shown.samples, "sample")}.` : "."));
}

/** @param {import("../main.js").Visit} visit */
export async function overviewView({ client, query }) {
  const surrogates = await allSurrogates(client);
  // A replica whose primary is down still lists what it holds, but no jobs.
  const { jobs, next } = await client.with({ retries: 0 }).jobs({ unfinished: true, limit: MOST_JOBS_SHOWN })
    .catch(() => ({ jobs: [], next: null }));
  return html("div", { class: "stack wide" },
    pageHeader("Fast stand-ins for slow simulations",
      "tangentd fits a surrogate to a few runs of a simulation whose results are directions, rotations, subspaces or "
      + "covariances. Every answer stays on that manifold, and says how far off it may be.",
      html("a", { class: "button primary", href: "#/fit" }, "Fit a surrogate")),
    jobs.length > 0 && card("Under way", jobs.map(jobLine), next && html("a", { href: "#/jobs" }, "And more")),
    surrogates.length <= MOST_FOR_A_NEWCOMER && featuredCard(client, surrogates),
    surrogates.length
      ? card("Surrogates", surrogateList(surrogates, query),
        html("details", {}, html("summary", {}, "What the kinds of evidence mean"), evidenceGlossary()))
      : emptyState("No surrogates yet", html("a", { href: "#/fit" }, "Fit an example or a file of your own"),
        " to see one here."));
}
