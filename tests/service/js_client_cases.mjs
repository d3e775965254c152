// Run by test_js_client.py from a folder where the packed client is installed: node FILE CASE URL TOKEN.
import assert from "node:assert/strict";
import { createServer } from "node:net";
import { Client, TangentdError } from "tangentd";

const [name, url, token] = process.argv.slice(2);
const client = new Client(`${url}/`, { token });

const domain = [[0, 1], [-1, 1]];
const direction = ([a, b]) => [Math.cos(a) * Math.cos(b / 2), Math.sin(a) * Math.cos(b / 2), Math.sin(b / 2)];
const sampled = { name, manifold: "sphere(2)", domain, tolerance: 1e-8 };
const gridded = { name, manifold: "sphere(2)", domain, nodes: 12 };

async function assertFits(surrogate, tolerance) {
  const x = [0.3, -0.7];
  const { value } = await surrogate.evaluate(x);
  assert.ok(Math.hypot(...direction(x).map((entry, i) => entry - value[i])) <= tolerance);
}

const cases = {
  async dates() {
    const at = (second) => new Date(Date.UTC(2024, 1, 29, 12, 0, 0, 1000 * second));
    const seconds = [0, 1, 2, 3, 4, 5];
    const surrogate = await client.fit({
      name, manifold: "euclidean(1)", domain: [[at(0), at(5)]], points: seconds.map(at), values: seconds,
      inputs: ["when"], column_names: { values: ["y"] },
    });
    assert.deepEqual((await surrogate.describe()).times, [true]);
    assert.ok(Math.abs((await surrogate.evaluate(at(2.25))).value[0] - 2.25) < 1e-6);
    assert.match(await surrogate.evaluateCsv([at(2.25)], { with_points: true, with_names: true }),
      /^when,y\n2024-02-29T12:00:02.250Z,2.2/);
    assert.deepEqual((await surrogate.residuals({ low: at(1.5), high: [at(3)], entry: 0 })).fitted.values, [[2], [3]]);
    await assert.rejects(surrogate.evaluate(new Date(NaN)), /invalid/);
    assert.deepEqual((await client.preview("0;1,500\n1;2,500\n", { decimal: "." })).rows, [[0, 1500], [1, 2500]]);
  },

  async workers() {
    const job = await client.submit(sampled), names = [];
    await job.claim({ count: 1, lease: 0.5, worker: "other" });
    assert.ok((await client.jobs({ unfinished: true })).jobs.some(({ id }) => id === job.id));
    await job.work(async (x) => {
      if (!names.length) names.push(...(await job.status()).workers.map((worker) => worker.name));
      return direction(x);
    });
    assert.ok(names.some((each) => each.endsWith(`:${process.pid}`)));
    assert.ok((await client.jobs({ unfinished: true })).jobs.every(({ id }) => id !== job.id));
  },

  async sampled() {
    const seen = [];
    const simulate = async (x) => Float64Array.from(direction(x));
    const surrogate = await client.fit(sampled, { simulate, onProgress: (status) => seen.push(status) });
    const { bound, evidence } = await surrogate.bound();
    assert.equal(surrogate.reference, `${name}@1`);
    assert.equal(evidence, "validated");
    assert.ok(bound <= sampled.tolerance);
    await assertFits(surrogate, bound);
    assert.equal(seen.at(-1).state, "done");
    assert.ok(seen[0].samples < seen.at(-1).samples);
  },

  async interrupted() {
    const job = await client.submit(gridded);
    let runs = 0;
    const simulate = (x) => {
      if (++runs === 6) throw new RangeError("the licence ran out");
      return runs === 20 ? null : runs === 30 ? [NaN, 0, 0] : direction(x);
    };
    await assert.rejects(job.work(simulate), RangeError);
    assert.equal((await job.status()).samples, 5);
    await job.cancel();
    await assert.rejects(job.wait(), { type: "cancelled" });
    await job.resume();
    const [status] = await Promise.all([job.work(simulate, { count: 8 }), job.work(simulate, { count: 8 })]);
    assert.equal(runs, 12 * 12 + 3);
    await assertFits(client.surrogate(status.surrogate), 1e-7);
  },

  async runsAtHand() {
    const scales = ["linear", "linear"];
    const points = await client.nodes({ domain, scales, nodes: 3, kind: 2 });
    const data = await client.fit({ name, manifold: "sphere(2)", scales, points, values: points.map(direction) });
    let runs = 0;
    const simulate = (x) => (++runs, x[0] > 0.99 ? null : direction(x));
    await assert.rejects(client.fit({ from: data.reference, nodes: 12 }, { simulate }), { type: "failed_run" });
    const [{ id }, { id: dataJob }] = (await client.jobs()).jobs;
    const samples = await client.job(id).samples();
    assert.deepEqual([runs, samples.points.length], [11 * 12 + 3 * 12, 9 + 11 * 12]);
    assert.deepEqual(samples.values, samples.points.map(direction));
    await assertFits(await client.fit({ from_job: id }, { simulate: direction }), 1e-7);
    assert.equal((await (await client.fit({ from_job: id, more_runs: false })).describe()).source, "data");
    await assert.rejects(client.fit({ example: "sphere" }, { simulate }), /never be called/);
    await assert.rejects(client.job(dataJob).work(simulate), /takes no simulation/);
  },

  async batches() {
    const surrogate = await client.fit(sampled, { simulate: direction });
    const points = [[0.1, 0.2], [0.9, -1], [0.5, 0.25]];
    const matrix = { shape: [3, 2], data: Float64Array.of(7, ...points.flat()).subarray(1) };
    for (const options of [{}, { bound: true }, { bound: true, jacobian: true, output: "tangent" }]) {
      const json = await surrogate.evaluatePoints(points, options);
      const batch = await surrogate.evaluateBatch(matrix, options);
      assert.deepEqual(Object.keys(batch).sort(), Object.keys(json).sort());
      assert.equal(batch.surrogate, json.surrogate);
      for (const key of Object.keys(json).filter((each) => each !== "surrogate")) {
        assert.deepEqual(batch[key].data ?? batch[key], Float64Array.from(json[key].flat(2)), key);
      }
    }
    const empty = await surrogate.evaluateBatch({ shape: [0, 2], data: new Float64Array() });
    assert.deepEqual(empty.values.shape, [0, 3]);
    await assert.rejects(surrogate.evaluateBatch({ ...matrix, shape: [4, 2] }), /8 numbers/);
  },

  async motion() {
    const simulate = ([a, b]) => [a + 3 * b];
    const surrogate = await client.fit({ name, manifold: "torus(1)", domain, tolerance: 1e-9 }, { simulate });
    for (const jacobian of [false, true]) {
      const options = { velocity: "world", outside: "linear", bound: true, jacobian };
      const batch = await surrogate.evaluateBatch({ shape: [1, 2], data: Float64Array.of(2, 0.5) }, options);
      const { velocity } = await surrogate.evaluate([2, 0.5], options);
      assert.deepEqual(batch.velocities.data, Float64Array.from(velocity.flat()));
      assert.ok(Math.hypot(velocity[0][0] - 1, velocity[1][0] - 3) < 1e-8);
      assert.deepEqual([batch.values.shape, batch.jacobians?.shape], [[1, 1], jacobian ? [1, 2] : undefined]);
    }
  },

  async files() {
    const points = await client.nodes({ domain, nodes: 12 });
    const table = ["a,b,x,y,z", ...points.map((x) => [...x, ...direction(x)].join())].join("\n");
    assert.deepEqual((await client.preview(table)).shape, [144, 5]);
    const columns = { points: ["a", "b"], values: ["x", "y", "z"] };
    await assertFits(await client.fit({ name, manifold: "sphere(2)", columns }, { files: { table } }), 1e-6);
    const values = { shape: [144, 3], data: Float64Array.from(points.flatMap(direction)) };
    const original = await client.fit(gridded, { files: { values } });
    const copy = await client.import(`${name}-copy`, await original.export());
    assert.deepEqual((await copy.evaluate([0.2, 0.4])).value, (await original.evaluate([0.2, 0.4])).value);
    assert.deepEqual((await client.surrogate(name).delete()).sort(), [`${name}@1`, `${name}@2`]);
  },

  async inspection() {
    const krylov = await client.fit({ name, example: "krylov", nodes: 4 });
    assert.equal((await krylov.describe()).manifold.type, "grassmann");
    assert.equal((await krylov.patches()).patches.length, 1);
    assert.equal((await krylov.samples({ limit: 2 })).points.length, 2);
    assert.equal((await krylov.basis()).basis.length, 1000);
    assert.deepEqual((await krylov.spectra({ patch: 0 })).decay.map((decay) => decay.length), [4, 4]);
    assert.equal((await client.jobs({ limit: 1 })).jobs[0].surrogate, krylov.reference);
    assert.ok((await client.surrogates()).surrogates.some((each) => each.name === name));
    assert.ok((await client.manifolds()).some((each) => each.type === "segre"));
    assert.equal(await client.distance("euclidean(2)", [0, 0], [3, 4]), 5);
    assert.equal((await client.bound({ epsilon: 0.25, sigma: 1, curvature: 0 })).bound, 0.25);
    assert.equal((await client.health()).status, "ok");
  },

  async statistics() {
    const spec = { name, manifold: "euclidean(1)", domain, nodes: 6, inputs: ["a", "b"] };
    const surrogate = await client.fit(spec, { simulate: ([a, b]) => [a + b] });
    const warnings = [];
    const onWarning = (warning) => warnings.push(warning);
    const { mean, spread, total } = await surrogate.statistics({ onWarning });
    assert.ok(Math.hypot(mean[0] - 0.5, spread - Math.sqrt(5 / 12), total[0] - 0.2, total[1] - 0.8) < 2e-3);
    const cut = await surrogate.statistics({ distributions: { b: { mean: 0, deviation: 1 } }, samples: 99, onWarning });
    assert.deepEqual([cut.samples, warnings], [128, cut.warnings]);
    assert.match(warnings.join(), /31\.7% of input 1/);
  },

  async maps() {
    const [north, east, west] = [[0, 0, 1], [1, 0, 0], [-1, 0, 0]];
    const rounded = (numbers) => numbers.flat().map((number) => Math.round(1e9 * number) / 1e9 + 0);
    const tangents = await client.logs("sphere(2)", north, [east, west]);
    assert.deepEqual(rounded(tangents), rounded([Math.PI / 2, 0, 0, -Math.PI / 2, 0, 0]));
    assert.deepEqual(rounded(await client.exps("sphere(2)", north, tangents)), [...east, ...west]);
    const options = { chart: "projection" };
    assert.deepEqual(rounded(await client.log("sphere(2)", north, [0.6, 0, 0.8], options)), [0.75, 0, 0]);
    assert.deepEqual(rounded(await client.exp("sphere(2)", north, [0.75, 0, 0], options)), [0.6, 0, 0.8]);
    for (const [first, second, expected] of [[[1], [4], [3]], [[1], [4, 6], [3, 5]], [[1, 2], [4], [3, 2]],
      [[1, 2], [4, 6], [3, 4]]]) {
      assert.deepEqual(await client.distances("euclidean(1)", first, second), expected);
    }
    const warnings = [];
    await client.log("general_linear(1)", 1, 9, { onWarning: (warning) => warnings.push(warning) });
    assert.match(warnings.join(), /shortest/);
  },

  async errors() {
    const surrogate = await client.fit({ name, example: "sphere", nodes: 6 });
    const refusal = { name: "TangentdError", status: 422, type: "outside_domain", field: "x[1]", message: /7/ };
    await assert.rejects(surrogate.evaluate([0, 7]), refusal);
    await assert.rejects(surrogate.evaluate([0, NaN]), TypeError);
    await assert.rejects(client.with({ token: undefined }).surrogates(), { status: 401 });
    await assert.rejects(client.fit(sampled), /simulate/);
    const probe = createServer();
    await new Promise((resolve) => probe.listen(0, "127.0.0.1", resolve));
    const { port } = probe.address();
    await new Promise((resolve) => probe.close(resolve));
    await assert.rejects(new Client(`http://127.0.0.1:${port}`).health(), /tangentd serve/);
    const failure = await client.fit(gridded, { simulate: () => null }).catch((error) => error);
    assert.ok(failure instanceof TangentdError);
    assert.equal(failure.message, (await client.jobs({ limit: 1 })).jobs[0].error.message);
  },

  async transposed() {
    const spec = { name, manifold: "grassmann(3,2)", domain: [[0, 1]], nodes: 2 };
    const rows = [Float64Array.of(1, 0, 0), Float64Array.of(0, 1, 0)];
    await assert.rejects(client.fit({ ...spec, values: [rows, rows] }), /looks transposed/);
    await assert.rejects(client.fit(spec, { simulate: () => rows }), /looks transposed/);
    assert.equal((await client.jobs()).jobs[0].state, "cancelled");
  },

  // The daemon takes one job at a time.
  async busy() {
    const blocker = await client.submit(sampled);
    const example = { name, example: "sphere", nodes: 6 };
    await assert.rejects(client.with({ retries: 0 }).submit(example), { status: 503 });
    await assert.rejects(client.with({ signal: AbortSignal.timeout(100) }).submit(example), /abort/i);
    let refusals = 0;
    const makeRoomOnRefusal = async (...request) => {
      const response = await fetch(...request);
      if (response.status === 503 && ++refusals === 1) await blocker.cancel();
      return response;
    };
    const surrogate = await client.with({ fetch: makeRoomOnRefusal }).fit(example);
    assert.equal(refusals, 1);
    assert.equal(surrogate.reference, `${name}@1`);
  },
};

await cases[name]();
console.log("passed");
