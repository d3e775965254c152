// The first rows of a file, with a menu over each column that says what it holds.
import { html } from "../dom.js";
import { formatCount } from "../format.js";
import { extent } from "../numeric.js";
import { decimalsFor, formatInstant, timeUnit } from "../times.js";
import { field, note, select, table, warningNotices } from "../widgets.js";

/** @import { Preview, PreviewColumn } from "../../../api/clients/js/types.js" */

/** @typedef {"points" | "values"} Role */

const ROLE_NAMES = { points: "Input", values: "Value" };

/** @param {PreviewColumn} column */
function labelOf({ index, name, path }) {
  return path ?? name ?? `column ${index}`;
}

/**
 * Numbers are written in full, and times with the decimals that tell the rows apart.
 * @param {PreviewColumn} column
 * @param {(number | null)[]} cells
 */
function formatCells({ name, time }, cells) {
  const numbers = cells.filter((cell) => cell !== null).sort((a, b) => a - b);
  const unit = name || time ? timeUnit(extent(numbers), name, time) : undefined;
  const steps = numbers.slice(1).map((number, i) => number - numbers[i]).filter(Boolean);
  const decimals = unit && decimalsFor(Math.min(...steps) / unit / 10);
  return cells.map((cell) => (cell === null ? "–"
    : unit ? html("span", { title: `${cell}; shown in UTC` }, formatInstant(cell / unit, decimals ?? 0))
      : String(cell).replace("-", "−")));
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
 * @param {Role[]} roles that its columns may have
 * @param {() => void} onChange
 */
export function columnPicker(preview, roles, onChange) {
  const { format, shape, columns, rows, invalid_rows: invalidRows } = preview;
  const labels = columns.map(labelOf);
  const width = shape.slice(1).reduce((product, size) => product * size, 1);
  // The daemon takes a .npy file of points or of values whole.
  const isWhole = format === "npy" && roles.length === 1;
  const options = [...roles.map((role) => [role, ROLE_NAMES[role]]), ["", "Leave out"]];
  const menus = labels.map((label, i) =>
    select({ "aria-label": `Role of ${label}`, hidden: isWhole, onchange: onChange },
      options, i === 0 ? roles[0] : roles.at(-1)));
  const inputCount = html("input", { name: "input_count", type: "number", min: 1, max: columns.length - 1, value: 1 });
  inputCount.addEventListener("input", () => {
    if (!inputCount.value || !inputCount.checkValidity()) return;
    menus.forEach((menu, i) => (menu.value = i < inputCount.valueAsNumber ? "points" : "values"));
    onChange();
  });
  // The preview stops at some width. Only arrays' columns are sure to go on without gaps.
  const goesOn = format === "npy" || format === "npz" || roles.length === 1;
  const unseen = goesOn ? Array.from({ length: width - columns.length }, (_, i) => columns.length + i) : [];
  const cells = columns.map((column, i) => formatCells(column, rows.map((row) => row[i])));

  const element = html("div", { class: "stack" },
    note(`${formatCount(shape[0] ?? 1, "row")} and ${formatCount(width, "numeric column")}. `,
      invalidRows > 0 && `${formatCount(invalidRows, "row has", "rows have")} a missing or unreadable number. `,
      width > columns.length && `The first ${formatCount(columns.length)} columns are shown, and the rest are `
        + (unseen.length ? "taken too. " : "left out. "),
      roles.includes("values") && "A value's columns are read from left to right, a matrix row by row."),
    roles.length > 1 && columns.length > 2 && html("div", { class: "fields" }, field("Inputs at the left", inputCount)),
    table(labels.map((label, i) => html("div", { class: "column-head" }, html("span", {}, label), menus[i])),
      rows.map((_, row) => cells.map((column) => column[row])), "preview"),
    leftOut(preview));

  /**
   * @param {Role} role
   * @returns the columns that have it: their count, their indices unless they are all, and what is shown of them
   */
  function chosen(role) {
    const places = columns.flatMap((_, i) => (menus[i].value === role ? [i] : []));
    const indices = [...places.map((i) => columns[i].index), ...(role === roles.at(-1) ? unseen : [])];
    const areAll = roles.length === 1 && indices.length === width && format !== "npz";
    return {
      count: indices.length,
      indices: areAll ? undefined : indices,
      names: places.map((i) => labels[i]),
      areNamed: places.every((i) => columns[i].name),
      rows: rows.map((row) => places.map((i) => row[i] ?? NaN)),
    };
  }
  return { element, chosen };
}
