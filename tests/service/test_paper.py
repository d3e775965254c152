"""The paper's examples, sampled by the client, against the errors of an independent NumPy implementation."""
import functools

import numpy as np
import pytest

from tests.service import maps
from tests.service.daemon import npy

KRYLOV = {2: 1.0e-2, 4: 2.8e-4, 6: 6.2e-6, 8: 1.5e-7, 10: 3.4e-9, 12: 8.3e-11, 14: 1.9e-12}
SEGRE = {2: 3.7e-1, 4: 6.6e-3, 6: 5.1e-5, 8: 2.2e-7, 10: 6.0e-10, 12: 1.1e-12, 14: 3.5e-15}
ROD, CUBE = [[1, 2], [1, 2]], [[-1, 1]] * 3
rank_one = maps.segre_example()


@functools.cache
def krylov_truth():
    points = maps.uniform(ROD, 1000)
    return points, np.array([maps.krylov(x) for x in points])


def subspace_errors(truth, found):
    found = found.reshape(truth.shape)
    return np.linalg.norm(found - truth @ (truth.transpose(0, 2, 1) @ found), axis=(1, 2))


@pytest.mark.parametrize("chart", ["exp", "qr", "polar"])
@pytest.mark.parametrize("nodes", KRYLOV)
def test_krylov(daemon, name, nodes, chart):
    rng = np.random.default_rng(nodes)
    values = [maps.krylov(x) @ (np.linalg.qr(rng.normal(size=(5, 5)))[0] * rng.uniform(0.5, 2, 5))
              for x in daemon.nodes(ROD, nodes)]
    fresh = maps.uniform(ROD, 100, 1)
    spec = {"name": name, "manifold": "grassmann(1000,5)", "domain": ROD, "nodes": nodes, "chart": chart,
            "validation": {"points": fresh, "values": [maps.krylov(x) for x in fresh]}}
    job = daemon.upload(spec, values=npy(values)).ok()
    points, truth = krylov_truth()
    error = subspace_errors(truth, daemon.flat_values(name, points)).max()
    assert error <= 3 * KRYLOV[nodes]
    assert error <= job["bound"] <= 30 * error
    assert job["evidence"] == ("validated" if nodes > 2 else "estimated")


@pytest.mark.parametrize("nodes", SEGRE)
def test_segre(daemon, name, nodes):
    rng = np.random.default_rng(nodes)

    def scrambled(x):
        scale, first, second = rank_one(x)
        sign = rng.choice([-1, 1])
        return [scale, sign * first, sign * second]

    fresh = maps.uniform(CUBE, 100, 1)
    daemon.fit_grid(name, "segre(100,100)", scrambled, CUBE, nodes,
                    validation={"points": fresh, "values": [scrambled(x) for x in fresh]})
    errors, bounds = maps.errors(daemon, name, maps.Case("", rank_one, maps.segre), maps.uniform(CUBE, 1000))
    report = daemon.bound(name)
    assert errors.max() <= max(3 * SEGRE[nodes], 5e-14)
    assert (errors <= bounds).all() and bounds.max() <= report["bound"]
    assert report["measured"]["points"] == 100
    if nodes > 2:  # The chart's own constant is far below what the curvature alone allows.
        assert report["bound"] < 1.02 * report["epsilon"] and report["theorem"] > 3 * report["epsilon"]


def test_the_services_own_examples_are_the_papers(daemon):
    points = maps.uniform([[-1, 1]] * 2, 50)
    u, v = points[:, 0] ** 2 - points[:, 1] ** 2, 2 * points[:, 0] * points[:, 1]
    sphere = np.c_[2 * u, 2 * v, 1 - u * u - v * v] / (1 + u * u + v * v)[:, None]
    u, v = u / 4, v / 4
    hyperboloid = np.c_[2 * u, 2 * v, 1 + u * u + v * v] / (1 - u * u - v * v)[:, None]
    for example, truth, distance in [("sphere", sphere, maps.angle), ("hyperbolic", hyperboloid, maps.hyperbolic)]:
        error = max(map(distance, truth, daemon.flat_values(example, points)))
        assert error <= daemon.bound(example)["bound"] < 1e-4
    points, truth = krylov_truth()
    assert subspace_errors(truth, daemon.flat_values("krylov", points)).max() <= daemon.bound("krylov")["bound"] < 1e-7
    scale, first, _ = daemon.evaluate("segre", [[0.5, 0, 0.3]])["values"][0]
    assert scale == pytest.approx(np.exp(0.5), abs=1e-8) and abs(first[0]) == pytest.approx(1, abs=1e-8)


def test_krylov_fits_in_eleven_dimensions(daemon):
    points = maps.uniform(ROD, 20)
    basis = np.array(daemon.get("/surrogates/krylov/basis").ok()["basis"])
    reduced = np.array(daemon.evaluate("krylov", points, output="reduced")["values"])
    assert basis.shape == (1000, 11) and reduced.shape == (20, 11, 5)
    assert np.abs(basis.T @ basis - np.eye(11)).max() < 1e-13
    assert np.abs(basis @ reduced - daemon.flat_values("krylov", points).reshape(20, 1000, 5)).max() < 1e-12


def test_a_trajectory_by_least_squares(daemon, name, data):
    rows = np.loadtxt(data / "freiburg1_xyz-groundtruth.txt")[:200]
    held, kept = rows[5::10], np.delete(rows, np.s_[5::10], 0)
    job = daemon.fit(name=name, manifold="quaternion(xyzw)", points=kept[:, 0], values=kept[:, 4:], nodes=24)
    found = daemon.flat_values(name, held[:, 0])
    error = max(maps.quaternion(maps.unit(q), p) for q, p in zip(held[:, 4:], found))
    assert error < 6e-3 and error < job["bound"] and job["patches"] == 1
    assert 1e-5 < job["repair"]["largest"] < 2e-4
