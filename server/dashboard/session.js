// The connection to the daemon that served this page, and the token it may ask for.
import { html } from "./dom.js";
import { Client } from "./tangentd.js";
import { ask, field } from "./widgets.js";

export const DAEMON_URL = new URL(".", location.href).href.replace(/\/$/, "");

// Session storage forgets the token with the tab.
const TOKEN_KEY = `tangentd token for ${DAEMON_URL}`;
const forgetButton = /** @type {HTMLElement} */ (document.getElementById("forget-token"));

/** @type {Promise<boolean> | null} shared by all the requests that are refused while the dialog is open */
let question = null;

/** The daemon's clock less this browser's, in seconds. */
let clockOffset = 0;

/** Unix seconds by the daemon's clock, to a second. */
export function daemonTime() {
  return Date.now() / 1000 + clockOffset;
}

export function storedToken() {
  return sessionStorage.getItem(TOKEN_KEY);
}

/** @param {string} reason */
async function askForToken(reason) {
  const input = html("input", { type: "password", name: "token", required: true, pattern: "[ -~]+" });
  const hint = "It is kept in this tab only.";
  const agreed = await ask("A token is needed", "Continue", html("p", {}, reason), field("Token", input, hint));
  if (agreed) {
    sessionStorage.setItem(TOKEN_KEY, input.value.trim());
    forgetButton.hidden = false;
  }
  question = null;
  return agreed;
}

/**
 * @param {number} status
 * @param {string | null} token
 * @returns {string | undefined} why another token might help
 */
function tokenProblem(status, token) {
  if (status === 401) return token ? "The daemon did not accept that token." : "Enter a token for this daemon.";
  return status === 403 && token ? "That token may read, but this takes one that may write." : undefined;
}

/** @type {AbortSignal | null | undefined} the visit in which the reader last declined to give a token */
let declinedIn;

/**
 * @param {string} url
 * @param {RequestInit} init
 */
async function fetchWithToken(url, init) {
  for (;;) {
    const token = storedToken();
    const headers = { ...init.headers, ...(token && { Authorization: `Bearer ${token}` }) };
    const response = await fetch(url, { ...init, headers }).catch((cause) => {
      throw init.signal?.aborted ? cause : new Error("The daemon cannot be reached. Is it still running?", { cause });
    });
    clockOffset = (Date.parse(response.headers.get("Date") ?? "") - Date.now()) / 1000 || 0;
    const problem = tokenProblem(response.status, token);
    // A view that polls must not bring back a dialog that was dismissed.
    if (!problem || (init.method === "GET" && declinedIn === init.signal)) return response;
    if (token === storedToken() && !(await (question ??= askForToken(problem)))) {
      declinedIn = init.signal;
      return response;
    }
  }
}

/** @param {AbortSignal} signal */
export function connect(signal) {
  return new Client(DAEMON_URL, { signal, fetch: fetchWithToken, retries: 3 });
}

/** @type {boolean | undefined} */
let knownAsReplica;

/**
 * No, while the daemon does not answer; the view says that itself.
 * @param {Client} client
 */
export async function isReplica(client) {
  knownAsReplica ??= await client.health().then(({ role }) => role === "replica", () => undefined);
  return knownAsReplica ?? false;
}

forgetButton.hidden = !storedToken();
forgetButton.addEventListener("click", () => {
  sessionStorage.removeItem(TOKEN_KEY);
  location.reload();
});
