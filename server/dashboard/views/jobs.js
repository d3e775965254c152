// Fits as they run: all of them, or the one that the address names.
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { evidenceNote } from "../evidence.js";
import { formatBound, formatCount, formatNumber, formatTime, quoteForShell } from "../format.js";
import { crossValidationFacts } from "../panels/quality.js";
import { DAEMON_URL } from "../session.js";
import { hasEnded, TangentdError } from "../tangentd.js";
import {
  action, coalesced, emptyState, errorNotice, facts, note, outlet, pageHeader, pager, warningNotices,
} from "../widgets.js";

/** @import { JobStatus } from "../../../api/clients/js/types.js" */
/** @import { Client } from "../tangentd.js" */

const PAGE_SIZE = 20;
const POLL_MILLISECONDS = { active: 500, idle: 2000 };

/** @param {JobStatus} status */
function convergenceChart({ history, tolerance, state, samples, bound }) {
  const points = state === "done" && bound ? [...history, [samples, bound]] : history;
  return history.length > 0 && lineChart({
    title: "The error estimate as samples come in",
    series: [{ label: "estimate", points }],
    xLabel: "samples",
    yLabel: "error estimate",
    isLog: true,
    isDiscrete: true,
    level: tolerance ? { y: tolerance, label: "tolerance" } : undefined,
  });
}

/** @param {JobStatus} status */
function jobFacts(status) {
  const { id, state, source, tolerance, estimate, evidence, error } = status;
  const isActive = !hasEnded(state);
  return html("div", { class: "stack" },
    isActive && html("progress", { value: status.progress, "aria-label": "Progress" }),
    facts([
      ["Samples", formatCount(status.samples)],
      isActive && status.wanted > 0 && ["Wanted now", formatCount(status.wanted)],
      tolerance !== null && ["Tolerance", formatNumber(tolerance) + (status.converged === false ? ", not met" : "")],
      state !== "done" && estimate !== null && ["Error estimate", formatNumber(estimate, 2)],
      state === "done" && ["Error bound", formatBound(status.bound)],
      Boolean(status.chose_scales) && ["Scales chosen", String(status.scales?.join(", "))],
      ["Source", source],
      ["Started", formatTime(status.created)],
    ]),
    evidence && evidenceNote(evidence, "brief"),
    status.cross_validation && crossValidationFacts(status.cross_validation),
    state === "sampling" && source === "sampled"
      && note("Workers run the simulation for it: ",
        html("code", {}, `tangentd work ${id} --url ${quoteForShell(DAEMON_URL)} --command ./simulate`)),
    error && errorNotice(new TangentdError(error)),
    warningNotices(status.warnings));
}

/**
 * A card whose controls outlive its updates, so that they keep the keyboard's focus.
 * @param {Client} client
 * @param {JobStatus} first
 * @param {() => Promise<void>} refresh
 */
function jobCard(client, first, refresh) {
  const job = client.job(first.id);
  const [badge, body, errors] = [html("span", { role: "status" }), html("div", { class: "job-body" }), outlet()];
  const link = html("a", { class: "button" });
  let shown = first;
  const toggle = async () => {
    await (hasEnded(shown.state) ? job.resume() : job.cancel());
    await refresh();
  };
  const button = html("button", { type: "button", onclick: action(errors, toggle) });
  const element = html("section", { class: "card stack job" },
    html("header", { class: "row" }, html("h2", {}, html("a", { href: `#/jobs/${first.id}` }, first.name)), badge,
      html("span", { class: "spacer" }), button, link),
    errors, body);

  /** @param {JobStatus} status */
  function update(status) {
    if (body.hasChildNodes() && JSON.stringify(status) === JSON.stringify(shown)) return;
    shown = status;
    badge.className = `badge ${status.state}`;
    if (badge.textContent !== status.state) badge.textContent = status.state;
    button.textContent = hasEnded(status.state) ? "Resume" : "Cancel";
    button.hidden = status.state === "done";
    link.hidden = !status.surrogate;
    link.href = `#/surrogates/${status.surrogate ?? ""}`;
    link.textContent = status.surrogate && `Open ${status.surrogate}`;
    fill(body, jobFacts(status), convergenceChart(status));
  }
  return { element, update };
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
      : await client.jobs({ limit: PAGE_SIZE, after });
    const isSameList = list.hasChildNodes() && String(jobs.map(({ id }) => id)) === String([...cards.keys()]);
    cards = new Map(jobs.map((status) => [status.id, cards.get(status.id) ?? jobCard(client, status, refresh)]));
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
