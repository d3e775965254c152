// A fit that asks the user's simulation for runs, to a tolerance or within a budget.
import { html } from "../dom.js";
import { manifoldField } from "./manifold_field.js";
import { action, card, field, note, outlet, select } from "../widgets.js";
import { aimFields, nameField, submitAndFollow, submitRow } from "./fields.js";

/** @import { ManifoldType, Scale } from "../../../api/clients/js/types.js" */

const SCALES = [["", "let the fit choose"], ["linear"], ["log"], ["periodic"]];

/**
 * @param {number} number for its name
 * @param {() => void} onRemove
 */
function inputRow(number, onRemove) {
  const name = html("input", { name: "input", value: `x${number}`, required: true });
  const ends = ["low", "high"].map((end, i) =>
    html("input", { name: end, type: "number", step: "any", value: i, required: true }));
  const scale = select({ name: "scale" }, SCALES);
  const element = html("div", { class: "input-row" },
    field("Input", name), field("From", ends[0]), field("To", ends[1]), field("Scale", scale),
    html("button", { type: "button", class: "quiet", onclick: onRemove }, "Remove"));
  return { element, name, ends, scale };
}

function domainFields() {
  /** @type {Set<ReturnType<typeof inputRow>>} */
  const rows = new Set();
  const list = html("div", { class: "stack" });
  let added = 0;
  function add() {
    const row = inputRow(++added, () => rows.size > 1 && rows.delete(row) && row.element.remove());
    rows.add(row);
    list.append(row.element);
    return row;
  }
  add();
  const adder = html("button", { type: "button", onclick: () => add().name.select() }, "Add an input");
  return {
    element: [list, html("div", { class: "row" }, adder, note("Once one input has a scale, the others are linear."))],
    spec: () => ({
      inputs: [...rows].map(({ name }) => name.value.trim()),
      domain: [...rows].map(({ ends }) => ends.map((end) => end.valueAsNumber)),
      scales: [...rows].some(({ scale }) => scale.value)
        ? [...rows].map(({ scale }) => /** @type {Scale} */ (scale.value || "linear")) : undefined,
    }),
  };
}

/**
 * @param {import("../tangentd.js").Client} client
 * @param {ManifoldType[]} types
 */
export function simulationCard(client, types) {
  const [domain, manifold, name, aim] = [domainFields(), manifoldField(types), nameField(""), aimFields()];
  const errors = outlet();
  const onsubmit = action(errors, async () => submitAndFollow(client,
    { name: name.input.value, manifold: manifold.manifold(), ...domain.spec(), ...aim.spec(true) }));
  return card("From your simulation",
    note("tangentd chooses the points. The next page has the command that runs your simulation at them."),
    html("form", { class: "stack", id: "simulation-form", onsubmit }, domain.element,
      html("div", { class: "fields" }, manifold.fields, name.element),
      html("div", { class: "fields" }, aim.tolerance, aim.budget), errors, submitRow("Start the fit")));
}
