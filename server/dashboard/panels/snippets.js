// Code that evaluates a surrogate or works for a job, ready to paste.
import { html } from "../dom.js";
import { quoteForShell } from "../format.js";
import { DAEMON_URL, storedToken } from "../session.js";
import { sidesOf } from "../sides.js";
import { action, codeBlock, outlet, switcher } from "../widgets.js";
import { typicalPoint } from "./inputs.js";

/**
 * What a snippet is about. The token itself never appears: it is read from the environment.
 * @typedef {{url: string, reference: string, x: string, hasToken: boolean}} Call
 */

/** A JSON string is a string in Python and JavaScript too. */
const quote = JSON.stringify;

/** @param {Call} call */
function curl({ url, reference, x, hasToken }) {
  return [
    `curl ${quoteForShell(`${url}/evaluate`)}`,
    ...(hasToken ? ['-H "Authorization: Bearer $TANGENTD_TOKEN"'] : []),
    `-d ${quoteForShell(`{"surrogate": ${quote(reference)}, "x": ${x}, "bound": true}`)}`,
  ].join(" \\\n  ");
}

/** @param {Call} call */
function python({ url, reference, x, hasToken }) {
  const token = hasToken ? ', token=os.environ["TANGENTD_TOKEN"]' : "";
  return `${hasToken ? "import os\n" : ""}from tangentd import Client

surrogate = Client(${quote(url)}${token}).surrogate(${quote(reference)})
print(surrogate(${x}), surrogate.bound())`;
}

/** @param {Call} call */
function javascript({ url, reference, x, hasToken }) {
  const token = hasToken ? ", { token: process.env.TANGENTD_TOKEN }" : "";
  return `import { Client } from "tangentd";

const surrogate = new Client(${quote(url)}${token}).surrogate(${quote(reference)});
console.log(await surrogate.evaluate(${x}, { bound: true }));`;
}

/** @param {string} code */
function copyable(code) {
  const errors = outlet();
  const copy = async () => {
    await navigator.clipboard.writeText(code);
    button.textContent = "Copied";
  };
  const button = html("button", { type: "button", onclick: action(errors, copy) }, "Copy");
  // Pages served over plain HTTP from another machine have no clipboard.
  return [html("div", { class: "snippet" }, codeBlock(code), isSecureContext && button), errors];
}

/** @param {import("../../../api/clients/js/types.js").Description} description */
export function snippets(description) {
  const x = `[${typicalPoint(sidesOf(description)).join(", ")}]`;
  const call = { url: DAEMON_URL, reference: description.surrogate, x, hasToken: Boolean(storedToken()) };
  return switcher({
    curl: () => copyable(curl(call)),
    Python: () => copyable(python(call)),
    JavaScript: () => copyable(javascript(call)),
  });
}

/**
 * @param {string} job its id
 * @param {boolean} isReplica and so takes no results
 */
export function workerSnippets(job, isReplica) {
  const url = isReplica ? "URL_OF_THE_PRIMARY" : DAEMON_URL;
  const hasToken = Boolean(storedToken());
  const token = hasToken ? ', token=os.environ["TANGENTD_TOKEN"]' : "";
  return switcher({
    "Command line": () => copyable(`${hasToken ? "# With a token that may write in TANGENTD_TOKEN\n" : ""}`
      + `tangentd work ${job} --url ${quoteForShell(url)} --command ./simulate -j 1`),
    Python: () => copyable(`${hasToken ? "import os\n" : ""}from tangentd import Client

Client(${quote(url)}${token}).job(${quote(job)}).work(simulate)`),
  });
}
