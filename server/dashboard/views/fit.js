// Starts a fit, from a file of samples or from one of the daemon's examples.
import { fill, html } from "../dom.js";
import { columnPicker } from "../panels/columns.js";
import { manifoldField } from "../panels/manifold_field.js";
import { action, card, coalesced, field, loading, note, outlet, pageHeader } from "../widgets.js";

/** @import { FitFiles, FitSpec, ManifoldType } from "../../../api/clients/js/types.js" */
/** @import { Client } from "../tangentd.js" */

const EXAMPLES = {
  sphere: "A square, wrapped around the sphere.",
  hyperbolic: "A square in the hyperbolic plane.",
  krylov: "Five basis vectors of a heated rod's model, each of 1000 numbers.",
  segre: "Rank-one matrices of 100 × 100, with three inputs.",
};

/**
 * @param {Client} client
 * @param {FitSpec} spec
 * @param {FitFiles} [files]
 */
async function submitAndFollow(client, spec, files) {
  location.hash = `#/jobs/${(await client.submit(spec, files)).id}`;
}

/** @param {string} name */
function nameInput(name) {
  const title = "Letters, digits, dots, dashes and underscores, beginning with a letter or digit";
  return html("input", { name: "name", value: name, required: true, pattern: "[A-Za-z0-9][\\w.\\-]{0,127}", title });
}

/** @param {File} file */
function nameFor(file) {
  return file.name.replace(/\.[^.]*$/, "").replace(/[^\w.-]+/g, "-").replace(/^[_.-]+/, "").slice(0, 128) || "data";
}

/** @param {(file: File) => void} onFile */
function dropZone(onFile) {
  const input = html("input", { type: "file", class: "unseen" });
  const label = html("strong", {}, "Drop a CSV, .xlsx, .npy or .npz file here");
  const hint = html("span", {}, "or choose one. Each row is a sample: its inputs, and its value.");
  const zone = html("label", { class: "drop-zone" }, input, label, hint);
  /** @param {FileList | null | undefined} files */
  const take = (files) => {
    if (!files?.length) return;
    label.textContent = files[0].name;
    hint.textContent = "Drop or choose another to replace it.";
    onFile(files[0]);
  };
  input.addEventListener("change", () => {
    take(input.files);
    // Otherwise choosing the same file again, once it has been mended, would do nothing.
    input.value = "";
  });
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"])) {
    zone.addEventListener(type, (event) => {
      event.preventDefault();
      zone.classList.toggle("hovered", type === "dragover");
      if (type === "drop") take(event.dataTransfer?.files);
    });
  }
  return zone;
}

/**
 * @param {Client} client
 * @param {ManifoldType[]} types
 * @param {File} file
 * @param {string} sheet of a workbook; empty for the first
 */
async function fileForm(client, types, file, sheet) {
  const preview = await client.preview(file, sheet ? { sheet } : undefined);
  if (preview.shape.length !== 2 || preview.columns.length < 2) {
    throw new Error("A fit takes a table with at least two numeric columns, an input and a value. "
      + `This file's shape is [${preview.shape.join(", ")}].`);
  }
  const manifold = manifoldField(types);
  const matchManifold = () => manifold.fitTo(picker.choice().columns.values.length, picker.shownValues());
  const picker = columnPicker(preview, matchManifold);
  matchManifold();
  const name = nameInput(nameFor(file));
  const tolerance = html("input", { name: "tolerance", type: "number", step: "any", min: 0, placeholder: "optional" });
  const interpolate = html("input", { name: "interpolate", type: "checkbox" });
  const skipInvalid = html("input", { name: "skip_invalid", type: "checkbox" });
  const errors = outlet();
  const onsubmit = action(errors, async () => submitAndFollow(client, {
    name: name.value,
    manifold: manifold.manifold(),
    tolerance: tolerance.value ? tolerance.valueAsNumber : undefined,
    interpolate: interpolate.checked || undefined,
    skip_invalid: skipInvalid.checked,
    ...picker.choice(),
  }, { table: file }));
  return html("form", { class: "stack", id: "file-form", onsubmit }, picker.element,
    html("div", { class: "fields" }, manifold.fields, field("Name", name, "A name in use gets a new version."),
      field("Tolerance", tolerance, "A distance on the manifold.")),
    html("label", { class: "row" }, interpolate, "Pass through every row, as for key frames"),
    html("label", { class: "row" }, skipInvalid, "Skip rows that are unreadable or off the manifold"),
    errors, html("div", { class: "row" }, html("button", { class: "primary" }, "Fit this file")));
}

/**
 * @param {Client} client
 * @param {ManifoldType[]} types
 */
function fileCard(client, types) {
  const [place, errors] = [outlet(), outlet()];
  /** @type {File} */
  let chosen;
  // Typed, and not picked from a list, since a first sheet without numbers has no preview; its error lists the others.
  const sheet = html("input", { name: "sheet", placeholder: "the first", onchange: () => read() });
  const sheetField = html("div", {});
  const read = coalesced(errors, async () => {
    fill(place, loading());
    fill(place, await fileForm(client, types, chosen, sheet.value).finally(() => fill(place)));
  });
  return card("From a file", dropZone((file) => {
    chosen = file;
    sheet.value = "";
    fill(sheetField, /\.xls[xm]$/i.test(file.name) && html("div", { class: "fields" }, field("Sheet", sheet)));
    read();
  }), sheetField, errors, place);
}

/** @param {Client} client */
function exampleCard(client) {
  const name = nameInput("my-sphere");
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
      html("div", { class: "fields" }, field("Name", name), field("Tolerance", tolerance)),
      errors, html("div", { class: "row" }, html("button", { class: "primary" }, "Fit this example"))));
}

/** @param {import("../main.js").Visit} visit */
export async function fitView({ client }) {
  const types = await client.manifolds();
  return html("div", { class: "stack wide" },
    pageHeader("Fit a surrogate", ["Start from samples that you have. To let tangentd choose the points for your own "
      + "simulation, use ", html("code", {}, "tangentd fit --command"), " or a client library."]),
    fileCard(client, types), exampleCard(client));
}
