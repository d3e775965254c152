// A fit from one table, or from a file of points and one of values; or the import of an exported surrogate.
import { fill, html } from "../dom.js";
import { formatCount } from "../format.js";
import { wordsOf } from "../names.js";
import { columnPicker } from "./columns.js";
import { manifoldField } from "./manifold_field.js";
import { action, card, coalesced, field, loading, note, outlet } from "../widgets.js";
import { dropZone } from "./drop_zone.js";
import { aimFields, nameField, submitAndFollow, submitRow } from "./fields.js";

/** @import { ManifoldType, Preview } from "../../../api/clients/js/types.js" */
/** @import { Client } from "../tangentd.js" */

/** An exported file has this after the 8 bytes of its header's length. */
const EXPORT_MARK = '{"__metadata__"';
/**
 * What a word in a file's name says for its being the points. Both files may be of one design.
 * @type {[RegExp, number][]}
 */
const SIGNS_OF_POINTS = [[/^(in|inputs?|x)$/, 2], [/^(out|outputs?|results?|responses?|y)$/, -2],
  [/^(points?|param\w*|designs?|doe)$/, 1], [/^values?$/, -1]];
const TOLERANCE_HINT = "A distance on the manifold. With no more runs, only 99% of the rows need be within it.";

/** @param {File} file */
function nameFor(file) {
  const stem = file.name.replace(/(@\d+)?\.[^.]*$/, "");
  return stem.replace(/[^\w.-]+/g, "-").replace(/^[_.-]+/, "").slice(0, 128) || "data";
}

/** @param {File} file */
function isWorkbook(file) {
  return /\.xls[xm]$/i.test(file.name);
}

/** @param {File} file */
async function isExport(file) {
  return file.name.endsWith(".tangent") || (await file.slice(8, 8 + EXPORT_MARK.length).text()) === EXPORT_MARK;
}

/**
 * @param {Client} client
 * @param {File} file
 */
function importForm(client, file) {
  const [name, errors] = [nameField(nameFor(file)), outlet()];
  const onsubmit = action(errors, async () => {
    location.hash = `#/surrogates/${(await client.import(name.input.value, file)).reference}`;
  });
  return html("form", { class: "stack", id: "file-form", onsubmit },
    note("This is an exported surrogate. It is stored as it is, and needs no fit."),
    html("div", { class: "fields" }, name.element), errors, submitRow("Import it"));
}

/** @param {Preview[]} previews of one table, or of points and of values */
function checkShapes(previews) {
  const [first, second] = previews;
  if (!second && (first.shape.length !== 2 || first.columns.length < 2)) {
    throw new Error(`This file's shape is [${first.shape.join(", ")}], so it cannot hold both inputs and values. `
      + "Add the other file beside it, or choose a table with at least two numeric columns.");
  }
  // A bare list of values is cut into rows by the daemon.
  if (second && second.shape.length > 1 && first.shape[0] !== second.shape[0]) {
    const [points, values] = previews.map(({ shape }) => formatCount(shape[0], "row"));
    throw new Error(`The points have ${points}, and the values ${values}.`);
  }
}

/**
 * @param {Client} client
 * @param {ManifoldType[]} types
 * @param {File[]} files one table, or points and values
 * @param {string} sheet of a workbook; empty for the first
 */
async function fitForm(client, types, files, sheet) {
  const previews = await Promise.all(files.map((file) =>
    client.preview(file, sheet && isWorkbook(file) ? { sheet } : undefined)));
  checkShapes(previews);
  const isPair = files.length > 1;
  const manifold = manifoldField(types);
  const matchManifold = () => manifold.fitTo(ofValues.chosen("values"));
  const ofPoints = columnPicker(previews[0], isPair ? ["points"] : ["points", "values"], matchManifold);
  const ofValues = isPair ? columnPicker(previews[1], ["values"], matchManifold) : ofPoints;
  matchManifold();
  const [name, aim, errors] = [nameField(nameFor(files[files.length - 1])), aimFields(TOLERANCE_HINT), outlet()];
  const [interpolate, skipInvalid, moreRuns] = ["interpolate", "skip_invalid", "more_runs"]
    .map((key) => html("input", { name: key, type: "checkbox" }));
  aim.budget.hidden = true;
  moreRuns.addEventListener("change", () => (aim.budget.hidden = !moreRuns.checked));
  const onsubmit = action(errors, async () => {
    const [points, values] = [ofPoints.chosen("points"), ofValues.chosen("values")];
    await submitAndFollow(client, {
      name: name.input.value,
      manifold: manifold.manifold(),
      ...aim.spec(moreRuns.checked),
      more_runs: moreRuns.checked || undefined,
      interpolate: interpolate.checked || undefined,
      skip_invalid: skipInvalid.checked,
      columns: { points: points.indices, values: values.indices },
      inputs: points.areNamed && points.count === points.names.length ? points.names : undefined,
      table: { sheet: sheet || undefined, as_previewed: true },
    }, isPair ? { points: files[0], values: files[1] } : { table: files[0] });
  });
  return html("form", { class: "stack", id: "file-form", onsubmit },
    isPair ? [html("h3", {}, `Inputs, from ${files[0].name}`), ofPoints.element,
      html("h3", {}, `Values, from ${files[1].name}`), ofValues.element] : ofPoints.element,
    html("div", { class: "fields" }, manifold.fields, name.element, aim.tolerance, aim.budget),
    html("label", { class: "row" }, moreRuns, "Start from these, and ask my simulation for the runs that are missing"),
    html("label", { class: "row" }, interpolate, "Pass through every row, as for key frames"),
    html("label", { class: "row" }, skipInvalid, "Skip rows that are unreadable or off the manifold"),
    errors, submitRow(isPair ? "Fit these files" : "Fit this file"));
}

/**
 * Of two files that came together, the points are the one that says so, or else the smaller.
 * @param {File[]} files
 */
function pointsFirst(files) {
  const sign = (/** @type {File} */ file) =>
    SIGNS_OF_POINTS.find(([pattern]) => wordsOf(file.name).some((word) => pattern.test(word)))?.[1] ?? 0;
  return [...files].sort((a, b) => sign(b) - sign(a) || a.size - b.size);
}

/**
 * @param {Client} client
 * @param {ManifoldType[]} types
 */
export function filesCard(client, types) {
  const [place, errors] = [outlet(), outlet()];
  /** @type {File[]} */
  let files = [];
  // Typed, and not picked from a list, since a first sheet without numbers has no preview; its error lists the others.
  const sheet = html("input", { name: "sheet", placeholder: "the first", onchange: () => read() });
  const options = outlet();
  const read = coalesced(errors, async () => {
    const own = files;
    fill(place, loading());
    const form = async () => {
      if (own.length > 2) throw new Error("Choose one table, or one file of points and one of values.");
      const empty = own.find(({ size }) => size === 0);
      if (empty) throw new Error(`${empty.name} is empty.`);
      const exported = own[(await Promise.all(own.map(isExport))).indexOf(true)];
      if (exported && own.length > 1) throw new Error(`${exported.name} is an exported surrogate. Choose it alone.`);
      return exported ? importForm(client, exported) : fitForm(client, types, own, sheet.value);
    };
    fill(place, await form().finally(() => fill(place)));
  });
  /** @param {File[]} chosen */
  function take(chosen) {
    files = chosen;
    sheet.value = "";
    zones.forEach((zone, i) => zone.show(files[i]));
    zones[1].element.hidden = false;
    const rearrangements = { "Swap the two": [...files].reverse(), "Use only the first": files.slice(0, 1) };
    fill(options, files.length === 2 && html("div", { class: "row" }, Object.entries(rearrangements)
      .map(([label, next]) => html("button", { type: "button", onclick: () => take(next) }, label))),
    files.some(isWorkbook) && html("div", { class: "fields" }, field("Sheet", sheet)));
    read();
  }
  const zones = [
    dropZone("Drop a CSV, .xlsx, .npy, .npz or .tangent file here",
      "or choose one. Each row is a sample: its inputs, and its value. Those may be two files.",
      (chosen) => take(chosen.length > 1 ? pointsFirst(chosen) : [...chosen, ...files.slice(1, 2)])),
    dropZone("Are the values in a file of their own?", "Drop or choose it here.",
      (chosen) => take(chosen.length > 1 ? pointsFirst(chosen) : [files[0], ...chosen])),
  ];
  zones[1].element.hidden = true;
  return card("From files", html("div", { class: "drop-zones" }, zones.map(({ element }) => element)),
    options, errors, place);
}
