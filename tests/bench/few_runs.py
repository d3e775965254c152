"""What the learner makes of few runs on problems of 4 to 10 inputs, and how its own work grows."""
import time

import numpy as np
from scipy.interpolate import RBFInterpolator

from tests.bench.measure import duration, header, row
from tests.service import maps
from tests.service.daemon import Daemon, npy
from tests.service.engineering import PROBLEMS, judge, rms

RUNS_PER_INPUT = 20
KERNELS = ["cubic", "thin_plate_spline", "quintic"]


def scipys_error(problem, points):
    """That of the best of SciPy's radial basis functions, picked with hindsight."""
    fresh, (low, high) = maps.uniform(problem.domain, 500, 3), np.transpose(problem.domain)
    return min(rms(RBFInterpolator((points - low) / (high - low), problem.values(points), kernel=kernel)(
        (fresh - low) / (high - low)) - problem.values(fresh)) for kernel in KERNELS)


def accuracy(daemon):
    header("problem", "inputs", "runs to 1% of the diameter", "to 0.1%", "budget: rms", "bounds hold", "data: rms",
           "bounds hold", "SciPy: rms")
    for key, problem in PROBLEMS.items():
        size, count = problem.diameter(), RUNS_PER_INPUT * len(problem.domain)
        cells, points = [], problem.hypercube(count)
        for share in (1e-2, 1e-3):
            job = daemon.fit_sampled(problem.case.f, **problem.spec(key), tolerance=share * size)
            held = job["converged"] and all((errors <= bounds).all() for errors, bounds in judge(daemon, key, problem))
            cells.append(f"{job['samples']}{'' if held else ' **failed**'}")
        for source in ({"max_samples": count}, {"points": points, "values": problem.values(points)}):
            daemon.fit_sampled(problem.case.f, **problem.spec(key), **source)
            uniform, outward = judge(daemon, key, problem)
            cells += [f"{rms(uniform[0]) / size:.2g}", f"{np.mean(np.less_equal(*np.hstack([uniform, outward]))):.1%}"]
        is_scalar = problem.case.manifold == "euclidean(1)"
        row(key, len(problem.domain), *cells, f"{scipys_error(problem, points) / size:.2g}" if is_scalar else "")


def waits_for_batches(daemon, problem, budget):
    """For each round of a budget fit, the runs so far and the time that it took to choose the next."""
    job, runs, waits = daemon.post("/fit", {**problem.spec("long"), "max_samples": budget}).ok(202), 0, []
    start = time.perf_counter()
    while (claim := daemon.claim(job, wait=280, count=budget))["ids"]:
        waits.append((runs, time.perf_counter() - start))
        runs += len(claim["ids"])
        values = problem.values(np.array(claim["points"]))
        start = time.perf_counter()
        daemon.results(job, claim["ids"], values).ok()
    return waits


def cost(shared):
    daemon = Daemon(shared.folder / "alone", "--workers", 1)
    try:
        header("runs", "longest wait for a batch: piston", "beam", "data fit: wing", "its rms")
        wing, sizes = PROBLEMS["wing"], [500, 1000, 2000, 3000, 6000, 12000]
        waits = [waits_for_batches(daemon, PROBLEMS[key], sizes[-1]) for key in ("piston", "beam")]
        for count in sizes:
            points = wing.hypercube(count)
            values = npy(np.array(wing.values(points)))
            start = time.perf_counter()
            daemon.upload(wing.spec("wing"), points=npy(points), values=values).ok()
            took = time.perf_counter() - start
            row(count, *(duration(max(wait for runs, wait in each if runs <= count)) for each in waits), duration(took),
                f"{rms(judge(daemon, 'wing', wing)[0][0]) / wing.diameter():.2g}")
    finally:
        daemon.stop()
