/** @param {T.JobState} state */
export function hasEnded(state: T.JobState): state is "failed" | "done" | "cancelled";
/** The daemon's refusal of a request, or the reason that a job did not finish. */
export class TangentdError extends Error {
    /**
     * @param {T.Fault} fault
     * @param {number} [status]
     */
    constructor({ type, message, field }: T.Fault, status?: number);
    type: string;
    field: string | undefined;
    /** The HTTP status; undefined for a job's failure. */
    status: number | undefined;
}
/** One daemon. */
export class Client {
    /**
     * @param {string | URL} url in Node, also `unix:PATH`
     * @param {T.ClientOptions} [options]
     */
    constructor(url: string | URL, options?: T.ClientOptions);
    url: string;
    /**
     * A client like this one but for some options, such as a `signal` for one task.
     * @param {T.ClientOptions} options
     */
    with(options: T.ClientOptions): Client;
    /**
     * Any route. It retries on 503, and throws a TangentdError for any other failure.
     * @param {string} method
     * @param {string} path
     * @param {{query?: object, json?: unknown, body?: Blob | FormData, headers?: Record<string, string>}} [request]
     * @returns {Promise<Response>}
     */
    request(method: string, path: string, { query, json, body, headers }?: {
        query?: object;
        json?: unknown;
        body?: Blob | FormData;
        headers?: Record<string, string>;
    }): Promise<Response>;
    /** @returns {Promise<T.Health>} */
    health(): Promise<T.Health>;
    /** @returns {Promise<T.ManifoldType[]>} */
    manifolds(): Promise<T.ManifoldType[]>;
    /**
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue} a
     * @param {T.GivenValue} b
     * @param {T.MapOptions} [options]
     * @returns {Promise<number | null>} null between components
     */
    distance(manifold: T.Manifold | string, a: T.GivenValue, b: T.GivenValue, options?: T.MapOptions): Promise<number | null>;
    /**
     * Pair by pair. A list of one value stands against each of the other's.
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue[]} first
     * @param {T.GivenValue[]} second
     * @param {T.MapOptions} [options]
     * @returns {Promise<(number | null)[]>}
     */
    distances(manifold: T.Manifold | string, first: T.GivenValue[], second: T.GivenValue[], options?: T.MapOptions): Promise<(number | null)[]>;
    /**
     * The tangent at the base point that leads to the value, as a flat list.
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue} basePoint
     * @param {T.GivenValue} value
     * @param {T.ChartOptions} [options]
     * @returns {Promise<number[]>}
     */
    log(manifold: T.Manifold | string, basePoint: T.GivenValue, value: T.GivenValue, options?: T.ChartOptions): Promise<number[]>;
    /**
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue} basePoint
     * @param {T.GivenValue[]} values
     * @param {T.ChartOptions} [options]
     * @returns {Promise<number[][]>}
     */
    logs(manifold: T.Manifold | string, basePoint: T.GivenValue, values: T.GivenValue[], options?: T.ChartOptions): Promise<number[][]>;
    /**
     * The value to which the tangent at the base point leads.
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue} basePoint
     * @param {T.GivenValue} tangent
     * @param {T.ChartOptions} [options]
     * @returns {Promise<T.Value[]>}
     */
    exp(manifold: T.Manifold | string, basePoint: T.GivenValue, tangent: T.GivenValue, options?: T.ChartOptions): Promise<T.Value[]>;
    /**
     * @param {T.Manifold | string} manifold
     * @param {T.GivenValue} basePoint
     * @param {T.GivenValue[]} tangents
     * @param {T.ChartOptions} [options]
     * @returns {Promise<T.Value[][]>}
     */
    exps(manifold: T.Manifold | string, basePoint: T.GivenValue, tangents: T.GivenValue[], options?: T.ChartOptions): Promise<T.Value[][]>;
    /**
     * The points at which a grid fit wants its `values`.
     * @param {T.Grid} grid
     * @returns {Promise<number[][]>}
     */
    nodes(grid: T.Grid): Promise<number[][]>;
    /**
     * The bound's formulas alone, with no surrogate.
     * @param {T.BoundFormulas} formulas
     * @returns {Promise<T.Bound>}
     */
    bound(formulas: T.BoundFormulas): Promise<T.Bound>;
    /**
     * How a CSV, .xlsx, .npy or .npz file would be read.
     * @param {T.FileData} file
     * @param {T.TableFormat} [table]
     * @returns {Promise<T.Preview>}
     */
    preview(file: T.FileData, table?: T.TableFormat): Promise<T.Preview>;
    /**
     * Starts a fit, and returns once the daemon has stored the job.
     * @param {T.FitSpec} spec
     * @param {T.FitFiles} [files]
     */
    submit(spec: T.FitSpec, files?: T.FitFiles): Promise<Job>;
    /**
     * Runs a fit to its end. A sampled fit takes `simulate`, which is called at the points the job asks for.
     * With samples at hand, or `from` or `from_job`, it is called only for what they leave missing.
     * @param {T.FitSpec} spec
     * @param {T.WorkOptions & {simulate?: T.Simulation, files?: T.FitFiles}} [options]
     * @returns {Promise<Surrogate>} the version that was made
     */
    fit(spec: T.FitSpec, { simulate, files, ...options }?: T.WorkOptions & {
        simulate?: T.Simulation;
        files?: T.FitFiles;
    }): Promise<Surrogate>;
    /**
     * @param {T.Page & {unfinished?: boolean}} [page] `unfinished` leaves out those that have ended
     * @returns {Promise<{jobs: T.JobStatus[], next: string | null}>} the newest first
     */
    jobs(page?: T.Page & {
        unfinished?: boolean;
    }): Promise<{
        jobs: T.JobStatus[];
        next: string | null;
    }>;
    /** @param {string} id */
    job(id: string): Job;
    /**
     * @param {T.Page & {brief?: boolean}} [page] `brief` leaves out metadata, weights and generators
     * @returns {Promise<{surrogates: T.Description[], next: string | null}>}
     */
    surrogates(page?: T.Page & {
        brief?: boolean;
    }): Promise<{
        surrogates: T.Description[];
        next: string | null;
    }>;
    /** @param {string} reference `rod` follows the newest version, and `rod@3` keeps to that one */
    surrogate(reference: string): Surrogate;
    /**
     * Stores an exported file as the next version of a name.
     * @param {string} name
     * @param {T.FileData} file
     */
    import(name: string, file: T.FileData): Promise<Surrogate>;
    #private;
}
/** A fit, under way or ended. Making the handle sends nothing. */
export class Job {
    /**
     * @param {Client} client
     * @param {string} id
     */
    constructor(client: Client, id: string);
    id: string;
    /**
     * @param {{wait?: number}} [options] seconds to hold the reply for, unless the job ends sooner
     * @returns {Promise<T.JobStatus>}
     */
    status(options?: {
        wait?: number;
    }): Promise<T.JobStatus>;
    /** @returns {Promise<T.JobStatus>} */
    cancel(): Promise<T.JobStatus>;
    /**
     * Takes up a failed or cancelled job with the samples it has.
     * @returns {Promise<T.JobStatus>}
     */
    resume(): Promise<T.JobStatus>;
    /**
     * @param {{count?: number, lease?: number, renew?: number[], wait?: number, worker?: string}} [options]
     * @returns {Promise<T.Claim>}
     */
    claim({ wait, worker, ...json }?: {
        count?: number;
        lease?: number;
        renew?: number[];
        wait?: number;
        worker?: string;
    }): Promise<T.Claim>;
    /**
     * @param {number[]} ids
     * @param {(T.GivenValue | null)[]} values null for a run that failed
     * @returns {Promise<T.JobStatus & {stored: number}>}
     */
    sendSamples(ids: number[], values: (T.GivenValue | null)[]): Promise<T.JobStatus & {
        stored: number;
    }>;
    /**
     * In any state: the samples that it started from, and then its finished runs.
     * @param {T.Page} [page]
     * @returns {Promise<T.JobSamples>}
     */
    samples(page?: T.Page): Promise<T.JobSamples>;
    /**
     * Resolves when the job is done, and throws if it fails or is cancelled.
     * @param {Pick<T.WorkOptions, "onProgress">} [options]
     * @returns {Promise<T.JobStatus>}
     */
    wait({ onProgress }?: Pick<T.WorkOptions, "onProgress">): Promise<T.JobStatus>;
    /**
     * Runs the simulation at the points the job asks for, and ends as `wait` does. Any number of workers may share a job.
     * @param {T.Simulation} simulate
     * @param {T.WorkOptions} [options]
     * @returns {Promise<T.JobStatus>}
     */
    work(simulate: T.Simulation, { count, lease, worker, onProgress }?: T.WorkOptions): Promise<T.JobStatus>;
    #private;
}
/** A fitted surrogate. Making the handle sends nothing. */
export class Surrogate {
    /**
     * @param {Client} client
     * @param {string} reference
     */
    constructor(client: Client, reference: string);
    reference: string;
    /** @returns {Promise<T.Description>} */
    describe(): Promise<T.Description>;
    /**
     * @param {T.Point} x
     * @param {T.EvaluateOptions} [options]
     * @returns {Promise<T.Evaluation>}
     */
    evaluate(x: T.Point, options?: T.EvaluateOptions): Promise<T.Evaluation>;
    /**
     * @param {T.Point[]} points
     * @param {T.EvaluateOptions} [options]
     * @returns {Promise<T.Evaluations>}
     */
    evaluatePoints(points: T.Point[], options?: T.EvaluateOptions): Promise<T.Evaluations>;
    /**
     * As `evaluatePoints`, as the text of a CSV file.
     * @param {T.Point[]} points
     * @param {T.CsvOptions} [options]
     * @returns {Promise<string>}
     */
    evaluateCsv(points: T.Point[], options?: T.CsvOptions): Promise<string>;
    /**
     * As `evaluatePoints`, in binary both ways.
     * @param {T.Matrix} points
     * @param {T.EvaluateOptions} [options]
     * @returns {Promise<T.BatchEvaluation>}
     */
    evaluateBatch(points: T.Matrix, options?: T.EvaluateOptions): Promise<T.BatchEvaluation>;
    /**
     * The error bound over the whole domain, or at `x`. Its `evidence` says what it rests on.
     * @param {T.BoundOptions} [options]
     * @returns {Promise<T.Bound>}
     */
    bound(options?: T.BoundOptions): Promise<T.Bound>;
    /**
     * The mean, the spread and the Sobol indices, each with its sampling error.
     * @param {T.StatisticsOptions} [options]
     * @returns {Promise<T.Statistics>}
     */
    statistics(options?: T.StatisticsOptions): Promise<T.Statistics>;
    /**
     * @param {T.Page} [page]
     * @returns {Promise<{surrogate: string, patches: T.Patch[], next: string | null}>}
     */
    patches(page?: T.Page): Promise<{
        surrogate: string;
        patches: T.Patch[];
        next: string | null;
    }>;
    /**
     * @param {T.Page} [page]
     * @returns {Promise<{surrogate: string, points: number[][], values: T.Value[][], next: string | null}>}
     */
    samples(page?: T.Page): Promise<{
        surrogate: string;
        points: number[][];
        values: T.Value[][];
        next: string | null;
    }>;
    /**
     * How far it lies from the samples that it was fitted to, validated on, and that its fit held out.
     * @param {T.ResidualOptions} [options]
     * @returns {Promise<T.Residuals>}
     */
    residuals({ low, high, ...options }?: T.ResidualOptions): Promise<T.Residuals>;
    /** @returns {Promise<{surrogate: string, basis: number[][]}>} the basis of reduced output */
    basis(): Promise<{
        surrogate: string;
        basis: number[][];
    }>;
    /**
     * One patch's coefficient decay and singular values.
     * @param {{patch?: number}} [options]
     * @returns {Promise<T.Spectra>}
     */
    spectra(options?: {
        patch?: number;
    }): Promise<T.Spectra>;
    /** @returns {Promise<Uint8Array>} the self-contained file that `Client.import` takes */
    export(): Promise<Uint8Array>;
    /** @returns {Promise<string[]>} the versions removed: all of them, unless the reference names one */
    delete(): Promise<string[]>;
    #private;
}
import type * as T from "./types.js";
