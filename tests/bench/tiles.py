"""One point and batches through tiles, and what Jacobians and bounds add, on each kind of vector unit."""
import pathlib

import numpy as np

from tests.bench import baselines, subjects
from tests.bench.measure import duration, exported, header, library, limit, program, race, row
from tests.service import maps

TOLERANCE, ORDER = 1e-8, 8

# Each function of a list of inputs, and the most of the baseline's time for one point and in a batch.
SCALARS = {
    "log(2.1 + 2x) sin 20x": (lambda x: np.log(2.1 + 2 * x[0]) * np.sin(20 * x[0]), 1, 0.8),
    "exp(cos 5x · sin 5y)": (lambda x: np.exp(np.cos(5 * x[0]) * np.sin(5 * x[1])), 0.7, 0.4),
    "e^(xy/2) sin(x + y/2 − z) / (3 + z + x/2)": (subjects.ridge_function, 0.7, 0.4),
}


def kernels():
    flags = pathlib.Path("/proc/cpuinfo").read_text().split()
    return [name for name, flag in [("avx512", "avx512f"), ("avx2", "avx2")] if flag in flags] or ["portable"]


def plain_coefficients(f, inputs, tiles):
    offsets = baselines.grid(*[ORDER] * inputs)
    return np.array([baselines.coefficients(f(((2 * np.array(tile) + 1 + offsets) / tiles - 1).T), [ORDER] * inputs)
                     for tile in np.ndindex(*[tiles] * inputs)])


def plain(f, points):
    """For a mode and kernels, the baseline with the fewest tiles, doubling, that meet the tolerance."""
    inputs = points.shape[1]
    for tiles in 2 ** np.arange(12):
        numbers = np.r_[plain_coefficients(f, inputs, tiles).ravel(), points.ravel()]

        def side(mode, kind):
            return program("plain_tiles", inputs, tiles, mode, kind, len(points), numbers=numbers)

        if abs(side("batch", "best")()[1] - f(points.T)).max() <= TOLERANCE:
            return side


def scalars(daemon):
    header("scalar", "kernels", "one point", "baseline", "share", "at most", "in a batch", "baseline", "share",
           "at most")
    for inputs, (formula, (f, *limits)) in enumerate(SCALARS.items(), 1):
        name, points = f"scalar{inputs}", maps.uniform([[-1, 1]] * inputs, 4096)
        daemon.fit_sampled(f, name=name, manifold="euclidean(1)", domain=[[-1, 1]] * inputs, tolerance=TOLERANCE)
        baseline = plain(f, points)
        for kind in kernels():
            cells = []
            for mode, most in zip(["single", "batch"], limits):
                (ours, values), (theirs, _) = race(library(daemon, name, mode, points, kernels=kind),
                                                   baseline(mode, kind))
                assert abs(values - f(points.T)).max() <= TOLERANCE
                cells += [duration(ours), duration(theirs), *limit(ours / theirs, most)]
            row(formula, kind, *cells)


def check(daemon, name, points, values, jacobians, bounds):
    """Against differences of the values, and against the daemon's reports."""
    step, some = 1e-5, points[:8] * 0.99
    inputs = points.shape[1]
    differences = [(daemon.flat_values(name, some + shift) - daemon.flat_values(name, some - shift)) / (2 * step)
                   for shift in step * np.eye(inputs)]
    slopes = np.reshape(daemon.evaluate(name, some, jacobian=True)["jacobians"], (len(some), inputs, -1))
    assert abs(slopes - np.stack(differences, 1)).max() < 1e-7
    reply = daemon.evaluate(name, points[:8], jacobian=True, bound=True)
    for found, key in (values, "values"), (jacobians, "jacobians"), (bounds, "bounds"):
        np.testing.assert_allclose(found[:np.size(reply[key])], np.ravel(reply[key]), rtol=1e-11, atol=1e-11)


def extras(daemon):
    points = maps.uniform(subjects.CUBE, 4096)
    subjects.rotation(daemon), subjects.quaternion(daemon), subjects.spd(daemon), subjects.grassmann(daemon, "tall")
    subjects.small_grassmann(daemon), subjects.six_inputs(daemon)
    header("surrogate", "kernels", "points", "values", "with Jacobians", "at most", "with bounds", "at most")
    for title, name, own in [("rotation(3), 3 inputs", "rotation", points), ("quaternion, 3", "quaternion", points),
                             ("spd(3), 3", "spd", points), ("Gr(12,3), 3", "small", points),
                             ("Gr(1000,5), 2", "tall", points[:16, :2].copy()),
                             ("rotation(3) from data, 6", "six", maps.uniform([[-1, 1]] * 6, 4096))]:
        for kind in kernels():
            for mode in ["single", "batch"]:
                times, results = zip(*race(*[library(daemon, name, mode, own, wanted, kind)
                                             for wanted in ["values", "jacobians", "bounds"]]))
                check(daemon, name, own, *results)
                row(title, kind, "one" if mode == "single" else "a batch", duration(times[0]),
                    *limit(times[1] / times[0], 1 + own.shape[1]), *limit(times[2] / times[0], 1.3))


def tiling(daemon):
    header("surrogate", "tiles", "memory", "time to cut", "allowance", "largest gap")
    names = ["scalar1", "scalar2", "scalar3", "rotation", "spd"]
    for title, name in zip([*SCALARS, "rotation(3)", "spd(3)"], names):
        seconds, (count, size, allowed, gap) = program("tiling", exported(daemon, name), numbers=np.empty(0))()
        assert gap <= daemon.bound(name)["parts"]["rounding"]
        row(title, int(count), f"{size / 1e3:.0f} kB", duration(seconds), f"{allowed:.2g}", f"{gap:.2g}")


def run(daemon):
    for table in scalars, extras, tiling:
        table(daemon)
        print()
