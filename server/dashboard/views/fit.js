// Starts a fit: from files of samples, from the user's simulation, or from one of the daemon's examples.
import { html } from "../dom.js";
import { exampleCard } from "../forms/example.js";
import { filesCard } from "../forms/files.js";
import { simulationCard } from "../forms/simulation.js";
import { pageHeader } from "../widgets.js";

/** @param {import("../main.js").Visit} visit */
export async function fitView({ client }) {
  const types = await client.manifolds();
  return html("div", { class: "stack wide" },
    pageHeader("Fit a surrogate",
      "Start from samples that you have, or let tangentd choose where to run your simulation."),
    filesCard(client, types), simulationCard(client, types), exampleCard(client));
}
