"""The chart `screw` of rigid motions, against SciPy's matrix exponential."""
import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps
from tests.service.test_fixtures import read

LINE = [[-1, 1]]
TIMES = np.linspace(-1, 1, 41)[:, None]


def twist(n, seed, turn, speed):
    a = np.random.default_rng(seed).normal(size=(n + 1, n + 1))
    skew = (a - a.T)[:n, :n]
    return np.block([[turn * skew / la.norm(skew, 2), speed * maps.unit(a[:n, n:])], [np.zeros(n + 1)]])


def distance(n, weights):
    return lambda a, b: np.hypot(weights[0] * maps.rotation(a[:n, :n], b[:n, :n]),
                                 weights[1] * la.norm(a[:n, n] - b[:n, n]))


@pytest.mark.parametrize("n", [2, 3, 4])
@pytest.mark.parametrize("weights, speed", [([1, 1], 3), ([2, 1e-6], 1e6), ([1, 1e5], 1e-5)])
def test_a_constant_screw_motion_is_a_line(daemon, name, n, weights, speed):
    start, rate = la.expm(twist(n, 0, 2, speed)), twist(n, 1, 2.5, speed)

    def f(x):
        return start @ la.expm(x[0] * rate)

    daemon.fit_grid(name, f"rigid({n},weights={weights})", f, LINE, 3, chart="screw")
    reply = daemon.evaluate(name, TIMES, jacobian=True)
    units = np.append(np.ones(n), speed)
    assert np.abs((reply["values"] - np.array([f(x)[:n] for x in TIMES])) / units).max() < 1e-13
    assert np.abs((np.array(reply["jacobians"])[:, 0] - [(f(x) @ rate)[:n] for x in TIMES]) / units).max() < 1e-12
    assert np.abs(np.diff(daemon.flat_values(name, TIMES, "&output=tangent"), 2, axis=0)).max() < 1e-13
    assert read(daemon.export(name))[0]["format_version"] == "2"


def test_a_screw_takes_fewer_runs_than_in_exp(daemon, name):
    rate = twist(3, 1, 1.5, 4)
    jobs = [daemon.fit_sampled(lambda x: la.expm(x[0] * rate), name=name, manifold="rigid(3)", domain=[[0, 2]],
                               tolerance=1e-11, chart=chart) for chart in ("screw", "exp")]
    assert jobs[0]["converged"] and jobs[0]["samples"] < jobs[1]["samples"]


@pytest.mark.parametrize("n, weights", [(2, [1, 1]), (3, [1, 1]), (3, [0.1, 5])])
def test_the_constant_is_needed_and_is_enough(daemon, name, n, weights):
    """Far along a straight path, an error in the turn swings the position."""
    def moved(x, turn):
        rate = np.zeros((n + 1, n + 1))
        rate[0, n], rate[0, 1], rate[1, 0] = 20 * x[0], -turn, turn
        return la.expm(rate)

    daemon.fit_grid(name, f"rigid({n},weights={weights})", lambda x: moved(x, 0), LINE, 3, chart="screw",
                    base_point=np.eye(n + 1))
    epsilon = 1e-6
    error = distance(n, weights)(moved([1], 0), moved([1], epsilon / weights[0]))
    assert 5 * epsilon < error <= daemon.bound(name, epsilon=epsilon)["bound"] < 1.03 * error
