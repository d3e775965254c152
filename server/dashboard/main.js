// Shows the view that the address names, and stops the one before it.
import { html } from "./dom.js";
import { connect, isReplica } from "./session.js";
import { calculatorView } from "./views/calculator.js";
import { compareView } from "./views/compare.js";
import { fitView } from "./views/fit.js";
import { jobsView } from "./views/jobs.js";
import { overviewView } from "./views/overview.js";
import { referenceView } from "./views/reference.js";
import { surrogateView } from "./views/surrogate.js";
import { emptyState, errorNotice, loading } from "./widgets.js";

/**
 * What a view gets, for an address of the form #/SECTION/SUBJECT?QUERY.
 * @typedef {object} Visit
 * @property {import("./tangentd.js").Client} client
 * @property {AbortSignal} signal fires when the reader leaves, and ends the client's requests
 * @property {string} subject
 * @property {URLSearchParams} query
 */

/** @type {Map<string, (visit: Visit) => Promise<HTMLElement>>} */
const VIEWS = new Map([
  ["surrogates", (visit) => (visit.subject ? surrogateView(visit) : overviewView(visit))],
  ["compare", compareView],
  ["jobs", jobsView],
  ["fit", fitView],
  ["bounds", calculatorView],
  ["api", referenceView],
]);

const main = /** @type {HTMLElement} */ (document.querySelector("main"));
const replicaNotice = /** @type {HTMLElement} */ (document.getElementById("replica"));
let current = new AbortController();

/** @param {string} section */
function markSection(section) {
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === `#/${section}` ? "page" : null;
  }
}

/** @param {AbortSignal} signal */
async function buildView(signal) {
  const [path, query] = location.hash.replace(/^#\/?/, "").split("?");
  const [section, subject = ""] = (path || "surrogates").split("/");
  markSection(section === "compare" ? "surrogates" : section);
  const view = VIEWS.get(section);
  if (!view) return emptyState("There is no such page", html("a", { href: "#/" }, "See the surrogates"));
  const client = connect(signal);
  isReplica(client).then((isSo) => (replicaNotice.hidden = !isSo));
  return view({ client, signal, subject: decodeURIComponent(subject), query: new URLSearchParams(query) });
}

/** @param {unknown} error */
function failureView(error) {
  const retry = html("button", { type: "button", onclick: navigate }, "Try again");
  return html("div", { class: "stack" }, html("h1", {}, "This page could not be shown"), errorNotice(error),
    html("div", { class: "row" }, retry, html("a", { href: "#/" }, "See the surrogates")));
}

async function navigate() {
  current.abort();
  current = new AbortController();
  const { signal } = current;
  main.replaceChildren(loading());
  const view = await buildView(signal).catch(failureView);
  if (signal.aborted) return;
  main.replaceChildren(view);
  document.title = `${main.querySelector("h1, h2")?.textContent} · tangentd`;
}

addEventListener("hashchange", () => {
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  navigate();
});
navigate();
