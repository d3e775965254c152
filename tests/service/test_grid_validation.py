"""A validated grid's bound follows the shape of its error, against errors that NumPy finds."""
import numpy as np
import pytest

from tests.service import maps


def judge(daemon, name, f, nodes, kind, checks):
    """The bound that the fit gives, the largest error, and the largest that validation saw."""
    domain = [[-1, 1]] * len(nodes)
    validation = {"points": checks, "values": f(checks.T)}
    daemon.fit_grid(name, "euclidean(1)", f, domain, nodes, kind)
    later = daemon.bound(name, validation=validation)
    job = daemon.fit_grid(name, "euclidean(1)", f, domain, nodes, kind, validation=validation)
    assert job["evidence"] == "validated" and job["bound"] == pytest.approx(later["bound"], rel=1e-9)
    points = maps.dense(domain, 20000)
    return job["bound"], abs(daemon.flat_values(name, points)[:, 0] - f(points.T)).max(), later["measured"]["max"]


@pytest.mark.parametrize("nodes, kind", [([5, 5, 4, 4], 1), ([6, 5, 5], 2), ([8, 7], 1)])
def test_an_error_that_is_spread_out_is_bounded_closely(daemon, name, nodes, kind):
    def f(x):
        return np.sin(1 + sum(each / (1 + i / 3) for i, each in enumerate(x)))

    bound, worst, _ = judge(daemon, name, f, nodes, kind, maps.uniform([[-1, 1]] * len(nodes), 100))
    assert worst <= bound <= 3 * worst


@pytest.mark.parametrize("kind", [1, 2])
def test_an_error_in_a_corner_that_the_points_miss_is_bounded(daemon, name, kind):
    bound, worst, seen = judge(daemon, name, lambda x: 1 / (3.4 - x[0] - x[1] - x[2]), [12, 11, 10], kind,
                               maps.uniform([[-1, 0.7]] * 3, 40))
    assert 30 * seen < worst <= bound <= 20 * worst


def test_points_beside_the_nodes_do_not_make_the_bound_small(daemon, name):
    checks = np.concatenate([daemon.nodes([[-1, 1]], 11) + shift for shift in (-2e-4, 1e-4, 2e-4)])
    bound, worst, seen = judge(daemon, name, lambda x: np.exp(2 * x[0]), [11], 1, checks)
    assert 30 * seen < worst <= bound
