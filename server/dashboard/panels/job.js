// What one job says of itself: how it stands, how far it has come, and who works for it.
import { lineChart } from "../charts/lines.js";
import { fill, html } from "../dom.js";
import { evidenceNote } from "../evidence.js";
import { formatBound, formatCount, formatNumber, formatTime, formatTolerance } from "../format.js";
import { daemonTime, isReplica } from "../session.js";
import { hasEnded, TangentdError } from "../tangentd.js";
import { formatDuration } from "../times.js";
import { action, deferred, errorNotice, facts, note, outlet, table, warningNotices } from "../widgets.js";
import { crossValidationFacts } from "./quality.js";
import { workerSnippets } from "./snippets.js";

/** @import { JobStatus } from "../../../api/clients/js/types.js" */

/** Between a result and its next claim a worker holds nothing. Seconds. */
const PAUSE_OF_A_WORKER = 10;
const MOST_WORKERS_SHOWN = 12;

/** @param {number | null} seconds since the Unix epoch */
function ago(seconds) {
  return seconds === null ? "–" : `${formatDuration(daemonTime() - seconds)} ago`;
}

/** @param {JobStatus} status */
function lacksWorkers({ state, source, workers = [], runs, last_activity: active }) {
  return state === "sampling" && source === "sampled" && workers.length === 0
    && (runs === 0 || daemonTime() - active > PAUSE_OF_A_WORKER);
}

/**
 * @param {JobStatus} status
 * @returns {[string, string]} how it stands in words, and the kind of badge for that
 */
function standing(status) {
  const { state, source, converged, tolerance, evidence } = status;
  if (state === "sampling" && status.failures && status.runs === 0) return ["every run has failed", "caution"];
  if (lacksWorkers(status)) return ["waiting for a worker", "caution"];
  if (state === "running") return [source === "data" || source === "grid" ? "fitting" : "choosing its runs", state];
  if (state !== "done") return [state, state];
  if (converged === false) return [tolerance ? "tolerance not met" : "fell short", "caution"];
  return evidence === "none" ? ["done, with no bound", "caution"] : [state, state];
}

/**
 * No one knows how many runs a tolerance will take, so such a fit has no share that is done.
 * @param {JobStatus} status
 * @returns {{share?: number, label: string}}
 */
function headway({ source, runs, wanted, max_samples: budget, tolerance, progress }) {
  if (source === "data" || source === "grid") return { share: progress, label: "It has all its samples." };
  const planned = budget ?? runs + wanted;
  if (!tolerance && planned > 0) {
    return { share: runs / planned, label: `${formatCount(runs)} of ${formatCount(planned, "run")}.` };
  }
  const more = wanted > 0 ? `, and it waits for ${formatCount(wanted)} more` : "";
  return { label: `${formatCount(runs, "run")} so far${budget ? ` of at most ${formatCount(budget)}` : ""}${more}.` };
}

/** @param {JobStatus} status */
export function jobLine(status) {
  const [words, kind] = standing(status);
  return html("p", { class: "row" }, html("a", { class: "name", href: `#/jobs/${status.id}` }, status.name),
    html("span", { class: `badge ${kind}` }, words),
    html("span", { class: "note" }, `${headway(status).label} Last active ${ago(status.last_activity)}.`));
}

/** @param {JobStatus} status */
function convergenceChart({ history, tolerance, state, samples, runs, bound }) {
  const points = state === "done" && bound ? [...history, [samples, bound]] : history;
  return history.length > 0 && lineChart({
    title: "The estimate of the bound as runs come in",
    series: [{ label: "estimate", points: points.map(([count, estimate]) => [count - (samples - runs), estimate]) }],
    xLabel: "runs",
    yLabel: "bound, as estimated then",
    isLog: true,
    isDiscrete: true,
    level: tolerance ? { y: tolerance, label: "tolerance" } : undefined,
  });
}

/** @param {JobStatus} status */
function workerTable({ workers = [] }) {
  const rows = workers.slice(0, MOST_WORKERS_SHOWN).map(({ name, runs, last_activity: active }) =>
    [name ?? html("em", {}, "those without a name"), formatCount(runs), ago(active)]);
  return [
    rows.length > 0 && table(["Worker", "Runs in hand", "Last heard from"], rows, "compact workers"),
    workers.length > rows.length && note(`And ${formatCount(workers.length - rows.length)} more.`),
  ];
}

/**
 * @param {JobStatus} status
 * @param {boolean} inFull
 */
function jobFacts(status, inFull) {
  const { state, source, tolerance, estimate, evidence, error, workers = [] } = status;
  const isActive = !hasEnded(state);
  const { share, label } = headway(status);
  return html("div", { class: "stack" },
    isActive && html("div", { class: "headway" },
      share !== undefined && html("progress", { value: share, "aria-label": "Progress" }), html("p", {}, label)),
    facts([
      ["Samples", formatCount(status.samples)],
      tolerance !== null && ["Tolerance", formatTolerance(status)],
      state !== "done" && estimate !== null && ["Estimate so far", formatNumber(estimate, 2)],
      state === "done" && ["Error bound", formatBound(status.bound)],
      Boolean(status.chose_scales) && ["Scales chosen", String(status.scales?.join(", "))],
      state === "sampling" && ["Workers", workers.length ? formatCount(workers.length) : "none"],
      Boolean(status.failures) && ["Failed attempts", formatCount(status.failures)],
      ["Source", source],
      ["Started", formatTime(status.created)],
      isActive ? ["Last activity", ago(status.last_activity)] : ["Ended", formatTime(status.updated)],
    ]),
    workerTable(status),
    evidence && evidenceNote(evidence, "brief"),
    inFull && status.cross_validation && crossValidationFacts(status.cross_validation),
    error && errorNotice(new TangentdError(error)),
    warningNotices(status.warnings));
}

/**
 * A card whose controls outlive its updates, so that they keep the keyboard's focus.
 * @param {import("../tangentd.js").Client} client
 * @param {JobStatus} first
 * @param {boolean} isAlone on its page, so that it is shown in full even when it is done
 * @param {() => Promise<void>} refresh
 */
export function jobCard(client, first, isAlone, refresh) {
  const job = client.job(first.id);
  const [badge, body, errors] = [html("span", { role: "status" }), html("div", { class: "job-body" }), outlet()];
  const link = html("a", { class: "button" });
  let [shown, shownText, lackedWorkers] = [first, "", false];
  const toggle = async () => {
    await (hasEnded(shown.state) ? job.resume() : job.cancel());
    await refresh();
  };
  const button = html("button", { type: "button", onclick: action(errors, toggle) });
  const command = html("details", {}, html("summary", {}, "Start a worker"),
    html("div", { class: "stack" }, note("Run this wherever your simulation is, on as many machines as you like. "
      + "It is given the inputs as arguments, and prints the value."),
    deferred(isReplica(client).then((isSo) => workerSnippets(first.id, isSo)))));
  const element = html("section", { class: "card stack job" },
    html("header", { class: "row" }, html("h2", {}, html("a", { href: `#/jobs/${first.id}` }, first.name)), badge,
      html("span", { class: "spacer" }), button, link),
    errors, body, command);

  /** @param {JobStatus} status */
  function update(status) {
    const [words, kind] = standing(status);
    const text = JSON.stringify([status, words, hasEnded(status.state) || ago(status.last_activity)]);
    if (text === shownText) return;
    [shown, shownText] = [status, text];
    badge.className = `badge ${kind}`;
    if (badge.textContent !== words) badge.textContent = words;
    button.textContent = hasEnded(status.state) ? "Resume" : "Cancel";
    button.hidden = status.state === "done";
    link.hidden = !status.surrogate;
    link.href = `#/surrogates/${status.surrogate ?? ""}`;
    link.textContent = status.surrogate && `Open ${status.surrogate}`;
    if (lacksWorkers(status) && !lackedWorkers) command.open = true;
    lackedWorkers = lacksWorkers(status);
    command.hidden = status.source !== "sampled" || hasEnded(status.state);
    const inFull = isAlone || status.state !== "done";
    fill(body, jobFacts(status, inFull), inFull && convergenceChart(status));
  }
  return { element, update };
}
