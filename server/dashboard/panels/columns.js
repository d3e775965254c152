// The first rows of a file, with a menu over each column that says what it holds.
import { html } from "../dom.js";
import { formatCount, formatNumber } from "../format.js";
import { note, select, table, warningNotices } from "../widgets.js";

/** @import { Preview } from "../../../api/clients/js/types.js" */

const ROLES = [["points", "Input"], ["values", "Value"], ["", "Leave out"]];

/** @param {Preview["columns"][number]} column */
function labelOf({ index, name, path }) {
  return path ?? name ?? `column ${index}`;
}

/**
 * @param {number | null} number
 * @param {boolean} [isTime]
 */
function formatCell(number, isTime) {
  return (isTime && number !== null && new Date(1000 * number).toJSON()) || formatNumber(number, 10);
}

/** @param {Preview} preview */
function leftOut({ text_columns: texts = [], not_data: asides, warnings = [], sheet, sheets = [] }) {
  return [
    sheets.length > 1 && note(`This is the sheet ${sheet}, of ${sheets.join(", ")}.`),
    texts.length > 0 && note(`Left out as text: ${texts.map(labelOf).join(", ")}.`),
    asides && asides.count > 0 && html("details", {},
      html("summary", {}, `${formatCount(asides.count, "line is", "lines are")} not data`),
      asides.lines.map(({ line, text }) => note(`Line ${line}: `, html("code", {}, text)))),
    ...warningNotices(warnings),
  ];
}

/**
 * @param {Preview} preview
 * @param {() => void} onChange
 */
export function columnPicker(preview, onChange) {
  const { format, shape, columns, rows, invalid_rows: invalidRows } = preview;
  const labels = columns.map(labelOf);
  const menus = labels.map((label, i) =>
    select({ "aria-label": `Role of ${label}`, onchange: onChange }, ROLES, i === 0 ? "points" : "values"));
  const width = shape.slice(1).reduce((product, size) => product * size, 1);
  /** @param {string} role */
  const having = (role) => columns.filter((_, i) => menus[i].value === role);
  // The preview stops at some width. Only arrays' columns are sure to go on without gaps.
  const isArray = format === "npy" || format === "npz";
  const unseen = isArray ? Array.from({ length: width - columns.length }, (_, i) => columns.length + i) : [];

  const element = html("div", { class: "stack" },
    note(`${formatCount(shape[0] ?? 1, "row")} and ${formatCount(width, "numeric column")}. `,
      invalidRows > 0 && `${formatCount(invalidRows, "row has", "rows have")} a missing or unreadable number. `,
      width > columns.length && `The first ${formatCount(columns.length)} columns are shown, and the rest are `
        + (unseen.length ? "values. " : "left out. "),
      "A value's columns are read from left to right, a matrix row by row."),
    table(labels.map((label, i) => html("div", { class: "column-head" }, html("span", {}, label), menus[i])),
      rows.map((row) => row.map((number, i) => formatCell(number, columns[i].time))), "preview"),
    leftOut(preview));

  function choice() {
    const inputs = having("points");
    return {
      columns: {
        points: inputs.map(({ index }) => index),
        values: [...having("values").map(({ index }) => index), ...unseen],
      },
      inputs: inputs.every(({ name }) => name) ? inputs.map(labelOf) : undefined,
      table: { sheet: preview.sheet, as_previewed: true },
    };
  }
  function shownValues() {
    const isValue = (/** @type {unknown} */ _, /** @type {number} */ i) => menus[i].value === "values";
    return { names: labels.filter(isValue), numbers: rows.flatMap((row) => row.filter(isValue).map(Number)) };
  }
  return { element, choice, shownValues };
}
