// What the forms for a fit share.
import { html } from "../dom.js";
import { field } from "../widgets.js";

/** @import { FitFiles, FitSpec } from "../../../api/clients/js/types.js" */

/**
 * @param {import("../tangentd.js").Client} client
 * @param {FitSpec} spec
 * @param {FitFiles} [files]
 */
export async function submitAndFollow(client, spec, files) {
  location.hash = `#/jobs/${(await client.submit(spec, files)).id}`;
}

/** @param {string} name */
export function nameField(name) {
  const title = "Letters, digits, dots, dashes and underscores, beginning with a letter or digit";
  const pattern = "[A-Za-z0-9][\\w.\\-]{0,127}";
  const input = html("input", { name: "name", value: name, required: true, pattern, title });
  return { input, element: field("Name", input, "A name in use gets a new version.") };
}

export function aimFields(toleranceHint = "The error to stay below, as a distance on the manifold.") {
  const tolerance = html("input", { name: "tolerance", type: "number", step: "any", min: 0, placeholder: "optional" });
  const budget = html("input", { name: "max_samples", type: "number", min: 1, placeholder: "optional" });
  return {
    tolerance: field("Tolerance", tolerance, toleranceHint),
    budget: field("Budget of runs", budget, "Alone, it asks for the best fit that so many allow."),
    /** @param {boolean} takesRuns */
    spec(takesRuns) {
      if (takesRuns && !tolerance.value && !budget.value) throw new Error("Give a tolerance, a budget, or both.");
      return {
        tolerance: tolerance.value ? tolerance.valueAsNumber : undefined,
        max_samples: takesRuns && budget.value ? budget.valueAsNumber : undefined,
      };
    },
  };
}

/** @param {string} label */
export function submitRow(label) {
  return html("div", { class: "row" }, html("button", { class: "primary" }, label));
}
