// The JSON that tangentd reads and writes, under its own keys. /openapi.json describes each field.

export type Numbers = number[] | Float64Array;
/** A time is a Date, an ISO 8601 string or Unix seconds. Replies give the seconds. */
export type Input = number | Date | string;
/** A bare input will do where there is one. */
export type Point = Input[] | Float64Array | Input;
/** An element of a manifold, in its nested shape. */
export type Value = number | Value[];
/** Requests also take flat values and typed arrays. */
export type GivenValue = number | Float64Array | GivenValue[];
export type Box = number[][];
export type Scale = "linear" | "log" | "periodic";
export type Evidence = "given" | "analytic" | "validated" | "estimated" | "none";
export type JobState = "sampling" | "queued" | "running" | "done" | "failed" | "cancelled";
export type Source = "grid" | "data" | "sampled" | "model" | "example";
export type FileData = Blob | ArrayBuffer | Uint8Array | string;

/** Rows one after another, as in a two-dimensional .npy file. */
export interface Matrix { shape: [rows: number, columns: number]; data: Float64Array }

export interface Page { limit?: number; after?: string }
export interface Fault { type: string; message: string; field?: string }
export interface Samples { points: Point[]; values: GivenValue[] }
export interface Health { status: string; version: string; role: "primary" | "replica" }

export interface Manifold {
  type: string;
  m?: number;
  n?: number;
  k?: number;
  dims?: number[];
  period?: number;
  metric?: string;
  order?: string;
  /** The axes of euler: upper case if intrinsic, lower case if extrinsic. */
  sequence?: string;
  unit?: "radians" | "degrees";
  generators?: number[][][];
  /** In their place, in a brief list. */
  generator_count?: number;
  factors?: Manifold[];
  /** For each component of euclidean, each factor of product, or the rotation and the translation of rigid. */
  weights?: number[];
}

export interface ManifoldType {
  type: string;
  parameters: string[];
  choices: string[];
  forms: string[];
  shape: string;
  metric: string;
  curvature: number | null;
  charts: string[];
  example: string;
}

export interface Grid { domain: Input[][]; scales?: Scale | Scale[]; nodes: number | number[]; kind?: 1 | 2 }

export interface FitSpec extends Partial<Grid>, Partial<Samples> {
  name?: string;
  manifold?: Manifold | string;
  tolerance?: number;
  example?: string;
  model?: { url: string; name: string; config?: object; concurrency?: number; timeout?: number };
  from?: string;
  from_job?: string;
  more_runs?: boolean;
  validation?: Samples;
  compression?: string | { method?: string; ranks?: number[]; tolerance?: number };
  chart?: string;
  base_point?: string | GivenValue;
  repair?: number;
  sample_error?: number;
  max_samples?: number;
  max_patches?: number;
  seed?: number;
  inputs?: string[];
  metadata?: object;
  times?: boolean | boolean[];
  column_names?: ColumnNames;
  columns?: { points?: (string | number)[]; values?: (string | number)[] };
  table?: TableFormat;
  /** For data: passes through every sample. */
  interpolate?: boolean;
  skip_invalid?: boolean;
}

export interface ColumnNames { points?: (string | null)[]; values?: (string | null)[] }

export interface TableFormat {
  delimiter?: string;
  decimal?: string;
  encoding?: string;
  sheet?: string | number;
  as_previewed?: boolean;
}

/** CSV, .xlsx, .npy or .npz: either `table`, or `values` with optional `points`. */
export interface FitFiles { table?: FileData; points?: FileData | Matrix; values?: FileData | Matrix }

export interface PreviewColumn { index: number; name: string | null; path?: string; time?: boolean }

export interface Preview {
  format: "table" | "xlsx" | "npy" | "npz";
  shape: number[];
  columns: PreviewColumn[];
  rows: (number | null)[][];
  invalid_rows: number;
  text_columns?: PreviewColumn[];
  not_data?: { count: number; lines: { line: number; text: string }[] };
  warnings?: string[];
  sheet?: string;
  sheets?: string[];
  arrays?: { name: string; shape: number[] | null }[];
}

export interface CrossValidation {
  rms: number | null;
  max: number | null;
  percentile_99: number | null;
  noise: number | null;
  worst_rows: { row: number; x: number[]; error: number | null }[];
}

export interface JobStatus {
  id: string;
  name: string;
  source: Source;
  state: JobState;
  progress: number;
  samples: number;
  /** Of the samples, those that it ran itself, and its budget for them. */
  runs: number;
  max_samples: number | null;
  wanted: number;
  /** Those that hold leases now; all without a name count as one. Absent from the reply to results. */
  workers?: { name: string | null; runs: number; last_activity: number | null }[];
  /** How often they have said that a run failed. Absent from that reply too. */
  failures?: number;
  last_activity: number;
  surrogate: string | null;
  created: number;
  updated: number;
  tolerance: number | null;
  estimate: number | null;
  history: [samples: number, estimate: number][];
  warnings: string[];
  /** After noise or a jump: the sample to run again, to see whether the solver reproduces it. */
  repeat?: { found: "noise" | "jump"; size: number; sample: number; x: number[] };
  converged?: boolean;
  bound?: number | null;
  evidence?: Evidence;
  scales?: Scale[];
  chose_scales?: boolean;
  cross_validation?: CrossValidation;
  error?: Fault;
}

export interface JobSamples { job: string; inputs?: string[]; points: number[][]; values: Value[][]; next: string | null }

export interface Claim { state: JobState; ids: number[]; points: number[][] }

/** Returns the value at a point, or null for a run that failed. */
export type Simulation = (x: number[]) => GivenValue | null | Promise<GivenValue | null>;

export interface WorkOptions {
  /** Points to claim at a time. */
  count?: number;
  /** Seconds before they are offered to other workers; longer than one run takes. */
  lease?: number;
  /** What the job calls this worker; in Node, HOST:PID by default. */
  worker?: string;
  onProgress?: (status: JobStatus) => void;
}

export interface Description {
  surrogate: string;
  name: string;
  version: number;
  versions: number[];
  created: number;
  manifold: Manifold;
  chart: string;
  domain: Box;
  scales: Scale[];
  value_size: number;
  patches: number;
  coefficients: number;
  bound: number | null;
  evidence: Evidence;
  form: string;
  nodes: number[];
  ranks: number[];
  source?: Source;
  samples?: number;
  converged?: boolean;
  tolerance?: number;
  cross_validation?: CrossValidation;
  inputs?: string[];
  times?: boolean[];
  column_names?: ColumnNames;
  metadata?: Record<string, unknown>;
  warnings?: string[];
}

export interface EvaluateOptions {
  bound?: boolean;
  jacobian?: boolean;
  /** The axes of the velocity, for a rotation or a pose. */
  velocity?: "body" | "world";
  outside?: "error" | "clamp" | "extrapolate" | "linear";
  output?: "value" | "tangent" | "reduced";
}

export interface CsvOptions extends EvaluateOptions { with_points?: boolean; with_names?: boolean }

export interface Evaluation {
  surrogate: string;
  value: Value[];
  bound?: number | null;
  jacobian?: Value[][];
  velocity?: number[][];
  patch?: number;
}

export interface Evaluations {
  surrogate: string;
  values: Value[][];
  bounds?: (number | null)[];
  jacobians?: Value[][][];
  velocities?: number[][][];
  patches?: number[];
}

/** A row for each point. Values are flat, a Jacobian is one flat derivative after another, and no bound is NaN. */
export interface BatchEvaluation {
  surrogate: string;
  values: Matrix;
  bounds?: Float64Array;
  jacobians?: Matrix;
  /** In a row, the velocity by one input after another. */
  velocities?: Matrix;
  patches?: Float64Array;
}

export interface Analytic { rho: number | number[]; magnitude: number | number[]; sample_error?: number }
export interface Retraction { eta: number; zeta: number; lebesgue: number }
export interface BoundOptions { x?: Point; validation?: Samples; epsilon?: number; analytic?: Analytic }

export interface BoundFormulas {
  sigma: number;
  curvature: number;
  epsilon?: number;
  target?: number;
  analytic?: Analytic;
  nodes?: number | number[];
  retraction?: Retraction;
}

export interface Bound {
  surrogate?: string;
  bound: number | null;
  evidence: Evidence;
  epsilon: number | null;
  sigma: number | null;
  curvature: number | null;
  condition: number | null;
  lipschitz?: number | null;
  tiling?: number;
  joining?: number | null;
  theorem: number | null;
  theorem_simplified: number | null;
  parts: Record<"interpolation" | "truncation" | "rounding" | "input", number | null>;
  retraction?: Retraction;
  measured?: { points: number; max: number | null };
  warnings: string[];
}

export interface Patch {
  index: number;
  /** The boxes tile the domain. A patch has a share in the answers as far as its `reach`. */
  box: Box;
  reach: Box;
  bound: number | null;
  evidence: Evidence;
  epsilon: number | null;
  sigma: number | null;
  form: string;
  nodes: number[];
  ranks: number[];
  base_point: Value[];
}

export interface ResidualOptions {
  /** The samples to list of each kind, drawn from all over its rows, with the worst among them. */
  limit?: number;
  /** Only this number of each flat value. */
  entry?: number;
  /** Corners of a box to keep to. */
  low?: Point;
  high?: Point;
}

/** The first four are of all the samples in the box. An error that is too large to measure is null. */
export interface ResidualGroup {
  count: number;
  rms: number | null;
  max: number | null;
  worst_rows: { row: number | null; x: number[]; error: number | null }[];
  points: number[][];
  values: number[][];
  predicted: (number | null)[][];
  errors: (number | null)[];
}

export interface Residuals {
  surrogate: string;
  fitted: ResidualGroup | null;
  validation: ResidualGroup | null;
  held_out: ResidualGroup | null;
}

export interface Spectra { surrogate: string; patch: number; decay: number[][]; singular_values: number[] }

export interface ClientOptions {
  token?: string;
  /** How often to repeat a request that the daemon is too busy for (503). The default is 8. */
  retries?: number;
  /** Aborts every request and wait of this client. */
  signal?: AbortSignal;
  fetch?: (url: string, init: RequestInit) => Promise<Response>;
}

export interface WarningOptions {
  /** Told of each warning; console.warn by default. */
  onWarning?: (warning: string) => void;
}

export interface MapOptions extends WarningOptions { repair?: number }
export interface ChartOptions extends MapOptions { chart?: string }

/** In the input's own units. The type follows from the other keys and the input's scale, unless it is given. */
export interface Distribution<Place = number> {
  type?: "uniform" | "log_uniform" | "normal" | "log_normal" | "fixed";
  low?: Place | null;
  high?: Place | null;
  mean?: Place;
  deviation?: number;
  value?: Place;
  /** In replies, the probability beyond `low` and `high`. */
  cut_off?: number;
}

/** null is uniform on the domain, an interval uniform on that, and a bare input is fixed. */
export type GivenDistribution = Distribution<Input> | Input[] | Input | null;

export interface StatisticsOptions extends WarningOptions {
  /** One for each input, or some by name or index. */
  distributions?: GivenDistribution[] | Record<string, GivenDistribution>;
  /** One component of euclidean, or one factor of a product. */
  part?: number | number[];
  tolerance?: number;
  samples?: number;
  seed?: number;
}

/** One for each input; null if the value does not vary. */
export type Indices = (number | null)[];

export interface Statistics {
  surrogate: string;
  inputs?: (string | null)[];
  mean: Value[];
  spread: number;
  first_order: Indices;
  total: Indices;
  /** Half the width of each 95% confidence interval. The mean's is a distance. */
  sampling_error: { mean: number | null; spread: number; first_order: Indices; total: Indices };
  bound: number | null;
  distributions: Distribution[];
  samples: number;
  seed: number;
  warnings: string[];
}
