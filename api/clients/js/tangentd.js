// The tangentd client, for browsers and Node 18 or later. One file, since the daemon serves it as it is.

/** @import * as T from "./types.js" */

const NPY = "application/x-npy";
const NPY_MAGIC = Array.from("\x93NUMPY", (character) => character.charCodeAt(0));
const UNIX = "unix:";
const LONGEST_PAUSE_SECONDS = 30;

/** The daemon's refusal of a request, or the reason that a job did not finish. */
export class TangentdError extends Error {
  /**
   * @param {T.Fault} fault
   * @param {number} [status]
   */
  constructor({ type, message, field }, status) {
    super(message);
    this.name = "TangentdError";
    this.type = type;
    this.field = field;
    /** The HTTP status; undefined for a job's failure. */
    this.status = status;
  }
}

/**
 * @param {T.Matrix} matrix
 * @returns {Blob} a .npy file
 */
function encodeNpy({ shape: [rows, columns], data }) {
  if (!(data instanceof Float64Array) || data.length !== rows * columns) {
    throw new TypeError(`a ${rows} × ${columns} matrix takes a Float64Array of ${rows * columns} numbers`);
  }
  const header = `{'descr': '<f8', 'fortran_order': False, 'shape': (${rows}, ${columns}), }`.padEnd(117) + "\n";
  return new Blob([Uint8Array.of(...NPY_MAGIC, 1, 0, header.length, 0), header, /** @type {BlobPart} */ (data)]);
}

/**
 * Reads the one kind of .npy file that the daemon writes, without copying its numbers.
 * @param {ArrayBuffer} buffer
 * @returns {T.Matrix}
 */
function decodeNpy(buffer) {
  const start = 10 + new DataView(buffer).getUint16(8, true);
  const header = new TextDecoder().decode(buffer.slice(10, start));
  const shape = /'<f8'.*'shape': \((\d+), (\d+)\)/.exec(header);
  if (!shape) throw new TypeError("the reply is not a .npy matrix of doubles");
  return { shape: [Number(shape[1]), Number(shape[2])], data: new Float64Array(buffer, start) };
}

/**
 * @param {T.Matrix} matrix
 * @param {number} first
 * @param {number} count
 * @returns {T.Matrix}
 */
function takeColumns(matrix, first, count) {
  const [rows, columns] = matrix.shape;
  if (count === columns) return matrix;
  const data = new Float64Array(rows * count);
  for (let row = 0, at = first; row < rows; row++, at += columns) {
    data.set(matrix.data.subarray(at, at + count), row * count);
  }
  return { shape: [rows, count], data };
}

/**
 * Left to itself, JSON.stringify writes typed arrays as objects, and NaN and an invalid Date as null.
 * @param {unknown} body
 */
function toJson(body) {
  return JSON.stringify(body, function (key, item) {
    if (item === null && this[key] instanceof Date) throw new TypeError(`the Date at "${key}" is invalid`);
    if (typeof item === "number" && !Number.isFinite(item)) {
      throw new TypeError(`expected a finite number at "${key}", found ${item}`);
    }
    return ArrayBuffer.isView(item) ? Array.from(/** @type {Float64Array} */ (item)) : item;
  });
}

/** @param {T.FileData | T.Matrix} file */
function toBlob(file) {
  return typeof file === "object" && "shape" in file ? encodeNpy(file) : new Blob([/** @type {BlobPart} */ (file)]);
}

/**
 * @param {T.GivenValue | null} value
 * @returns {boolean}
 */
function isFiniteValue(value) {
  return typeof value === "number" ? Number.isFinite(value) : value !== null && [...value].every(isFiniteValue);
}

/** @param {T.JobState} state */
export function hasEnded(state) {
  return state === "done" || state === "failed" || state === "cancelled";
}

/**
 * @param {number} seconds
 * @param {AbortSignal} [signal]
 * @returns {Promise<void>}
 */
function pause(seconds, signal) {
  return new Promise((resolve, reject) => {
    signal?.throwIfAborted();
    const abort = () => {
      clearTimeout(timer);
      reject(signal?.reason);
    };
    const timer = setTimeout(() => {
      signal?.removeEventListener("abort", abort);
      resolve();
    }, 1000 * seconds);
    signal?.addEventListener("abort", abort, { once: true });
  });
}

/** @param {Response} response */
async function errorOf(response) {
  // A proxy in front of the daemon may answer with something other than JSON.
  const body = await response.json().catch(() => null);
  const message = `HTTP ${response.status} ${response.statusText}`.trim();
  return new TangentdError(body?.error?.message ? body.error : { type: "http", message }, response.status);
}

/**
 * Node says only "fetch failed" of a refused connection.
 * @param {any} error
 * @param {string} url
 */
function withAdvice(error, url) {
  const code = url.startsWith(UNIX) ? error?.code : error?.cause?.code;
  if (code === "ECONNREFUSED" || code === "ENOENT") {
    error.message += `: no reply from ${url}. Start a daemon with \`tangentd serve\`, or give the URL of one`;
  }
  return error;
}

/** @param {string} host as a URL gives it. 0.0.0.0 and :: reach this machine too. */
function isLoopback(host) {
  return /^(127(\.\d+){3}|0\.0\.0\.0|\[::1?\]|\[::ffff:7f..:.*\]|(.*\.)?localhost\.?)$/.test(host);
}

/**
 * @param {string} entry of no_proxy
 * @param {string} host
 */
function covers(entry, host) {
  const [network, bits = "32"] = entry.split("/");
  if ([network, host].every((text) => /^\d+(\.\d+){3}$/.test(text))) {
    const [first, second] = [network, host].map((text) => text.split(".").reduce((sum, byte) => 256 * sum + +byte, 0));
    return Math.floor(first / 2 ** (32 - +bits)) === Math.floor(second / 2 ** (32 - +bits));
  }
  return entry === "*" || `.${host.replace(/^\[|[\].]$/g, "")}`.endsWith(`.${entry.replace(/^\.|\.$/g, "")}`);
}

/**
 * The variables are read as curl reads them, so that all clients agree. A browser has none.
 * @param {string} url
 */
function proxyFor(url) {
  const env = /** @type {any} */ (globalThis).process?.env;
  if (!env) return undefined;
  const { protocol, hostname } = new URL(url, "http://localhost");
  const exempt = String(env.no_proxy || env.NO_PROXY || "").toLowerCase().match(/[^\s,]+/g) ?? [];
  const own = protocol === "http:" ? env.http_proxy : env.https_proxy || env.HTTPS_PROXY;
  const standard = exempt.some((entry) => covers(entry, hostname)) ? "" : own || env.all_proxy || env.ALL_PROXY;
  const named = isLoopback(hostname) ? "" : env.TANGENTD_PROXY || standard;
  const proxy = named ? new URL(named.includes("://") ? named : `http://${named}`) : undefined;
  if (!proxy || proxy.protocol === "http:") return proxy;
  if (env.TANGENTD_PROXY) throw new TypeError("TANGENTD_PROXY: expected a proxy such as http://proxy:3128");
  return undefined;
}

/**
 * By a computed name, which bundlers for browsers leave alone.
 * @param {string[]} names
 */
function nodeModules(...names) {
  return Promise.all(names.map((name) => import(/* webpackIgnore: true */ /* @vite-ignore */ `node:${name}`)));
}

/** HOST:PID in Node, in the characters that a header holds. A browser has no such name. */
async function nameOfThisProcess() {
  const pid = /** @type {any} */ (globalThis).process?.pid;
  return pid ? `${(await nodeModules("os"))[0].hostname()}:${pid}`.replace(/[^ -~]/g, "?") : undefined;
}

/**
 * Node's fetch knows no proxies and no Unix sockets.
 * @param {object} route options of http.request
 * @param {Request} request
 */
async function fetchBy(route, request) {
  const [http, { once }, { buffer }] = await nodeModules("http", "events", "stream/consumers");
  const { method, signal } = request, body = new Uint8Array(await request.arrayBuffer());
  // A daemon that refuses a large body may hang up after its reply, and that error is then nobody's.
  const sent = http.request({ ...route, method, signal }).on("error", () => {}).end(body.length ? body : undefined);
  const [reply] = await once(sent, "response");
  const content = await buffer(reply);
  return new Response(content.length ? content : null,
    { status: reply.statusCode, statusText: reply.statusMessage, headers: reply.headers });
}

/**
 * @param {URL} proxy
 * @param {Request} request
 */
async function fetchThrough(proxy, request) {
  const [http, tls, { once }] = await nodeModules("http", "tls", "events");
  const url = new URL(request.url);
  const bare = (/** @type {URL} */ { hostname }) => hostname.replace(/^\[|\]$/g, "");
  const secret = `${proxy.username}:${proxy.password}`.replace(/%(..)/g, (_, hex) => String.fromCharCode(+`0x${hex}`));
  const login = proxy.username ? { "Proxy-Authorization": `Basic ${btoa(secret)}` } : {};
  const headers = { ...Object.fromEntries(request.headers), Host: url.host };
  const peer = { host: bare(proxy), port: proxy.port || 80, signal: request.signal };
  if (url.protocol !== "https:") {
    return fetchBy({ ...peer, path: url.href, headers: { ...headers, ...login } }, request);
  }
  const path = `${url.hostname}:${url.port || 443}`;
  const tunnel = http.request({ ...peer, method: "CONNECT", path, headers: { Host: path, ...login } }).end();
  const [{ statusCode }, socket] = await once(tunnel, "connect");
  if (statusCode !== 200) {
    socket.destroy();
    throw new TypeError(`the proxy refused a tunnel to ${path} with the status ${statusCode}`);
  }
  const servername = /^[\d.]+$|:/.test(url.hostname) ? undefined : url.hostname;
  const createConnection = () => tls.connect({ socket, host: bare(url), servername });
  return fetchBy({ createConnection, path: url.pathname + url.search, headers }, request);
}

/**
 * @param {string} daemon the client's URL
 * @param {string} url that, and then a path
 * @param {RequestInit} init
 */
async function defaultFetch(daemon, url, init) {
  if (!daemon.startsWith(UNIX)) {
    const proxy = proxyFor(url);
    return proxy ? fetchThrough(proxy, new Request(url, init)) : globalThis.fetch(url, init);
  }
  if (!("process" in globalThis)) throw new TypeError(`${daemon} is a Unix socket, which a browser cannot reach`);
  const socketPath = daemon.slice(UNIX.length), path = url.slice(daemon.length);
  // Without one, Node would call port 80 instead.
  if (!socketPath) throw new TypeError("expected the socket's path, as in unix:/run/tangentd/api.sock");
  const request = new Request(`http://localhost${path}`, init);
  return fetchBy({ socketPath, path, headers: Object.fromEntries(request.headers) }, request);
}

/** One daemon. */
export class Client {
  #options;

  /**
   * @param {string | URL} url in Node, also `unix:PATH`
   * @param {T.ClientOptions} [options]
   */
  constructor(url, options = {}) {
    this.url = String(url).replace(/\/+$/, "");
    this.#options = options;
  }

  /**
   * A client like this one but for some options, such as a `signal` for one task.
   * @param {T.ClientOptions} options
   */
  with(options) {
    return new Client(this.url, { ...this.#options, ...options });
  }

  /**
   * Any route. It retries on 503, and throws a TangentdError for any other failure.
   * @param {string} method
   * @param {string} path
   * @param {{query?: object, json?: unknown, body?: Blob | FormData, headers?: Record<string, string>}} [request]
   * @returns {Promise<Response>}
   */
  async request(method, path, { query = {}, json, body, headers = {} } = {}) {
    const { token, retries = 8, signal, fetch = defaultFetch.bind(null, this.url) } = this.#options;
    const search = String(new URLSearchParams(Object.entries(query).filter(([, item]) => item !== undefined)));
    const init = {
      method,
      signal,
      body: json === undefined ? body : toJson(json),
      headers: {
        ...(token && { Authorization: `Bearer ${token}` }),
        ...(json !== undefined && { "Content-Type": "application/json" }),
        ...headers,
      },
    };
    for (let attempt = 0; ; attempt++) {
      const response = await fetch(this.url + path + (search && `?${search}`), init).catch((error) => {
        throw withAdvice(error, this.url);
      });
      if (response.ok) return response;
      const error = await errorOf(response);
      if (response.status !== 503 || attempt >= retries) throw error;
      // Randomised, so that workers turned away together do not all return together.
      const backOff = 0.1 * 2 ** attempt * (1 + Math.random());
      const asked = Number(response.headers.get("Retry-After")) || 0;
      await pause(Math.min(Math.max(asked, backOff), LONGEST_PAUSE_SECONDS), signal);
    }
  }

  /** @returns {Promise<T.Health>} */
  health() {
    return call(this, "GET", "/health");
  }

  /** @returns {Promise<T.ManifoldType[]>} */
  async manifolds() {
    return (await call(this, "GET", "/manifolds")).manifolds;
  }

  /**
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue} a
   * @param {T.GivenValue} b
   * @param {T.MapOptions} [options]
   * @returns {Promise<number | null>} null between components
   */
  async distance(manifold, a, b, options) {
    return (await callAndWarn(this, "/distance", { manifold, a, b, ...options })).distance;
  }

  /**
   * Pair by pair. A list of one value stands against each of the other's.
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue[]} first
   * @param {T.GivenValue[]} second
   * @param {T.MapOptions} [options]
   * @returns {Promise<(number | null)[]>}
   */
  async distances(manifold, first, second, options) {
    const a = first.length === 1 ? { a: first[0] } : { a_values: first };
    const b = second.length === 1 && first.length !== 1 ? { b: second[0] } : { b_values: second };
    return (await callAndWarn(this, "/distance", { manifold, ...a, ...b, ...options })).distances;
  }

  /**
   * The tangent at the base point that leads to the value, as a flat list.
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue} basePoint
   * @param {T.GivenValue} value
   * @param {T.ChartOptions} [options]
   * @returns {Promise<number[]>}
   */
  async log(manifold, basePoint, value, options) {
    return (await callAndWarn(this, "/log", { manifold, base_point: basePoint, value, ...options })).tangent;
  }

  /**
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue} basePoint
   * @param {T.GivenValue[]} values
   * @param {T.ChartOptions} [options]
   * @returns {Promise<number[][]>}
   */
  async logs(manifold, basePoint, values, options) {
    return (await callAndWarn(this, "/log", { manifold, base_point: basePoint, values, ...options })).tangents;
  }

  /**
   * The value to which the tangent at the base point leads.
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue} basePoint
   * @param {T.GivenValue} tangent
   * @param {T.ChartOptions} [options]
   * @returns {Promise<T.Value[]>}
   */
  async exp(manifold, basePoint, tangent, options) {
    return (await callAndWarn(this, "/exp", { manifold, base_point: basePoint, tangent, ...options })).value;
  }

  /**
   * @param {T.Manifold | string} manifold
   * @param {T.GivenValue} basePoint
   * @param {T.GivenValue[]} tangents
   * @param {T.ChartOptions} [options]
   * @returns {Promise<T.Value[][]>}
   */
  async exps(manifold, basePoint, tangents, options) {
    return (await callAndWarn(this, "/exp", { manifold, base_point: basePoint, tangents, ...options })).values;
  }

  /**
   * The points at which a grid fit wants its `values`.
   * @param {T.Grid} grid
   * @returns {Promise<number[][]>}
   */
  async nodes(grid) {
    return (await call(this, "POST", "/nodes", { json: grid })).points;
  }

  /**
   * The bound's formulas alone, with no surrogate.
   * @param {T.BoundFormulas} formulas
   * @returns {Promise<T.Bound>}
   */
  bound(formulas) {
    return call(this, "POST", "/bound", { json: formulas });
  }

  /**
   * How a CSV, .xlsx, .npy or .npz file would be read.
   * @param {T.FileData} file
   * @param {T.TableFormat} [table]
   * @returns {Promise<T.Preview>}
   */
  preview(file, table) {
    return call(this, "POST", "/preview", { query: { table: table && toJson(table) }, body: toBlob(file) });
  }

  /**
   * Starts a fit, and returns once the daemon has stored the job.
   * @param {T.FitSpec} spec
   * @param {T.FitFiles} [files]
   */
  async submit(spec, files) {
    const request = files ? { body: new FormData() } : { json: spec };
    request.body?.append("spec", toJson(spec));
    for (const [part, file] of Object.entries(files ?? {})) {
      if (file !== undefined) request.body?.append(part, toBlob(file), part);
    }
    return this.job((await call(this, "POST", "/fit", request)).id);
  }

  /**
   * Runs a fit to its end. A sampled fit takes `simulate`, which is called at the points the job asks for.
   * With samples at hand, or `from` or `from_job`, it is called only for what they leave missing.
   * @param {T.FitSpec} spec
   * @param {T.WorkOptions & {simulate?: T.Simulation, files?: T.FitFiles}} [options]
   * @returns {Promise<Surrogate>} the version that was made
   */
  async fit(spec, { simulate, files, ...options } = {}) {
    const hasRuns = Boolean(files || spec.values || spec.from || spec.from_job);
    if (!(simulate || hasRuns || spec.example || spec.model)) {
      throw new TypeError(
        "a fit takes `values`, `example`, `model`, `from` or `from_job`, or the option `simulate` or `files`");
    }
    if (simulate && (spec.example || spec.model || spec.more_runs === false)) {
      throw new TypeError("with `example`, `model` or `more_runs: false`, `simulate` would never be called");
    }
    const job = await this.submit(simulate && hasRuns ? { ...spec, more_runs: true } : spec, files);
    const status = await (simulate ? workOrCancel(job, simulate, options) : job.wait(options));
    return this.surrogate(/** @type {string} */ (status.surrogate));
  }

  /**
   * @param {T.Page & {unfinished?: boolean}} [page] `unfinished` leaves out those that have ended
   * @returns {Promise<{jobs: T.JobStatus[], next: string | null}>} the newest first
   */
  jobs(page) {
    return call(this, "GET", "/jobs", { query: page });
  }

  /** @param {string} id */
  job(id) {
    return new Job(this, id);
  }

  /**
   * @param {T.Page & {brief?: boolean}} [page] `brief` leaves out metadata, weights and generators
   * @returns {Promise<{surrogates: T.Description[], next: string | null}>}
   */
  surrogates(page) {
    return call(this, "GET", "/surrogates", { query: page });
  }

  /** @param {string} reference `rod` follows the newest version, and `rod@3` keeps to that one */
  surrogate(reference) {
    return new Surrogate(this, reference);
  }

  /**
   * Stores an exported file as the next version of a name.
   * @param {string} name
   * @param {T.FileData} file
   */
  async import(name, file) {
    const stored = await call(this, "PUT", `/surrogates/${encodeURIComponent(name)}`, { body: toBlob(file) });
    return this.surrogate(stored.surrogate);
  }
}

/**
 * @param {Client} client
 * @param {Parameters<Client["request"]>} request
 * @returns {Promise<any>} the reply's JSON
 */
async function call(client, ...request) {
  return (await client.request(...request)).json();
}

/**
 * @param {Client} client
 * @param {string} path
 * @param {T.WarningOptions & Record<string, unknown>} fields
 */
async function callAndWarn(client, path, { onWarning = console.warn, ...json }) {
  const reply = await call(client, "POST", path, { json });
  for (const warning of reply.warnings ?? []) onWarning(warning);
  return reply;
}

/**
 * A simulation that gave no value will be mended and the fit made again, which must not leave a job open each time.
 * @param {Job} job
 * @param {T.Simulation} simulate
 * @param {T.WorkOptions} options
 */
async function workOrCancel(job, simulate, options) {
  const first = await job.status();
  try {
    return await job.work(simulate, options);
  } catch (error) {
    const last = await job.status().catch(() => null);
    if (last && !hasEnded(last.state) && last.samples === first.samples) await job.cancel().catch(() => {});
    throw error;
  }
}

/** A fit, under way or ended. Making the handle sends nothing. */
export class Job {
  #client;
  #path;

  /**
   * @param {Client} client
   * @param {string} id
   */
  constructor(client, id) {
    this.id = id;
    this.#client = client;
    this.#path = `/jobs/${encodeURIComponent(id)}`;
  }

  /**
   * @param {{wait?: number}} [options] seconds to hold the reply for, unless the job ends sooner
   * @returns {Promise<T.JobStatus>}
   */
  status(options) {
    return call(this.#client, "GET", this.#path, { query: options });
  }

  /** @returns {Promise<T.JobStatus>} */
  cancel() {
    return call(this.#client, "DELETE", this.#path);
  }

  /**
   * Takes up a failed or cancelled job with the samples it has.
   * @returns {Promise<T.JobStatus>}
   */
  resume() {
    return call(this.#client, "POST", `${this.#path}/resume`);
  }

  /**
   * @param {{count?: number, lease?: number, renew?: number[], wait?: number, worker?: string}} [options]
   * @returns {Promise<T.Claim>}
   */
  claim({ wait, worker, ...json } = {}) {
    const headers = worker ? { "Tangentd-Worker": worker } : undefined;
    return call(this.#client, "POST", `${this.#path}/claim`, { query: { wait }, json, headers });
  }

  /**
   * @param {number[]} ids
   * @param {(T.GivenValue | null)[]} values null for a run that failed
   * @returns {Promise<T.JobStatus & {stored: number}>}
   */
  sendSamples(ids, values) {
    return call(this.#client, "POST", `${this.#path}/samples`, { json: { ids, values } });
  }

  /**
   * In any state: the samples that it started from, and then its finished runs.
   * @param {T.Page} [page]
   * @returns {Promise<T.JobSamples>}
   */
  samples(page) {
    return call(this.#client, "GET", `${this.#path}/samples`, { query: page });
  }

  /**
   * Resolves when the job is done, and throws if it fails or is cancelled.
   * @param {Pick<T.WorkOptions, "onProgress">} [options]
   * @returns {Promise<T.JobStatus>}
   */
  async wait({ onProgress } = {}) {
    for (;;) {
      const status = await this.status({ wait: onProgress ? 0.5 : 30 });
      onProgress?.(status);
      if (status.state === "done") return status;
      if (hasEnded(status.state)) {
        throw new TangentdError(status.error ?? { type: status.state, message: `the job was ${status.state}` });
      }
    }
  }

  /**
   * Runs the simulation at the points the job asks for, and ends as `wait` does. Any number of workers may share a job.
   * @param {T.Simulation} simulate
   * @param {T.WorkOptions} [options]
   * @returns {Promise<T.JobStatus>}
   */
  async work(simulate, { count = 64, lease = 600, worker, onProgress } = {}) {
    const { source } = await this.status();
    if (source !== "sampled") throw new TypeError(`the job's source is ${source}, so it takes no simulation`);
    worker ??= await nameOfThisProcess();
    for (;;) {
      const claim = await this.claim({ count, lease, worker, wait: 30 });
      if (hasEnded(claim.state)) return this.wait({ onProgress });
      await this.#runClaim(claim, simulate, { lease, worker, onProgress });
    }
  }

  /**
   * Sends results about once a second, so that a slow simulation loses little when it is interrupted.
   * @param {T.Claim} claim
   * @param {T.Simulation} simulate
   * @param {T.WorkOptions} options
   */
  async #runClaim({ ids, points }, simulate, { lease, worker, onProgress }) {
    for (let sent = 0; sent < ids.length; ) {
      const values = [];
      const due = Date.now() + 1000;
      try {
        do {
          const value = await simulate(points[sent + values.length]);
          if (value === undefined) throw new TypeError("the simulation returned nothing; null reports a failed run");
          values.push(isFiniteValue(value) ? value : null);
        } while (sent + values.length < ids.length && Date.now() < due);
        const status = await this.sendSamples(ids.slice(sent, sent + values.length), values);
        sent += values.splice(0).length;
        onProgress?.(status);
        if (hasEnded(status.state)) return;
        if (sent < ids.length) await this.claim({ count: 0, lease, worker, renew: ids.slice(sent) });
      } catch (error) {
        // Keep what was computed, and hand the rest back. If that fails too, the lease runs out by itself.
        await this.sendSamples(ids.slice(sent, sent + values.length), values).catch(() => {});
        await this.claim({ count: 0, lease: 0, renew: ids.slice(sent) }).catch(() => {});
        throw error;
      }
    }
  }
}

/** A fitted surrogate. Making the handle sends nothing. */
export class Surrogate {
  #client;
  #path;
  /** @type {T.Description | undefined} */
  #sized;

  /**
   * @param {Client} client
   * @param {string} reference
   */
  constructor(client, reference) {
    this.reference = reference;
    this.#client = client;
    this.#path = `/surrogates/${encodeURIComponent(reference)}`;
  }

  /** @returns {Promise<T.Description>} */
  describe() {
    return call(this.#client, "GET", this.#path);
  }

  /**
   * @param {T.Point} x
   * @param {T.EvaluateOptions} [options]
   * @returns {Promise<T.Evaluation>}
   */
  evaluate(x, options) {
    return call(this.#client, "POST", "/evaluate", { json: { surrogate: this.reference, x, ...options } });
  }

  /**
   * @param {T.Point[]} points
   * @param {T.EvaluateOptions} [options]
   * @returns {Promise<T.Evaluations>}
   */
  evaluatePoints(points, options) {
    return call(this.#client, "POST", "/evaluate", { json: { surrogate: this.reference, points, ...options } });
  }

  /**
   * As `evaluatePoints`, as the text of a CSV file.
   * @param {T.Point[]} points
   * @param {T.CsvOptions} [options]
   * @returns {Promise<string>}
   */
  async evaluateCsv(points, options) {
    const json = { surrogate: this.reference, points, ...options };
    return (await this.#client.request("POST", "/evaluate", { json, headers: { Accept: "text/csv" } })).text();
  }

  /**
   * As `evaluatePoints`, in binary both ways.
   * @param {T.Matrix} points
   * @param {T.EvaluateOptions} [options]
   * @returns {Promise<T.BatchEvaluation>}
   */
  async evaluateBatch(points, options = {}) {
    const response = await this.#client.request("POST", "/evaluate", {
      query: { surrogate: this.reference, ...options },
      body: encodeNpy(points),
      headers: { "Content-Type": NPY, Accept: NPY },
    });
    // A row holds the value, then whichever of the Jacobian, velocity, patch and bound were asked for.
    const table = decodeNpy(await response.arrayBuffer());
    const hasPatch = options.output === "tangent";
    const boundAt = table.shape[1] - (options.bound ? 1 : 0);
    const patchAt = boundAt - (hasPatch ? 1 : 0);
    const surrogate = response.headers.get("Tangentd-Surrogate") ?? this.reference;
    const copies = options.jacobian ? 1 + points.shape[1] : 1;
    const size = options.velocity ? await this.#valueSize(surrogate) : patchAt / copies;
    const velocityAt = size * copies;
    return {
      surrogate,
      values: takeColumns(table, 0, size),
      ...(options.jacobian && { jacobians: takeColumns(table, size, velocityAt - size) }),
      ...(options.velocity && { velocities: takeColumns(table, velocityAt, patchAt - velocityAt) }),
      ...(hasPatch && { patches: takeColumns(table, patchAt, 1).data }),
      ...(options.bound && { bounds: takeColumns(table, boundAt, 1).data }),
    };
  }

  /**
   * A version never changes, so its size is asked for once.
   * @param {string} version
   * @returns {Promise<number>}
   */
  async #valueSize(version) {
    if (this.#sized?.surrogate !== version) this.#sized = await new Surrogate(this.#client, version).describe();
    return this.#sized.value_size;
  }

  /**
   * The error bound over the whole domain, or at `x`. Its `evidence` says what it rests on.
   * @param {T.BoundOptions} [options]
   * @returns {Promise<T.Bound>}
   */
  bound(options) {
    return call(this.#client, "POST", "/bound", { json: { surrogate: this.reference, ...options } });
  }

  /**
   * The mean, the spread and the Sobol indices, each with its sampling error.
   * @param {T.StatisticsOptions} [options]
   * @returns {Promise<T.Statistics>}
   */
  statistics(options) {
    return callAndWarn(this.#client, "/statistics", { surrogate: this.reference, ...options });
  }

  /**
   * @param {T.Page} [page]
   * @returns {Promise<{surrogate: string, patches: T.Patch[], next: string | null}>}
   */
  patches(page) {
    return call(this.#client, "GET", `${this.#path}/patches`, { query: page });
  }

  /**
   * @param {T.Page} [page]
   * @returns {Promise<{surrogate: string, points: number[][], values: T.Value[][], next: string | null}>}
   */
  samples(page) {
    return call(this.#client, "GET", `${this.#path}/samples`, { query: page });
  }

  /**
   * How far it lies from the samples that it was fitted to, validated on, and that its fit held out.
   * @param {T.ResidualOptions} [options]
   * @returns {Promise<T.Residuals>}
   */
  residuals({ low, high, ...options } = {}) {
    const [from, to] = [low, high].map((corner) => (corner === undefined ? undefined : toJson(corner)));
    return call(this.#client, "GET", `${this.#path}/residuals`, { query: { ...options, low: from, high: to } });
  }

  /** @returns {Promise<{surrogate: string, basis: number[][]}>} the basis of reduced output */
  basis() {
    return call(this.#client, "GET", `${this.#path}/basis`);
  }

  /**
   * One patch's coefficient decay and singular values.
   * @param {{patch?: number}} [options]
   * @returns {Promise<T.Spectra>}
   */
  spectra(options) {
    return call(this.#client, "GET", `${this.#path}/spectra`, { query: options });
  }

  /** @returns {Promise<Uint8Array>} the self-contained file that `Client.import` takes */
  async export() {
    return new Uint8Array(await (await this.#client.request("GET", `${this.#path}/export`)).arrayBuffer());
  }

  /** @returns {Promise<string[]>} the versions removed: all of them, unless the reference names one */
  async delete() {
    return (await call(this.#client, "DELETE", this.#path)).deleted;
  }
}
