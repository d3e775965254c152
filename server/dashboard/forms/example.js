// A fit of one of the daemon's own simulations.
import { html } from "../dom.js";
import { action, card, field, note, outlet } from "../widgets.js";
import { nameField, submitAndFollow, submitRow } from "./fields.js";

const EXAMPLES = {
  sphere: "A square, wrapped around the sphere.",
  hyperbolic: "A square in the hyperbolic plane.",
  krylov: "Five basis vectors of a heated rod's model, each of 1000 numbers.",
  segre: "Rank-one matrices of 100 × 100, with three inputs.",
};

/** @param {import("../tangentd.js").Client} client */
export function exampleCard(client) {
  const { input: name, element: nameElement } = nameField("my-sphere");
  const tolerance = html("input", { name: "tolerance", type: "number", step: "any", value: "1e-6", required: true });
  let example = "sphere";
  const choices = Object.entries(EXAMPLES).map(([each, summary]) => {
    const onchange = () => {
      if (name.value === `my-${example}`) name.value = `my-${each}`;
      example = each;
    };
    return html("label", { class: "choice" },
      html("input", { type: "radio", name: "example", value: each, checked: each === example, onchange }),
      html("strong", {}, each), html("small", {}, summary));
  });
  const errors = outlet();
  const onsubmit = action(errors, () =>
    submitAndFollow(client, { name: name.value, example, tolerance: tolerance.valueAsNumber }));
  return card("Or an example", note("The daemon runs these simulations itself, until the bound meets the tolerance."),
    html("form", { class: "stack", id: "example-form", onsubmit },
      html("div", { class: "fields", role: "radiogroup", "aria-label": "Example" }, choices),
      html("div", { class: "fields" }, nameElement, field("Tolerance", tolerance)),
      errors, submitRow("Fit this example")));
}
