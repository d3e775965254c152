"""The surrogates that are timed. Each function fits one in the daemon, and returns the same one for a baseline."""
import numpy as np
from scipy.spatial.transform import Rotation

from tests.bench import baselines

CUBE = [[-1, 1]] * 3
UNCOMPRESSED = {"method": "none"}


def tangents(width):
    rng = np.random.default_rng(width)
    return 0.4 * np.sin(baselines.grid(10, 10, 10) @ rng.normal(0, 0.7, (3, width)) + rng.normal(size=width))


def rotation(daemon, name="rotation"):
    base, vectors = Rotation.from_rotvec([0.3, -1, 0.5]).as_matrix(), tangents(3)
    daemon.fit(name=name, manifold="rotation(3)", domain=CUBE, nodes=10, base_point=base, compression=UNCOMPRESSED,
               values=base @ Rotation.from_rotvec(vectors).as_matrix())
    return base, baselines.coefficients(vectors, [10] * 3)


def quaternion(daemon):
    base = Rotation.from_rotvec([0.3, -1, 0.5])
    daemon.fit(name="quaternion", manifold="quaternion(xyzw)", domain=CUBE, nodes=10, base_point=base.as_quat(),
               compression=UNCOMPRESSED, values=(base * Rotation.from_rotvec(tangents(3))).as_quat())


def six_inputs(daemon):
    """From 150 scattered rows, so that its bound varies from point to point."""
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (150, 6))
    vectors = 0.5 * np.sin(points @ rng.normal(0, 0.6, (6, 3)) + rng.normal(size=3))
    daemon.fit(name="six", manifold="rotation(3)", domain=[[-1, 1]] * 6, points=points,
               values=Rotation.from_rotvec(vectors).as_matrix())


def small_grassmann(daemon):
    matrices = np.random.default_rng(0).normal(size=(4, 12, 3))
    daemon.fit_sampled(lambda x: matrices[0] + 0.2 * np.tensordot(np.sin(x), matrices[1:], 1), name="small",
                       manifold="grassmann(12,3)", domain=CUBE, tolerance=1e-4)


def spd(daemon):
    root, vectors = np.array([[2, 0.3, 0.1], [0.3, 1, -0.2], [0.1, -0.2, 0.7]]), tangents(6)
    daemon.fit(name="spd", manifold="spd(3)", domain=CUBE, nodes=10, base_point=root @ root, compression=UNCOMPRESSED,
               values=baselines.spd_exp(root, vectors))
    return root, baselines.coefficients(vectors, [10] * 3)


def grassmann(daemon, name, chart="exp", n=1000):
    """Ranks 5, 5, 5, with random tangents whose columns span 25 dimensions."""
    rng = np.random.default_rng(0)
    base = np.linalg.qr(rng.normal(size=(n, 5)))[0]
    basis = rng.normal(size=(5, n, 5))
    basis = (basis - base @ (base.T @ basis)).reshape(5, -1) / np.sqrt(5 * n)
    factors = rng.normal(size=(2, 10, 5)) * 0.5 ** np.arange(10)[:, None]
    model = base, factors, rng.normal(0, 0.05, (5, 25)), basis
    values = [baselines.grassmann_single(*model, x) if chart == "exp" else base + baselines.grassmann_tangent(*model, x)
              for x in baselines.grid(10, 10)]
    daemon.fit(name=name, manifold=f"grassmann({n},5)", domain=CUBE[:2], nodes=10, values=values, chart=chart,
               base_point=base, compression={"method": "sthosvd", "ranks": [5, 5, 5]})
    return model


def ridge_function(x):
    return np.exp(x[0] * x[1] / 2) * np.sin(x[0] + x[1] / 2 - x[2]) / (3 + x[2] + x[0] / 2)


def ridge(daemon, points):
    """The baseline's grid is the smallest that is as accurate at these points, found by dropping one node at a time."""
    daemon.fit_sampled(ridge_function, name="ridge", manifold="euclidean(1)", domain=CUBE, tolerance=1e-8)
    truth = ridge_function(points.T)
    ours = abs(daemon.flat_values("ridge", points)[:, 0] - truth).max()

    def interpolant(counts):
        return baselines.coefficients(ridge_function(baselines.grid(*counts).T), counts)

    counts = np.array([24] * 3)
    for step in np.tile(np.eye(3, dtype=int), (20, 1)):
        if abs(baselines.dense_batch(interpolant(counts - step), points)[:, 0] - truth).max() <= ours:
            counts -= step
    return interpolant(counts)
