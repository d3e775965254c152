// The pieces that every view is made of.
import { fill, html } from "./dom.js";
import { TangentdError } from "./tangentd.js";

/** @import { Child } from "./dom.js" */

/**
 * @param {string} title
 * @param {Child} lead
 * @param {Child[]} actions
 */
export function pageHeader(title, lead, ...actions) {
  return html("header", { class: "page-header" },
    html("div", {}, html("h1", {}, title), html("p", { class: "lead" }, lead)),
    actions.length > 0 && html("div", { class: "row" }, ...actions));
}

/**
 * @param {string} title
 * @param {Child[]} content
 */
export function card(title, ...content) {
  return html("section", { class: "card stack" }, html("h2", {}, title), ...content);
}

/** @param {Child[]} content */
export function note(...content) {
  return html("p", { class: "note" }, ...content);
}

/**
 * The daemon's messages and its OpenAPI document mark `code` as Markdown does.
 * @param {string} [text]
 */
export function prose(text = "") {
  return text.split(/`([^`]+)`/).map((piece, i) => (i % 2 ? html("code", {}, piece) : piece));
}

export function loading() {
  return html("p", { class: "loading", role: "status" }, "Loading…");
}

/**
 * @param {string} title
 * @param {Child[]} advice
 */
export function emptyState(title, ...advice) {
  return html("div", { class: "empty" }, html("h2", {}, title), html("p", {}, ...advice));
}

/** @param {unknown} error */
export function errorNotice(error) {
  const message = error instanceof Error ? error.message : String(error);
  const culprit = error instanceof TangentdError && error.field && !message.startsWith(error.field) && error.field;
  return html("p", { class: "notice error", role: "alert" },
    culprit && [html("code", {}, culprit), ": "], prose(message));
}

/** @param {string[]} warnings */
export function warningNotices(warnings) {
  return [...new Set(warnings)].map((warning) => html("p", { class: "notice warning" }, prose(String(warning))));
}

/**
 * A name that must not push the rest of its table out of sight.
 * @param {string} name
 */
export function clipped(name) {
  return html("span", { class: "clipped", title: name }, name);
}

/**
 * A place that says it is loading until its content, or the reason there is none, arrives.
 * @param {Promise<Child>} content
 */
export function deferred(content) {
  const place = html("div", { class: "stack" }, loading());
  content.catch(errorNotice).then((child) => fill(place, child));
  return place;
}

/** A place for the outcome of an action. It is hidden while empty. */
export function outlet() {
  return html("div", { class: "outlet stack" });
}

/**
 * Makes a listener that runs one action at a time, and shows its failure.
 * @param {HTMLElement} errors
 * @param {() => Promise<unknown>} perform
 * @returns {(event: Event) => Promise<void>}
 */
export function action(errors, perform) {
  return async (event) => {
    event.preventDefault();
    const source = /** @type {HTMLElement} */ (event.currentTarget);
    // Disabling the control instead would take the keyboard's focus from it.
    if (source.ariaBusy) return;
    source.ariaBusy = "true";
    fill(errors);
    await perform().catch((error) => fill(errors, errorNotice(error)));
    source.ariaBusy = null;
  };
}

/**
 * Makes a task safe to ask for at any rate: one run at a time, and always one after the last request.
 * @param {HTMLElement} errors
 * @param {() => Promise<unknown>} task
 */
export function coalesced(errors, task) {
  let isRunning = false;
  let isWanted = false;
  return async () => {
    isWanted = true;
    if (isRunning) return;
    isRunning = true;
    while (isWanted) {
      isWanted = false;
      await task().then(() => fill(errors), (error) => fill(errors, errorNotice(error)));
    }
    isRunning = false;
  };
}

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {Child} [hint]
 */
export function field(label, control, hint) {
  return html("label", { class: "field" }, html("span", {}, label), control, hint && html("small", {}, hint));
}

/**
 * @param {import("./dom.js").Attributes} attributes
 * @param {string[][]} options each a value and its label
 * @param {string} [chosen]
 */
export function select(attributes, options, chosen) {
  return html("select", attributes,
    options.map(([value, label = value]) => html("option", { value, selected: value === chosen }, label)));
}

/** @param {([string, Child] | false | undefined)[]} entries */
export function facts(entries) {
  return html("dl", { class: "facts" },
    entries.map((entry) => entry && html("div", {}, html("dt", {}, entry[0]), html("dd", {}, entry[1]))));
}

/**
 * @param {Child[]} headings
 * @param {Child[][]} rows
 * @param {string} [className] "folding" makes a block of each row on a narrow screen
 */
export function table(headings, rows, className) {
  const labels = headings.map((heading) => (heading instanceof Node ? heading.textContent : String(heading)) ?? "");
  return html("div", { class: "scroller" }, html("table", { class: className },
    html("thead", {}, html("tr", {}, headings.map((heading) => html("th", { scope: "col" }, heading)))),
    html("tbody", {}, rows.map((row) =>
      html("tr", {}, row.map((cell, i) => html("td", { "data-label": labels[i] }, cell)))))));
}

/** @param {string} text */
export function codeBlock(text) {
  return html("pre", { tabindex: 0 }, html("code", {}, text));
}

/**
 * Buttons that each show one panel.
 * @param {Record<string, () => Child>} panels by label
 */
export function switcher(panels) {
  const place = html("div", { class: "stack" });
  const buttons = Object.entries(panels).map(([label, build]) => {
    /** @type {Child} */
    let panel;
    const onclick = () => {
      for (const button of buttons) button.ariaPressed = String(button.textContent === label);
      fill(place, (panel ??= build()));
    };
    return html("button", { type: "button", onclick }, label);
  });
  buttons[0].click();
  return html("div", { class: "stack" }, html("div", { class: "switcher", role: "group" }, buttons), place);
}

/**
 * @param {string} section
 * @param {string | undefined} after where this page began
 * @param {string | null} next
 */
export function pager(section, after, next) {
  return Boolean(after || next) && html("p", { class: "row" },
    after && html("a", { href: `#/${section}` }, "First page"),
    next && html("a", { href: `#/${section}?after=${encodeURIComponent(next)}` }, "Next page"));
}

/**
 * Asks in a modal dialog.
 * @param {string} title
 * @param {string} agreement the label of the button that agrees
 * @param {Child[]} content
 * @returns {Promise<boolean>}
 */
export function ask(title, agreement, ...content) {
  return new Promise((resolve) => {
    /** @param {boolean} agreed */
    const answer = (agreed) => {
      dialog.close();
      dialog.remove();
      resolve(agreed);
    };
    const form = html("form", { class: "stack" }, html("h2", {}, title), ...content, html("div", { class: "row end" },
      html("button", { type: "button", onclick: () => answer(false) }, "Cancel"),
      html("button", { class: "primary" }, agreement)));
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      answer(true);
    });
    const dialog = html("dialog", { "aria-label": title, onclose: () => answer(false) }, form);
    document.body.append(dialog);
    dialog.showModal();
  });
}
