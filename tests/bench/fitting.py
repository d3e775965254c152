"""What fits cost in runs, time and memory, and how well they predict real data."""
import os
import pathlib
import time

import numpy as np
from scipy.spatial.transform import Rotation

from tests.bench import baselines
from tests.bench.measure import duration, header, row
from tests.service import datasets, maps
from tests.service.daemon import Daemon, dumps, npy
from tests.service.test_tolerance import TARGETS, fit


def runs(daemon):
    header("function", "tolerance", "runs", "batches", "patches", "bound", "largest error")
    for key, (case, domain, tolerance, _) in TARGETS.items():
        job = fit(daemon, key, case, domain, tolerance)
        error = maps.errors(daemon, key, case, maps.dense(domain, 2000))[0].max()
        row(key, tolerance, job["samples"], len(job["batches"]), job["patches"], f"{job['bound']:.2g}", f"{error:.2g}")


def data(daemon):
    if "TANGENTD_DATA" not in os.environ:
        return print("Skipped: TANGENTD_DATA is not set.")
    header("data", "held-out RMS", "baseline", "ratio", "within their bounds", "patches", "time")
    for key, read in datasets.READERS.items():
        dataset, start = read(pathlib.Path(os.environ["TANGENTD_DATA"])), time.perf_counter()
        job = datasets.fit(daemon, key, dataset)
        took = time.perf_counter() - start
        errors, bounds = datasets.held_out_errors(daemon, key, dataset)
        rms = np.sqrt(np.mean(errors ** 2))
        row(key, f"{rms:.3g}", dataset.baseline, f"{rms / dataset.baseline:.2f}",
            f"{(errors <= bounds).sum()} of {len(errors)}", job["patches"], duration(took))


def cost(folder, send):
    """The time and the peak of memory, in a daemon that does nothing else."""
    daemon = Daemon(folder)
    try:
        start = time.perf_counter()
        send(daemon).ok()
        return time.perf_counter() - start, daemon.memory("VmHWM")
    finally:
        daemon.stop()


def trajectory(rows):
    """Sampled at 200 Hz, with noise, as a CSV table."""
    t = np.arange(rows) / 200
    turned = Rotation.from_rotvec(np.sin(np.outer(t, [0.7, 1.9, 3.1])) + np.outer(np.sin(t / 7), [1, 0, 0]))
    noise = Rotation.from_rotvec(np.random.default_rng(0).normal(0, 1e-4, (rows, 3)))
    return "".join("%.3f,%.6f,%.6f,%.6f,%.6f\n" % tuple(line) for line in np.c_[t, (turned * noise).as_quat()]).encode()


def memory(daemon):
    header("fit", "time", "peak memory", "ratio", "limit")
    spec = {"name": "long", "manifold": "quaternion(xyzw)", "columns": {"points": [0], "values": [1, 2, 3, 4]}}
    times = []
    for rows in (100000, 1000000):
        table = trajectory(rows)
        took, peak = cost(daemon.folder / str(rows), lambda own: own.upload(spec, table=table))
        times.append(took)
        row(f"a trajectory of {rows:,} rows", duration(took), f"{peak / 1e6:.0f} MB",
            *([f"{took / times[0]:.3g}× the time", "12×, 1 GB"] if len(times) > 1 else ["", ""]))
    values = np.array([maps.krylov(x) for x in 1.5 + baselines.grid(30, 30) / 2])
    spec = {"name": "rod", "manifold": "grassmann(1000,5)", "domain": [[1, 2], [1, 2]], "nodes": 30}
    for kind, size, send in [
            ("JSON", len(body := dumps({**spec, "values": values})), lambda own: own.post("/fit?wait=280", body)),
            (".npy", values.nbytes, lambda own: own.upload(spec, values=npy(values)))]:
        took, peak = cost(daemon.folder / kind, send)
        row(f"900 subspaces as {size / 1e6:.0f} MB of {kind}", duration(took), f"{peak / 1e6:.0f} MB",
            f"{peak / size:.2g}× the body", "3×" if kind == "JSON" else "")
