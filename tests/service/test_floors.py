"""More runs never give a worse answer: fits that meet noise, few digits, poor conditioning or a jump."""
import numpy as np
import pytest

from tests.service import maps
from tests.service.engineering import scalar
from tests.service.test_tolerance import cube, fit

UNIT = [[0, 1]]


def largest_error(daemon, name, case, domain):
    return maps.errors(daemon, name, case, maps.dense(domain, 500))[0].max()


@pytest.mark.parametrize("f", [lambda x: np.sin(3 * x[0]), lambda x: 1 / (2 + x[0] ** 2)], ids=["sine", "rational"])
def test_a_tolerance_just_above_the_noise(daemon, name, f):
    rng = np.random.default_rng(0)
    job = fit(daemon, name, scalar(lambda x: f(x) + rng.uniform(-1e-10, 1e-10)), UNIT, 3e-10)
    assert job["samples"] < 120 and largest_error(daemon, name, scalar(f), UNIT) <= job["bound"] < 8e-10
    assert not job["converged"] and "noise" in job["warnings"][0] and "tolerance above" in job["warnings"][0]


@pytest.mark.parametrize("inputs", [1, 2, 4])
def test_noise_ends_the_fit_early(daemon, name, inputs):
    rng = np.random.default_rng(0)
    smooth = scalar(lambda x: np.sin(x.sum() / inputs))
    job = fit(daemon, name, scalar(lambda x: smooth.f(x) + 1e-4 * rng.normal()), cube(inputs), 1e-8)
    assert job["state"] == "done" and not job["converged"] and job["samples"] < 80 * inputs
    assert "noise" in job["warnings"][0] and "near (" in job["warnings"][0]
    assert largest_error(daemon, name, smooth, cube(inputs)) <= job["bound"] < 4e-3


@pytest.mark.parametrize("inputs, digits", [(1, 7), (2, 7), (2, 3)])
def test_printed_digits_are_noise(daemon, name, inputs, digits):
    exact, step = scalar(lambda x: 2 + np.sin(x.sum())), 10.0 ** (1 - digits)
    job = fit(daemon, name, scalar(lambda x: float(f"{exact.f(x):.{digits}g}")), cube(inputs), 1e-8)
    assert job["samples"] < 150 * inputs and job["patches"] == 1 and "digits" in job["warnings"][0]
    assert largest_error(daemon, name, exact, cube(inputs)) <= min(job["bound"], step) and job["bound"] < 6 * step


def test_printed_digits_on_a_manifold(daemon, name):
    case = maps.CASES["sphere"]
    job = fit(daemon, name, case._replace(f=lambda x: np.round(case.f(x), 7)), maps.SQUARE, 1e-8)
    assert job["samples"] < 500 and "digits" in job["warnings"][0]
    assert largest_error(daemon, name, case, maps.SQUARE) <= job["bound"] < 1e-6


def test_an_ill_conditioned_covariance(daemon, name):
    def turned(x):
        turn = np.array([[np.cos(x[0] + 0.3), -np.sin(x[0] + 0.3)], [np.sin(x[0] + 0.3), np.cos(x[0] + 0.3)]])
        return turn @ np.diag([1, 1e-8]) @ turn.T

    case = maps.CASES["spd"]._replace(manifold="spd(2)", f=turned)
    job = fit(daemon, name, case, UNIT, 1e-6)
    assert job["samples"] < 100 and not job["converged"] and "ill conditioned" in job["warnings"][0]
    assert largest_error(daemon, name, case, UNIT) <= min(job["bound"], 2e-5) and job["bound"] < 3e-4


@pytest.mark.parametrize("inputs, size, across", [(1, 1, 0), (1, 1e-4, 0), (2, 1, 1), (3, 0.01, 2)])
def test_a_jump_across_one_input_is_cut_out(daemon, name, inputs, size, across):
    case = scalar(lambda x: np.cos(x.sum()) + size * (x[across] > 0.3))
    job = fit(daemon, name, case, cube(inputs), 1e-6)
    assert not job["converged"] and job["samples"] < 350 * inputs and size <= job["bound"] < 1.3 * size
    assert "discontinuity" in job["warnings"][0] and f"input {across} runs from" in job["warnings"][0]
    points = maps.dense(cube(inputs), 500)
    errors, bounds = maps.errors(daemon, name, case, points)
    assert (errors <= bounds).all() and bounds.max() <= 1e-6
    (low, high), = [patch["box"][across] for patch in daemon.get(f"/surrogates/{name}/patches").ok()["patches"]
                    if patch["bound"] > 1e-6]
    assert low <= 0.3 < high < low + 1e-8
    points[:, across] = np.linspace(2 * low - high, 2 * high - low, len(points))
    assert np.less_equal(*maps.errors(daemon, name, case, points)).all()


def test_a_mode_crossing_is_cut_out(daemon, name):
    def lowest(x):
        # SciPy 1.15's expm is orthogonal only to 1e-14, which would couple the modes so that they never cross.
        turn = np.linalg.qr(maps.turns(4, 0)(x))[0]
        return np.linalg.eigh(turn @ np.diag([x[0], 0.2, 3, 4]) @ turn.T)[1][:, :1]

    case = maps.Case("grassmann(4,1)", lowest, maps.grassmann)
    job = fit(daemon, name, case, maps.SQUARE, 1e-4)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(maps.SQUARE, 500))
    assert "discontinuity" in job["warnings"][0] and job["samples"] < 900
    assert (errors <= bounds).all() and bounds.max() <= 1e-4


def test_a_slanted_jump_ends_the_fit_without_a_bound(daemon, name):
    job = fit(daemon, name, scalar(lambda x: np.cos(x[0]) + (x.sum() > 0.3)), cube(2), 1e-6)
    where = job["warnings"][0].split("at (")[1].split(")")[0]
    assert "discontinuity" in job["warnings"][0] and job["evidence"] == "none" and job["samples"] < 600
    assert sum(map(float, where.split(","))) == pytest.approx(0.3, abs=1e-6)


def test_a_tighter_tolerance_is_never_much_worse(daemon, name):
    errors, exact = [], scalar(lambda x: np.exp(x[0] * x[1]))
    for tolerance in [1e-4, 1e-6, 1e-8, 1e-12]:
        fit(daemon, name, scalar(lambda x: round(exact.f(x), 7)), cube(2), tolerance)
        errors.append(largest_error(daemon, name, exact, cube(2)))
    assert all(later <= 2 * earlier for earlier, later in zip(errors, errors[1:])) and errors[-1] < 2e-7
