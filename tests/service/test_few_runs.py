"""Good surrogates from tens or hundreds of runs: budgets, runs at hand, scales, and many inputs."""
import numpy as np
import pytest
from scipy import interpolate

from tests.service import maps
from tests.service.daemon import npy
from tests.service.engineering import PROBLEMS, Problem, judge, rms, scalar

DRAG = Problem(scalar(lambda x: 24 / np.sqrt(x[0]) + np.log10(x[0]) * np.sin(x[1]) / 5), [[1e2, 1e7], [0, 1]])
TIDE = Problem(scalar(lambda x: np.exp(np.sin(x[0] * np.pi / 180)) * (1 + x[1] ** 2)), [[0, 360], [-1, 1]])


def fit(daemon, name, problem, source, count, **more):
    if source == "data":
        points = problem.hypercube(count)
        return daemon.fit(**problem.spec(name), points=points, values=problem.values(points), **more)
    return daemon.fit_sampled(problem.case.f, **problem.spec(name), max_samples=count, **more)


@pytest.mark.parametrize("key, most", [("borehole", 260), ("wing", 260), ("beam", 400), ("masses", 400)])
def test_one_percent_takes_few_runs(daemon, name, key, most):
    problem = PROBLEMS[key]
    tolerance = problem.diameter() / 100
    job = daemon.fit_sampled(problem.case.f, **problem.spec(name), tolerance=tolerance)
    errors, bounds = np.hstack(judge(daemon, name, problem))
    assert job["converged"] and job["evidence"] == "validated" and not job["warnings"] and job["samples"] <= most
    assert (errors <= bounds).all() and job["bound"] <= tolerance


def test_a_great_circle_at_a_loose_tolerance(daemon, name):
    job = daemon.fit_sampled(lambda x: [np.cos(x[0]), np.sin(x[0]), 0], name=name, manifold="sphere(2)",
                             domain=[[0, 1]], tolerance=0.1)
    assert job["converged"] and job["samples"] <= 20


@pytest.mark.parametrize("source", ["budget", "data"])
@pytest.mark.parametrize("key", ["borehole", "wing", "peak"])
def test_fifteen_runs_an_input_beat_scipy_and_have_a_useful_bound(daemon, name, key, source):
    problem = PROBLEMS[key]
    count, (low, high) = 15 * len(problem.domain), np.transpose(problem.domain)
    job = fit(daemon, name, problem, source, count)
    (errors, bounds), outward = judge(daemon, name, problem)
    assert job["samples"] == count and job["converged"] and job["evidence"] == "estimated" and not job["warnings"]
    points, fresh = problem.hypercube(count), maps.uniform(problem.domain, 500, 3)
    pytest.importorskip("scipy", "1.7")
    scipys = interpolate.RBFInterpolator((points - low) / (high - low), problem.values(points), kernel="cubic")
    assert rms(errors) < 0.7 * rms(scipys((fresh - low) / (high - low)) - problem.values(fresh))
    assert np.mean(np.less_equal(*np.hstack([(errors, bounds), outward]))) >= 0.97
    assert np.median(bounds) < 25 * rms(errors)


@pytest.mark.parametrize("problem", [PROBLEMS["wing"], PROBLEMS["masses"],
                                     Problem(scalar(lambda x: np.exp(x[0])), [[0, 1]])],
                         ids=["wing", "masses", "line"])
def test_two_runs_an_input_have_a_bound(daemon, name, problem):
    job = fit(daemon, name, problem, "budget", 2 * len(problem.domain))
    assert job["samples"] == 2 * len(problem.domain) and job["evidence"] == "estimated"
    assert np.mean(np.less_equal(*np.hstack(judge(daemon, name, problem)))) >= 0.97
    assert fit(daemon, name, problem, "budget", 2 * len(problem.domain) - 1)["bound"] is None


def test_a_budget_is_not_spent_on_rounding(daemon, name):
    job = fit(daemon, name, Problem(scalar(lambda x: np.exp(x[0])), [[0, 1]]), "budget", 5000)
    assert job["converged"] and job["samples"] < 100 and job["bound"] < 1e-13 and "rounding" in job["warnings"][0]


def test_a_budget_is_shared_among_patches(daemon, name):
    case = maps.Case("sphere(1)", lambda x: [np.cos(8 * x[0] + x[1] ** 2), np.sin(8 * x[0] + x[1] ** 2)], maps.angle)
    job = fit(daemon, name, Problem(case, maps.SQUARE), "budget", 400)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(maps.SQUARE, 500))
    assert job["patches"] > 1 and job["samples"] <= 400 and errors.max() < 1e-4 and (errors <= bounds).all()


def test_runs_at_hand_save_as_many(daemon, name):
    problem = PROBLEMS["borehole"]
    aim, points = {**problem.spec(name), "tolerance": 1e-3 * problem.diameter()}, problem.hypercube(100)
    afresh = daemon.fit_sampled(problem.case.f, **aim)["samples"]
    job = daemon.fit_sampled(problem.case.f, **aim, points=points, values=problem.values(points), more_runs=True)
    assert job["converged"] and job["samples"] - 100 < afresh - 50
    assert np.less_equal(*np.hstack(judge(daemon, name, problem))).all()


def test_more_rows_keep_helping(daemon, name):
    problem, errors = PROBLEMS["wing"], []
    for count in (100, 300, 900):
        fit(daemon, name, problem, "data", count)
        errors.append(rms(judge(daemon, name, problem)[0][0]) / problem.diameter())
    assert errors[0] > 5 * errors[1] > 25 * errors[2] and errors[2] < 2e-6


def test_many_noisy_rows_average_their_noise_in_one_patch(daemon, name):
    problem = Problem(scalar(lambda x: np.sin(x[0] + x[1] * x[2])), [[-1, 1]] * 3)
    points = problem.hypercube(8000)
    values = problem.values(points) + np.random.default_rng(0).normal(0, 1e-2, len(points))
    job = daemon.upload(problem.spec(name), points=npy(points), values=npy(values)).ok()
    assert job["patches"] == 1 and job["cross_validation"]["noise"] == pytest.approx(1e-2, rel=0.05)
    assert rms(judge(daemon, name, problem)[0][0]) < 1.5e-3


def test_the_cross_validation_is_that_of_unseen_rows(daemon, name):
    problem = PROBLEMS["peak"]
    job = fit(daemon, name, problem, "data", 300)
    assert 0.5 < job["cross_validation"]["rms"] / rms(judge(daemon, name, problem)[0][0]) < 2


@pytest.mark.parametrize("scales, chosen, most", [(None, "log", 100), ("linear", "linear", 4000)])
def test_a_logarithmic_scale_is_chosen_on_the_evidence(daemon, name, scales, chosen, most):
    problem = DRAG if scales is None else DRAG._replace(domain=[[1e2, 1e4], [0, 1]])
    job = daemon.fit_sampled(problem.case.f, **problem.spec(name), tolerance=1e-6, scales=scales)
    assert job["converged"] and job["samples"] <= most and not job["warnings"]
    assert job["scales"] == daemon.get(f"/surrogates/{name}").ok()["scales"] == [chosen, "linear"]
    assert np.less_equal(*np.hstack(judge(daemon, name, problem))).all()
    slope = daemon.evaluate(name, [[400, 0.5]], jacobian=True)["jacobians"][0][0][0]
    assert slope == pytest.approx(-12 / 8000 + np.sin(0.5) / 2000 / np.log(10), rel=1e-3)


@pytest.mark.parametrize("source", ["budget", "data"])
def test_a_polynomial_keeps_its_linear_scales(daemon, name, source):
    problem = Problem(scalar(lambda x: x[0] * x[1] + x[2] ** 2), [[1, 10]] * 3)
    assert fit(daemon, name, problem, source, 40)["scales"] == ["linear"] * 3
    assert judge(daemon, name, problem)[1][0].max() < 1e-9


@pytest.mark.parametrize("source", ["tolerance", "budget", "data"])
def test_a_periodic_input_is_smooth_across_its_seam(daemon, name, source):
    more = {"scales": ["periodic", "linear"], **({"tolerance": 1e-4} if source == "tolerance" else {})}
    job = fit(daemon, name, TIDE, source, 200 if source == "tolerance" else 60, **more)
    errors, bounds = maps.errors(daemon, name, TIDE.case, maps.uniform([[-720, 720], [-1, 1]], 500))
    assert job["converged"] and errors.max() < 1e-3 and np.mean(errors <= bounds) >= 0.99
    seam = daemon.evaluate(name, [[360 - 1e-9, 0.3], [1e-9, 0.3]], jacobian=True)
    for key in ("values", "jacobians"):
        assert maps.flat(seam[key][0]) == pytest.approx(maps.flat(seam[key][1]), abs=1e-9)


def test_a_full_turn_of_a_periodic_input_is_split(daemon, name):
    case = maps.Case("sphere(1)", lambda x: [np.cos(x[0] + np.sin(x[0]) / 3), np.sin(x[0] + np.sin(x[0]) / 3)],
                     maps.angle)
    job = daemon.fit_sampled(case.f, name=name, manifold=case.manifold, domain=[[0, 2 * np.pi]], scales="periodic",
                             tolerance=1e-7)
    errors, bounds = maps.errors(daemon, name, case, np.linspace(-7, 7, 701)[:, None])
    assert job["converged"] and job["patches"] > 1 and (errors <= bounds).all()


@pytest.mark.parametrize("source", ["tolerance", "data"])
def test_fifty_inputs_of_which_three_matter(daemon, name, source):
    problem = Problem(scalar(lambda x: np.exp(x[3] * x[17] / 2) + np.sin(2 * x[40]) + x.sum() / 1000), [[-1, 1]] * 50)
    job = fit(daemon, name, problem, source, 250, **({"tolerance": 1e-3} if source == "tolerance" else {}))
    errors, bounds = np.hstack(judge(daemon, name, problem))
    assert job["converged"] and errors.max() < 1e-3 and np.mean(errors <= bounds) >= 0.99


def test_thousands_of_runs_for_a_tight_tolerance_are_interpolated(daemon, name):
    problem = Problem(scalar(lambda x: np.exp(np.sin(x @ [0.7, 0.5, 0.4, 0.3]))), [[-1, 1]] * 4)
    job = daemon.fit_sampled(problem.case.f, **problem.spec(name), tolerance=1e-9)
    assert job["converged"] and job["patches"] == 1 and 2400 < job["samples"] < 12000
    assert np.less_equal(*np.hstack(judge(daemon, name, problem))).all()


def test_modes_with_arbitrary_signs_are_called_unexplained(daemon, name):
    x, bases = np.linspace(0, 1, 40), maps.turns(12, 0)
    signs = np.random.default_rng(0).choice([-1, 1], (40, 1, 3))
    values = np.array([bases([each, each])[:, :3] for each in x]) * signs
    wrong = daemon.fit(name=name, manifold="stiefel(12,3)", points=x, values=values)
    assert any("explains little" in warning and "`flag`" in warning for warning in wrong["warnings"])
    right = daemon.fit(name=name, manifold="flag(12,1,2,3)", points=x, values=values)
    assert right["cross_validation"]["rms"] < 1e-8 and not right["warnings"]


@pytest.mark.parametrize("source", ["budget", "data"])
def test_a_direction_with_an_arbitrary_sign_is_called_unexplained(daemon, name, source):
    rng = np.random.default_rng(0)
    case = maps.Case("euclidean(2)", lambda x: rng.choice([-1, 1]) * np.array([np.cos(x[0]), np.sin(x[1] * x[2])]),
                     None)
    job = fit(daemon, name, Problem(case, [[0, 1]] * 3), source, 60)
    assert any("explains little" in warning and "arbitrary signs" in warning for warning in job["warnings"])
