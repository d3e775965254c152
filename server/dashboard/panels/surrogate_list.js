// All the surrogates in a table that can be searched and sorted. The address remembers both.
import { fill, html } from "../dom.js";
import { evidenceBadge } from "../evidence.js";
import { formatBound, formatBox, formatCount, formatManifold, formatTime } from "../format.js";
import { inputNames, sidesOf } from "../sides.js";
import { formatDuration, formatInstant } from "../times.js";
import { note, table } from "../widgets.js";

/** @import { Description } from "../../../api/clients/js/types.js" */

/**
 * @typedef {object} Column
 * @property {string} heading
 * @property {(description: Description) => import("../dom.js").Child} cell
 * @property {(description: Description) => string | number} key to sort by
 */

const ROWS_AT_A_TIME = 100;
const EVIDENCE_ORDER = ["given", "analytic", "validated", "estimated", "none"];
const MOST_SIDES_SHOWN = 2;
const collator = new Intl.Collator("en", { numeric: true });

/**
 * @param {string} text
 * @param {RegExp} places where a line may break
 */
function breakable(text, places) {
  return text.split(places).flatMap((word) => [word, html("wbr")]);
}

/** @param {Description} description */
export function surrogateLink({ name }) {
  return html("a", { class: "name", title: name, href: `#/surrogates/${encodeURIComponent(name)}` },
    breakable(name, /(?<=[_.-])/));
}

/** @param {Description} description */
function domainCell(description) {
  const sides = sidesOf(description);
  const box = formatBox(sides);
  const [[low, high], unit] = [sides[0], sides.length === 1 && sides[0].timeUnit];
  if (unit && high - low >= unit) {
    const day = html("span", { class: "unbroken" }, formatInstant(low / unit, 0).split(" ")[0]);
    return html("span", { title: box }, `${formatDuration((high - low) / unit)} from `, day);
  }
  const isLong = sides.length > MOST_SIDES_SHOWN && box.includes(" × ");
  return html("span", { title: box }, isLong ? formatCount(sides.length, "input") : box.replaceAll("\u00a0", " "));
}

/** @type {Record<string, Column>} */
const COLUMNS = {
  name: { heading: "Name", cell: surrogateLink, key: ({ name }) => name },
  manifold: {
    heading: "Manifold",
    cell: ({ manifold }) => html("code", {}, breakable(formatManifold(manifold), /(?<=\()(?=\D)/)),
    key: ({ manifold }) => formatManifold(manifold),
  },
  domain: { heading: "Domain", cell: domainCell, key: ({ domain }) => domain.length },
  versions: {
    heading: "Versions",
    cell: ({ versions }) => formatCount(versions.length),
    key: ({ versions }) => versions.length,
  },
  samples: { heading: "Samples", cell: ({ samples }) => formatCount(samples), key: ({ samples }) => samples ?? 0 },
  bound: {
    heading: "Error bound",
    cell: ({ bound }) => html("span", { class: "unbroken" }, formatBound(bound)),
    key: ({ bound }) => bound ?? Number.MAX_VALUE,
  },
  evidence: {
    heading: "Evidence",
    cell: ({ evidence, tolerance, converged }) => html("span", {}, evidenceBadge(evidence),
      Boolean(tolerance) && !converged && [" ", html("span", { class: "badge caution" }, "tolerance not met")]),
    key: ({ evidence }) => EVIDENCE_ORDER.indexOf(evidence),
  },
  fitted: {
    heading: "Fitted",
    cell({ created }) {
      const [day, time = ""] = formatTime(created).split(" ");
      return html("span", {}, html("span", { class: "unbroken" }, day), " ", html("small", {}, time));
    },
    key: ({ created }) => -created || 0,
  },
};

/** @param {Description} description */
function searchedText(description) {
  const { name, manifold, evidence, source } = description;
  return [name, formatManifold(manifold), evidence, source, ...inputNames(description)].join(" ").toLowerCase();
}

/**
 * @param {Description[]} surrogates
 * @param {URLSearchParams} query
 */
export function surrogateList(surrogates, query) {
  const asked = query.get("sort") ?? "";
  let [sort, isReversed] = [Object.hasOwn(COLUMNS, asked) ? asked : "name", query.has("reversed")];
  let limit = ROWS_AT_A_TIME;
  const texts = new Map(surrogates.map((each) => [each, searchedText(each)]));
  const search = html("input", {
    type: "search", value: query.get("search") ?? "", placeholder: "Name, manifold or input", "aria-label": "Search",
    oninput: () => change(),
  });
  const [place, tally] = [html("div", { class: "stack" }), html("span", { class: "note", role: "status" })];
  const headings = Object.entries(COLUMNS).map(([key, { heading }]) => html("button", {
    type: "button",
    class: "sorter",
    onclick({ currentTarget }) {
      [sort, isReversed] = [key, sort === key && !isReversed];
      change();
      currentTarget.focus();
    },
  }, heading));

  function matches() {
    const words = search.value.toLowerCase().split(/\s+/);
    const { key } = COLUMNS[sort];
    return surrogates.filter((each) => words.every((word) => texts.get(each)?.includes(word)))
      .map((each) => ({ each, by: key(each) }))
      .sort(({ by: a }, { by: b }) => (isReversed ? -1 : 1)
        * (typeof a === "string" ? collator.compare(a, String(b)) : a - Number(b)))
      .map(({ each }) => each);
  }

  function show() {
    const found = matches();
    const rows = found.slice(0, limit).map((each) => Object.values(COLUMNS).map(({ cell }) => cell(each)));
    const more = () => {
      limit += ROWS_AT_A_TIME;
      show();
    };
    fill(place, found.length ? table(headings, rows, "folding surrogates") : note("No surrogate matches."),
      found.length > limit
        && html("div", { class: "row" }, html("button", { type: "button", onclick: more }, "Show more")));
    // The newest come first, which is a descending order of dates.
    const order = isReversed !== (sort === "fitted") ? "descending" : "ascending";
    headings[Object.keys(COLUMNS).indexOf(sort)].parentElement?.setAttribute("aria-sort", order);
    fill(tally, found.length < surrogates.length && `${formatCount(found.length)} of `,
      formatCount(surrogates.length, "surrogate"));
  }

  function change() {
    const kept = new URLSearchParams({ search: search.value, sort, ...(isReversed && { reversed: "" }) });
    history.replaceState(null, "", `#/surrogates?${kept}`);
    show();
  }

  show();
  return [html("div", { class: "row" }, search, tally), place];
}
