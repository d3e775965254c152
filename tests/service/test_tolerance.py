"""Fits to a tolerance: how many runs they take, when they split, and when they give up."""
import functools

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from tests.service import maps
from tests.service.engineering import scalar
from tests.service.maps import Case


def turn(axis, angle):
    return Rotation.from_rotvec(angle * np.eye(3)[axis]).as_matrix()


def cube(inputs):
    return [[-1, 1]] * inputs


# The case, its domain and tolerance, and the most runs that it may take.
TARGETS = {
    "segre": (Case("segre(100,100)", maps.segre_example(), maps.segre), cube(3), 1e-8, 230),
    "ridge": (scalar(lambda x: np.exp(x[0] * x[1] / 2) * np.sin(x[0] + x[1] / 2 - x[2]) / (3 + x[2] + x[0] / 2)),
              cube(3), 1e-7, 800),
    "ten_turns": (Case("rotation(3)",
                       lambda x: functools.reduce(np.matmul, [turn(j % 3, x[j] / (j + 1) ** 2) for j in range(10)]),
                       maps.rotation), cube(10), 1e-4, 1300),
    "three_full_turns": (Case("rotation(3)", lambda x: turn(2, 6 * np.pi * x[0]) @ turn(0, x[1]), maps.rotation),
                         cube(2), 1e-8, 1700),
    "spiral": (Case("hyperbolic(2)",
                    lambda r: [np.sinh(r[0]) * np.cos(3 * r[0]), np.sinh(r[0]) * np.sin(3 * r[0]), np.cosh(r[0])],
                    maps.hyperbolic), [[0, 8]], 1e-8, 480),
}

OTHERS = {
    "kink": (scalar(lambda x: abs(x[0] - 0.3)), cube(1), 1e-9, 600),
    "root": (scalar(lambda x: np.sqrt(x[0])), [[0, 1]], 1e-6, 3000),
    "front": (scalar(lambda x: np.tanh(500 * (x[0] - 0.21))), cube(1), 1e-8, 2000),
    "waves": (scalar(lambda x: np.sin(150 * x[0])), cube(1), 1e-8, 900),
    "crease": (scalar(lambda x: abs(x[0] + 0.4) * np.cos(x[1])), cube(2), 1e-7, 800),
    "zero_on_the_axes": (scalar(lambda x: x.prod() * (1 - x[0] ** 2)), cube(3), 1e-10, 400),
    "constant": (scalar(lambda x: 2.5), cube(2), 1e-12, 100),
    "twenty_inputs": (scalar(lambda x: np.exp(x[0] / 2) + np.sin(x[7] * x[19]) + x.sum() / 10), cube(20), 1e-5, 400),
    "winding": (Case("torus(1)", lambda x: 20 * x[0] % (2 * np.pi), lambda a,
                     b: abs(np.angle(np.exp(1j * (a - b[0]))))), cube(1), 1e-10, 1500),
    "unix_times": (scalar(lambda x: np.sin(x[0] - 1.7e9)), [[1.7e9, 1.7e9 + 10]], 1e-4, 150),
}


def fit(daemon, name, case, domain, tolerance, **more):
    return daemon.fit_sampled(case.f, name=name, manifold=case.manifold, domain=domain, tolerance=tolerance, **more)


@pytest.mark.parametrize("key", [*TARGETS, *OTHERS])
def test_the_tolerance_is_met_within_the_runs(daemon, name, key):
    case, domain, tolerance, most = {**TARGETS, **OTHERS}[key]
    job = fit(daemon, name, case, domain, tolerance)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(domain, 2000))
    print(key, job["samples"], len(job["batches"]), job["patches"], job["bound"], errors.max())
    assert job["converged"] and job["evidence"] == "validated" and not job["warnings"]
    assert (errors <= bounds).all() and bounds.max() <= job["bound"] <= tolerance
    asked = [tuple(x) for batch in job["batches"] for x in batch]
    assert job["samples"] == len(asked) == len(set(asked)) <= most
    assert key not in TARGETS or len(asked) / len(job["batches"]) >= 16


def test_jumps_between_patches_stay_within_their_bounds(daemon, name):
    case, domain, _, _ = TARGETS["three_full_turns"]
    fit(daemon, name, case, domain, 1e-5)
    patches = daemon.get(f"/surrogates/{name}/patches").ok()["patches"]
    assert len(patches) > 1 and sum(np.prod(np.diff(patch["box"])) for patch in patches) == pytest.approx(4)
    for edge in {patch["box"][0][0] for patch in patches} - {-1}:
        reply = daemon.evaluate(name, [[np.nextafter(edge, -2), 0.9], [edge, 0.9]], bound=True)
        assert maps.rotation(*reply["values"]) <= sum(reply["bounds"])


def test_a_grid_that_leaves_the_chart_says_so(daemon, name):
    case, domain, _, _ = TARGETS["three_full_turns"]
    job = daemon.fit_grid(name, case.manifold, case.f, domain, [60, 8])
    assert job["evidence"] == "none" and job["bound"] is None
    assert "leaves the chart" in job["warnings"][0] and "tolerance" in job["warnings"][0]
    job = fit(daemon, name, case, domain, 1e-6, max_patches=1)
    assert not job["converged"] and job["bound"] is None and "max_patches" in job["warnings"][0]


@pytest.mark.parametrize("budget", [1, 7, 60, 200])
def test_the_budget_is_kept(daemon, name, budget):
    case, domain, tolerance, _ = TARGETS["ridge"]
    job = fit(daemon, name, case, domain, tolerance, max_samples=budget)
    assert job["state"] == "done" and not job["converged"] and job["samples"] <= budget
    assert "max_samples" in job["warnings"][0]
    assert job["bound"] is None or maps.errors(daemon, name, case, maps.dense(domain, 500))[0].max() <= job["bound"]


@pytest.mark.parametrize("more, word", [({}, "rounding"), ({"sample_error": 1e-6}, "sample_error")])
def test_a_tolerance_out_of_reach_is_explained(daemon, name, more, word):
    job = fit(daemon, name, scalar(lambda x: np.exp(x[0])), cube(1), 1e-18, **more)
    assert not job["converged"] and job["samples"] < 150 and word in job["warnings"][0]


def test_a_tighter_fit_reuses_the_samples(daemon, name):
    case, domain, _, _ = TARGETS["ridge"]
    first = fit(daemon, name, case, domain, 1e-4, metadata={"kept": 1})
    stored = daemon.get(f"/surrogates/{name}/samples").ok()
    assert sorted(stored["points"]) == sorted(x for batch in first["batches"] for x in batch)
    assert stored["values"] == [[case.f(np.array(x))] for x in stored["points"]]

    second = daemon.fit_sampled(case.f, **{"from": first["surrogate"], "tolerance": 1e-6})
    fresh = fit(daemon, name + "_fresh", case, domain, 1e-6)
    asked = {tuple(x) for batch in second["batches"] for x in batch}
    assert second["surrogate"] == f"{name}@2" and second["converged"] and second["bound"] <= 1e-6
    assert not asked & {tuple(x) for x in stored["points"]}
    assert len(asked) < fresh["samples"] - first["samples"] / 2
    assert daemon.get(f"/surrogates/{name}").ok()["metadata"] == {"kept": 1}


def test_the_same_seed_gives_the_same_surrogate(daemon, name):
    case, domain, _, _ = OTHERS["crease"]
    files = []
    for seed in [1, 1, 2]:
        fit(daemon, name, case, domain, 1e-5, seed=seed)
        files.append(daemon.get(f"/surrogates/{name}/export").body)
    assert files[0] == files[1] != files[2]
