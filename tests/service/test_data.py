"""Fits of scattered, noisy data."""
import numpy as np
import pytest
from scipy import interpolate
from scipy.spatial.transform import Rotation

from tests.service import datasets, maps
from tests.service.daemon import npy


def fit(daemon, name, points, values, manifold="euclidean(1)", **more):
    return daemon.upload({"name": name, "manifold": manifold, **more}, points=npy(points), values=npy(values)).ok()


def predict(daemon, name, points):
    table = daemon.flat_values(name, points, "&bound=true")
    return table[:, :-1].squeeze(), table[:, -1]


def spin(t):
    return Rotation.from_rotvec(np.outer(t, [0, 0, 2])) * Rotation.from_rotvec(np.outer(np.sin(3 * t), [0.5, 0, 0]))


def test_real_data_is_predicted_as_well_as_by_scipy(daemon, name, data):
    ratios = []
    for read in datasets.READERS.values():
        dataset = read(data)
        datasets.fit(daemon, name, dataset)
        errors, bounds = datasets.held_out_errors(daemon, name, dataset)
        ratios.append(np.sqrt(np.mean(errors ** 2)) / dataset.baseline)
        assert np.mean(errors <= bounds) >= 0.99
    assert max(ratios) <= 1.15 and sorted(ratios)[1] < 1


def test_a_tolerance_compresses_a_trajectory(daemon, name, data):
    dataset = datasets.v102(data)
    assert datasets.fit(daemon, name, dataset, tolerance=0.01)["converged"]
    assert np.mean(datasets.held_out_errors(daemon, name, dataset)[0] <= 0.01) >= 0.99
    numbers = len(daemon.get(f"/surrogates/{name}/export").body) / 8
    assert numbers < 4 * daemon.get(f"/surrogates/{name}").ok()["samples"] / 10


@pytest.mark.parametrize("kind", [1, 2])
def test_a_shuffled_grid_is_interpolated(daemon, name, kind):
    case, domain = maps.CASES["sphere"], [[0, 1], [-2, 1]]
    points = np.random.default_rng(0).permutation(daemon.nodes(domain, [4, 6], kind=kind))
    values = np.array([case.f(x) for x in points])
    fit(daemon, name, points, values, case.manifold)
    assert abs(predict(daemon, name, points)[0] - values).max() < 1e-13


@pytest.mark.parametrize("count, allowed", [(11, 0.15), (21, 0.02), (41, 2e-3), (201, 1e-7)])
def test_equispaced_points_do_not_ring(daemon, name, count, allowed):
    x, fine = np.linspace(-1, 1, count), np.linspace(-1, 1, 2001)
    fit(daemon, name, x, 1 / (1 + 25 * x * x))
    assert abs(predict(daemon, name, fine)[0] - 1 / (1 + 25 * fine * fine)).max() < allowed


def test_repeated_and_unsorted_points_average_their_noise(daemon, name):
    rng = np.random.default_rng(0)
    x = rng.choice(np.linspace(0, 2, 30), 900)
    job = fit(daemon, name, x, np.sin(x) + rng.normal(0, 0.01, len(x)))
    assert abs(predict(daemon, name, x)[0] - np.sin(x)).max() < 0.004
    assert job["cross_validation"]["noise"] == pytest.approx(0.01, rel=0.15)


def test_a_gap_has_sane_answers_and_no_bound(daemon, name):
    t, gap = np.r_[np.linspace(0, 8, 800), np.linspace(8.7, 16, 730)], np.linspace(8.1, 8.6, 20)
    job = fit(daemon, name, t, spin(t).as_quat().round(5), "quaternion(xyzw)")
    values, bounds = predict(daemon, name, gap)
    assert (Rotation.from_quat(values).inv() * spin(gap)).magnitude().max() < 0.5 and np.isnan(bounds).all()
    assert any("no data from" in warning for warning in job["warnings"])
    values, bounds = predict(daemon, name, t[:700] + 0.004)
    assert ((Rotation.from_quat(values).inv() * spin(t[:700] + 0.004)).magnitude() <= bounds).all()
    assert bounds.max() < 1e-3


@pytest.mark.parametrize("noise", [0, 1e-3])
def test_an_empty_corner_has_a_larger_bound(daemon, name, noise):
    def f(x):
        return np.sin(2 * x[:, 0]) * np.cos(3 * x[:, 1])

    points, corner = maps.uniform(maps.SQUARE, 500), maps.uniform([[0.8, 1]] * 2, 50)
    points = points[points.sum(1) < 0.6]
    fit(daemon, name, points, f(points) + np.random.default_rng(1).normal(0, noise, len(points)), domain=maps.SQUARE)
    values, bounds = predict(daemon, name, corner)
    assert abs(values).max() < 3 and not (abs(values - f(corner)) > bounds).any()
    assert not (bounds < 3 * np.median(predict(daemon, name, points)[1])).any()


@pytest.mark.parametrize("key", maps.CASES)
def test_scattered_runs_on_every_manifold(daemon, name, key):
    case, points = maps.CASES[key], maps.uniform(maps.SQUARE, 120, 5)
    daemon.fit(name=name, manifold=case.manifold, points=points, values=[case.f(x) for x in points], domain=maps.SQUARE)
    errors, bounds = maps.errors(daemon, name, case, maps.uniform([[-0.9, 0.9]] * 2, 60))
    assert np.median(errors) < 1e-4 and not (errors > bounds).any()


def test_six_inputs_of_unequal_weight(daemon, name):
    def f(x):
        return np.exp(x @ 0.5 ** np.arange(6))

    points, fresh = maps.uniform([[-1, 1]] * 6, 400), maps.uniform([[-0.9, 0.9]] * 6, 300, 1)
    fit(daemon, name, points, f(points))
    values, bounds = predict(daemon, name, fresh)
    pytest.importorskip("scipy", "1.7")
    scipys = interpolate.RBFInterpolator(points, f(points), kernel="quintic")(fresh)
    assert abs(values - f(fresh)).max() < abs(scipys - f(fresh)).max() / 10
    assert (abs(values - f(fresh)) <= bounds).all()


def test_the_reply_names_the_worst_rows_and_the_noise(daemon, name):
    x = np.linspace(0, 1, 2000)
    y = np.cos(5 * x) + np.random.default_rng(0).normal(0, 1e-3, len(x))
    y[[77, 1500]] += [0.01, 0.02]
    job = fit(daemon, name, x, y, tolerance=1e-4)
    summary = job["cross_validation"]
    assert [worst["row"] for worst in summary["worst_rows"][:2]] == [1500, 77]
    assert summary["rms"] == pytest.approx(1.1e-3, rel=0.15) and summary["max"] == pytest.approx(0.02, rel=0.2)
    assert not job["converged"] and "below the noise" in job["warnings"][0]


def test_a_looser_tolerance_gives_a_smaller_surrogate(daemon, name):
    t, sizes = np.linspace(0, 30, 3000), []
    for tolerance in [1e-1, 1e-3, 1e-6]:
        assert fit(daemon, name, t, spin(t).as_quat(), "quaternion(xyzw)", tolerance=tolerance)["converged"]
        errors = (Rotation.from_quat(predict(daemon, name, t[1:] - 0.005)[0]).inv() * spin(t[1:] - 0.005)).magnitude()
        assert np.mean(errors <= tolerance) >= 0.99
        sizes.append(daemon.get(f"/surrogates/{name}").ok()["coefficients"])
    assert sizes[0] < sizes[1] < sizes[2]


@pytest.mark.parametrize("points", [[0, 1], [0, 1, 3], [[0, 0], [1, 2]], [[0, 0], [1, 1], [2, 2], [3, 3]]])
def test_very_few_points(daemon, name, points):
    points = np.array(points, float).reshape(len(points), -1)
    job = fit(daemon, name, points, points.sum(1))
    assert job["evidence"] == "none" and abs(predict(daemon, name, points)[0]).max() <= 1.5 * points.sum(1).max()
