"""Trajectories, beside SciPy's RotationSpline."""
import os
import pathlib

import numpy as np
from scipy.spatial.transform import Rotation, RotationSpline

from tests.bench.measure import duration, header, library, program, python, race, row, verdict
from tests.service import datasets, motions
from tests.service.daemon import npy

# The held-out errors of release 1.0.0.
BEFORE = {"freiburg": 1.70e-3, "v102": 4.67e-5}


def velocities(daemon):
    t, _, logged, truth = motions.noisy_log(6000)
    daemon.upload({"name": "log", "manifold": "quaternion(xyzw)"}, points=npy(t), values=npy(logged.as_quat())).ok()
    ours = motions.rms(np.array(daemon.evaluate("log", t, velocity="body")["velocities"])[:, 0] - truth)
    theirs = motions.rms(RotationSpline(t, logged)(t, 1) - truth)
    row("a noisy log: rms error of the angular velocity", f"{ours:.2g}", f"{theirs:.2g}", *verdict(theirs / ours, 2))


def trajectory(daemon, key, dataset):
    rows = datasets.fit(daemon, key, dataset)["samples"]
    error = motions.rms(datasets.held_out_errors(daemon, key, dataset)[0])
    row(f"{key}: held-out rms; release 1.0.0's", f"{error:.3g}", BEFORE[key], *verdict(BEFORE[key] / error, 0.97))
    size = len(daemon.export(key))
    row(f"{key}: the file; its rows as doubles", f"{size / 1e3:.0f} kB", f"{rows * 40 / 1e3:.0f} kB",
        *verdict(rows * 40 / size, 2))

    samples = daemon.get(f"/surrogates/{key}/samples?limit={rows}", Accept="application/x-npy").array
    t, values, manifold = samples[:, 0], samples[:, 1:], dataset.spec["manifold"]
    order = [0, 1, 2, 3] if "xyzw" in manifold else [1, 2, 3, 0]
    rotations, points = Rotation.from_quat(values[:, order]), np.random.default_rng(0).uniform(t[0], t[-1], 4096)

    def check(ours, theirs):
        gaps = (Rotation.from_quat(ours.reshape(-1, 4)[:, order]).inv() * theirs).magnitude()
        assert motions.rms(np.atleast_1d(gaps)) < 3 * error

    fitting = program("fit", manifold, "track", rows, numbers=np.r_[values.ravel(), points[0], t])
    files = {"points": npy(t), "values": npy(values)}
    (fast, answer), (posted, _), (slow, spline) = race(
        fitting, python(lambda: daemon.upload({"name": "timed", "manifold": manifold}, **files).ok()),
        python(RotationSpline, t, rotations))
    check(answer, spline(points[0]))
    row(f"{key}: the fit", duration(fast), duration(slow), *verdict(slow / fast, 0.5))
    row(f"{key}: the same over HTTP, stored", duration(posted), duration(slow), *verdict(slow / posted, None))
    (fast, answers), (slow, expected) = race(library(daemon, key, "batch", points),
                                             python(spline, points, per=len(points)))
    check(answers, expected)
    row(f"{key}: each of 4,096 points", duration(fast), duration(slow), *verdict(slow / fast, 10))


def run(daemon):
    header("work; baseline, unless RotationSpline", "ours", "baseline", "ratio", "target")
    velocities(daemon)
    if "TANGENTD_DATA" not in os.environ:
        return print("The real trajectories are skipped: TANGENTD_DATA is not set.")
    for key in BEFORE:
        trajectory(daemon, key, datasets.READERS[key](pathlib.Path(os.environ["TANGENTD_DATA"])))
