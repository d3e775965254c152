// Fits as they run: all of them, or the one that the address names.
import { fill, html } from "../dom.js";
import { jobCard } from "../panels/job.js";
import { hasEnded } from "../tangentd.js";
import { coalesced, emptyState, outlet, pageHeader, pager } from "../widgets.js";

const PAGE_SIZE = 20;
/** The daemon's largest page. */
const MOST_UNFINISHED = 1000;
const POLL_MILLISECONDS = { active: 500, idle: 2000 };

/**
 * The first page has every job that has not ended, however old, before those that have.
 * @param {import("../tangentd.js").Client} client
 * @param {string | undefined} after
 */
async function pageOfJobs(client, after) {
  const unfinished = after ? [] : (await client.jobs({ unfinished: true, limit: MOST_UNFINISHED })).jobs;
  const { jobs, next } = await client.jobs({ limit: PAGE_SIZE, after });
  // One may have begun or ended between the two replies.
  const all = [...new Map([...unfinished, ...jobs].map((status) => [status.id, status])).values()];
  const ended = all.filter(({ state }) => hasEnded(state)).sort((a, b) => b.created - a.created);
  return { jobs: [...(after ? [] : all.filter(({ state }) => !hasEnded(state))), ...ended], next };
}

/** @param {import("../main.js").Visit} visit */
export async function jobsView({ client, signal, subject, query }) {
  const after = query.get("after") ?? undefined;
  const [list, errors] = [html("div", { class: "stack" }), outlet()];
  /** @type {Map<string, ReturnType<typeof jobCard>>} */
  let cards = new Map();
  let isActive = false;

  async function load() {
    const { jobs, next } = subject
      ? { jobs: [await client.job(subject).status()], next: null }
      : await pageOfJobs(client, after);
    const isSameList = list.hasChildNodes() && String(jobs.map(({ id }) => id)) === String([...cards.keys()]);
    cards = new Map(jobs.map((status) =>
      [status.id, cards.get(status.id) ?? jobCard(client, status, Boolean(subject), refresh)]));
    for (const status of jobs) cards.get(status.id)?.update(status);
    isActive = jobs.some(({ state }) => !hasEnded(state));
    if (isSameList) return;
    const focused = document.activeElement;
    fill(list, [...cards.values()].map(({ element }) => element), pager("jobs", after, next), jobs.length === 0
      && emptyState("No jobs yet", html("a", { href: "#/fit" }, "Start a fit"), " and follow it here."));
    if (focused instanceof HTMLElement && list.contains(focused)) focused.focus({ preventScroll: true });
  }
  const refresh = coalesced(errors, load);

  function pollLater() {
    setTimeout(async () => {
      if (signal.aborted) return;
      if (!document.hidden) await refresh();
      pollLater();
    }, POLL_MILLISECONDS[isActive ? "active" : "idle"]);
  }

  await load();
  pollLater();
  return html("div", { class: "stack wide" },
    pageHeader(subject ? "Job" : "Jobs", "Each fit is a job, which goes on when you leave this page.",
      subject ? html("a", { href: "#/jobs" }, "All jobs") : html("a", { class: "button", href: "#/fit" }, "New fit")),
    errors, list);
}
