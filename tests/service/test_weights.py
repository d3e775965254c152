"""Weights as part of the metric, judged by closed forms and NumPy."""
import json

import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps
from tests.service.daemon import run_program
from tests.service.maps import CASES, SQUARE, Case

SOURCES = ["grid", "data", "tolerance"]
TURN = np.array([[np.cos(0.3), -np.sin(0.3)], [np.sin(0.3), np.cos(0.3)]])
AT_REST, MOVED = np.eye(2, 3), np.c_[TURN, [300, 400]]


def weighted(weights, *distances):
    return lambda a, b: la.norm([w * d(p, q) for w, d, p, q in zip(weights, distances, a, b)])


def pose_distance(*weights):
    return lambda a, b: weighted(weights, maps.rotation, maps.euclidean)(
        *((np.array(v)[:, :-1], np.array(v)[:, -1]) for v in (a, b)))


def components(sizes):
    """Each varies in a way of its own, and the small ones are the hardest."""
    speeds, phases = np.linspace(2, 0.1, len(sizes)), np.arange(len(sizes))
    return Case({"type": "euclidean", "n": len(sizes), "weights": 1 / sizes},
                lambda x: sizes * (2 + np.sin(speeds * (x[0] + x[1] / 2) + phases) * np.cos(speeds * x[1] / 2)),
                lambda a, b: la.norm((a - np.array(b)) / sizes))


def mixture():
    spd, sphere, segre = CASES["spd"], CASES["sphere"], CASES["segre"]
    return Case(f"product({spd.manifold},product({sphere.manifold},{segre.manifold},weights=[20,0.5]),euclidean(1),"
                "weights=[0.1,0.2,1e-9])",
                lambda x: [spd.f(x), [sphere.f(x), segre.f(x)], [1e9 * np.exp(x[0] - x[1] / 3)]],
                weighted([0.1, 0.2, 1e-9], spd.distance, weighted([20, 0.5], sphere.distance, segre.distance),
                         maps.euclidean))


WEIGHTED = {
    "two": components(np.array([1e-6, 2e9])),
    "forty": components(np.logspace(-6, 9, 40)),
    "extreme": components(np.array([1e-149, 1, 1e149])),
    "rigid": Case("rigid(3,weights=[2,1e-10])", lambda x: CASES["rigid"].f(x) * [1, 1, 1, 1e10],
                  pose_distance(2, 1e-10)),
    "product": mixture(),
}


def fit(daemon, name, case, source, tolerance=1e-7):
    if source == "grid":
        return daemon.fit_grid(name, case.manifold, case.f, SQUARE, 18)
    spec = {"name": name, "manifold": case.manifold, "domain": SQUARE, "tolerance": tolerance}
    if source == "tolerance":
        return daemon.fit_sampled(case.f, **spec)
    points = maps.dense(SQUARE, 700, seed=1)
    return daemon.fit(points=points, values=[case.f(x) for x in points], **spec)


@pytest.mark.parametrize("manifold, a, b, expected", [
    ({"type": "euclidean", "n": 2, "weights": [1e6, 5e-10]}, [1e-6, 2e9], [4e-6, 1e10], 5),
    ("euclidean(2,weights=[1e6,5e-10])", [1e-6, 2e9], [4e-6, 1e10], 5),
    ("euclidean( 2, weights = [1e150, 1e-150] )", [0, 0], [3e-150, 4e150], 5),
    ("rigid(2,weights=[10,0.008])", AT_REST, MOVED, 5),
    ("rigid(2,weights=8e-4)", AT_REST, MOVED, 0.5),
    ({"type": "rigid", "n": 2, "weights": 8e-4}, AT_REST, MOVED, 0.5),
    ({"type": "rigid", "n": 2, "weights": {"translation": 0.008, "rotation": 10}}, AT_REST, MOVED, 5),
    ({"type": "rigid", "n": 2, "weights": {"rotation": 4000}}, AT_REST, MOVED, 1300),
    ("product(sphere(1),torus(1),weights=[10,8])", [[1, 0], [0]], [TURN[:, 0], [2 * np.pi - 0.5]], 5),
    ({"type": "product", "factors": ["product(euclidean(1,weights=[2]),weights=[3])", "rigid(2,weights=8e-4)"],
      "weights": [2, 10]}, [[[0]], AT_REST], [[[1]], MOVED], 13),
])
def test_a_weight_multiplies_the_distance_of_its_part(daemon, manifold, a, b, expected):
    assert daemon.distance(manifold, a, b) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("source", SOURCES)
@pytest.mark.parametrize("key", WEIGHTED)
def test_every_part_comes_out_to_the_accuracy_of_the_fit(daemon, name, key, source):
    case = WEIGHTED[key]
    job = fit(daemon, name, case, source)
    errors, bounds = maps.errors(daemon, name, case, maps.dense(SQUARE, 100))
    assert errors.max() <= job["bound"] and errors.max() < 1e-6
    if source != "data":  # Its bound is a quantile, and the tolerance limits that of other errors.
        assert (errors <= bounds).all() and job["bound"] <= 1e-7


@pytest.mark.parametrize("key", WEIGHTED)
def test_jacobians_are_in_the_units_of_the_values(daemon, name, key):
    case, x, step = WEIGHTED[key], np.array([0.3, -0.4]), 1e-3
    fit(daemon, name, case, "grid")
    jacobian = daemon.post("/evaluate", {"surrogate": name, "x": x, "jacobian": True}).ok()["jacobian"]
    sizes = np.abs(daemon.flat_values(name, maps.dense(SQUARE, 50))).max(axis=0)
    for direction, derivative in zip(np.eye(2), jacobian):
        around = daemon.flat_values(name, x + step * np.outer([-2, -1, 1, 2], direction))
        assert (np.abs(np.dot([1, -8, 8, -1], around) / (12 * step) - maps.flat(derivative)) <= 1e-9 * sizes).all()


@pytest.mark.parametrize("key", WEIGHTED)
def test_a_tangent_is_as_long_as_the_weighted_distance(daemon, name, key):
    case, points = WEIGHTED[key], maps.dense(SQUARE, 5)
    base = case.f(np.zeros(2))
    daemon.fit_grid(name, case.manifold, case.f, SQUARE, 18, base_point=base)
    tangents = daemon.evaluate(name, points, output="tangent")["values"]
    assert la.norm(tangents, axis=1) == pytest.approx([case.distance(base, case.f(x)) for x in points], rel=1e-8)


@pytest.mark.parametrize("weight", [2.0 ** -20, 2.0 ** 20])
def test_one_weight_on_everything_only_changes_the_unit_of_the_bound(daemon, name, weight):
    case, reports = CASES["hyperbolic"], []
    for w in (1, weight):
        daemon.fit_grid(name, f"product({case.manifold},weights=[{w}])", lambda x: [case.f(x)], SQUARE, 8,
                        base_point=[case.f(np.zeros(2))])
        reports.append(daemon.bound(name))
    powers = {"bound": 1, "epsilon": 1, "sigma": 1, "theorem": 1, "curvature": -2, "lipschitz": 0, "condition": 0}
    for figure, power in powers.items():
        assert reports[1][figure] / weight ** power == pytest.approx(reports[0][figure], rel=1e-6, abs=0), figure


def test_a_light_factor_is_still_split_at_its_cut_locus(daemon, name):
    def f(x):
        return [[np.cos(9 * x[0]), np.sin(9 * x[0]), 0], x]

    job = daemon.fit_sampled(f, name=name, manifold="product(sphere(2),euclidean(1),weights=[1e-3,1])",
                             domain=[[0, 1]], tolerance=1e-9)
    case = Case(None, f, weighted([1e-3, 1], maps.angle, maps.euclidean))
    assert maps.errors(daemon, name, case, maps.dense([[0, 1]], 200))[0].max() <= job["bound"] <= 1e-9


def test_weights_travel_with_the_file_and_with_from(daemon, name):
    case, points = WEIGHTED["product"], maps.dense(SQUARE, 40)
    fit(daemon, name, case, "grid")
    manifold = daemon.get(f"/surrogates/{name}").ok()["manifold"]
    assert manifold["weights"] == [0.1, 0.2, 1e-9] and manifold["factors"][1]["weights"] == [20, 0.5]

    daemon.put(name + "_copy", daemon.export(name)).ok()
    assert daemon.get(f"/surrogates/{name}_copy").ok()["manifold"] == manifold
    assert (daemon.flat_values(name + "_copy", points) == daemon.flat_values(name, points)).all()

    job = daemon.fit_sampled(case.f, name=name + "_next", tolerance=1e-8, **{"from": name})
    assert daemon.get(f"/surrogates/{name}_next").ok()["manifold"] == manifold
    assert maps.errors(daemon, name + "_next", case, points)[0].max() <= job["bound"] <= 1e-8


def test_data_are_fitted_again_under_new_weights(daemon, name):
    case, points = WEIGHTED["two"], maps.dense(SQUARE, 100)
    fit(daemon, name, case._replace(manifold="euclidean(2)"), "data", tolerance=1e3)
    assert maps.errors(daemon, name, case, points)[0].max() > 1e-3
    daemon.fit(manifold=case.manifold, tolerance=1e-7, **{"from": name})
    assert maps.errors(daemon, name, case, points)[0].max() < 1e-6


@pytest.mark.parametrize("given, weights", [(0.01, [1, 0.01]), ({"rotation": 3}, [3, 1])])
def test_replies_give_the_weights_of_rigid_as_a_list(daemon, name, given, weights):
    daemon.fit_grid(name, {"type": "rigid", "n": 2, "weights": given}, lambda x: MOVED, [[0, 1]], 2)
    assert daemon.get(f"/surrogates/{name}").ok()["manifold"] == {"type": "rigid", "n": 2, "weights": weights}


@pytest.mark.parametrize("ones, plain, f", [
    ("euclidean(2,weights=[1,1])", {"type": "euclidean", "n": 2}, np.exp),
    ("rigid(3,weights=1)", {"type": "rigid", "n": 3}, CASES["rigid"].f),
    ("product(torus(2,7),weights=[1.0])", {"type": "product", "factors": [{"type": "torus", "n": 2, "period": 7}]},
     lambda x: [np.exp(x)]),
])
def test_weights_of_one_are_no_weights(daemon, name, ones, plain, f):
    found = []
    for manifold in (ones, plain):
        daemon.fit_grid(name, manifold, f, SQUARE, 6)
        assert daemon.get(f"/surrogates/{name}").ok()["manifold"] == plain
        found.append(daemon.evaluate(name, maps.dense(SQUARE, 10), bound=True))
    assert found[0]["values"] == found[1]["values"] and found[0]["bounds"] == found[1]["bounds"]


@pytest.mark.parametrize("key", ["two", "forty"])
def test_reduced_output_keeps_every_component(daemon, name, key):
    case, points = WEIGHTED[key], maps.dense(SQUARE, 20)
    fit(daemon, name, case, "grid")
    basis = np.array(daemon.get(f"/surrogates/{name}/basis").ok()["basis"])
    reduced = daemon.flat_values(name, points, "&output=reduced")
    assert np.abs(reduced @ basis.T / daemon.flat_values(name, points) - 1).max() < 1e-11
    scaled = case.manifold["weights"][:, None] * basis
    assert np.abs(scaled.T @ scaled - np.eye(basis.shape[1])).max() < 1e-13


def test_the_types_that_take_weights_list_them(daemon):
    listed = daemon.get("/manifolds").ok()["manifolds"]
    assert {entry["type"]: entry["parameters"] for entry in listed if "weights" in entry["parameters"]} == {
        "euclidean": ["n", "weights"], "rigid": ["n", "weights"], "product": ["factors", "weights"]}


def test_the_command_line_takes_the_shorthand(daemon, name, tmp_path):
    x = np.linspace(0, 1, 60)
    np.savetxt(tmp_path / "runs.csv", np.c_[x, 1e-6 * (2 + np.sin(5 * x)), 2e9 * (1 + x)], delimiter=",",
               header="x,strain,stress", comments="")
    done = run_program("fit", name, "--manifold", "euclidean(2,weights=[1e6,5e-10])", "--table", tmp_path / "runs.csv",
                       "--point-columns", "x", "--value-columns", "strain,stress", TANGENTD_URL=daemon.url)
    assert done.returncode == 0, done.stderr
    assert daemon.flat_values(name, [[0.37]])[0] == pytest.approx([1e-6 * (2 + np.sin(1.85)), 2.74e9], rel=1e-9, abs=0)


def plane(weights, kind="euclidean"):
    return {"type": kind, "n": 2, "weights": weights}


@pytest.mark.parametrize("manifold, field, words", [
    *[(plane([1, bad]), ".weights[1]", ["positive", "1e-150 to 1e+150"])
      for bad in (0, -2, None, "2", [2], True, 1e151, 1e-151, 5e-324)],
    (plane([1, 1, 1]), ".weights", ["list of 3", "takes 2", "component"]),
    (plane([]), ".weights", ["list of 0"]),
    (plane(2), ".weights", ["a list of weights"]),
    (plane({"rotation": 2}), ".weights", ["a list of weights"]),
    (plane([2], "rigid"), ".weights", ["rotation and then the translation"]),
    (plane(-1, "rigid"), ".weights", ["positive", "-1"]),
    (plane({"rotation": 0}, "rigid"), ".weights.rotation", ["positive"]),
    (plane({"translate": 2}, "rigid"), ".weights.translate", ['did you mean "translation"']),
    (plane([1, 2], "torus"), ".weights", ["torus takes no", "product"]),
    ({"type": "product", "factors": ["spd(2)"], "weights": [1, 2]}, ".weights", ["takes 1", "factor"]),
    ({"type": "product", "factors": ["spd(2)", plane([0, 1])]}, ".factors[1].weights[0]", ["positive"]),
    ("euclidean(2,weights=[1,1e999])", "", ["`weights[1]`", "1e999"]),
    ("euclidean(2,weights=[1,nan])", "", ["`weights[1]`", "nan"]),
    ("euclidean(2,weights=[1,])", "", ["`weights[1]`"]),
    ("euclidean(2,weights=[])", "", ["list of 0"]),
    ("euclidean(2,weights=)", "", ["a list of weights"]),
    ("euclidean(weights=[1,2])", "", ["`n` is required"]),
    ("sphere(2,weights=[1])", "", ["sphere takes no"]),
    *[(text, "", ["not how", "weights=["]) for text in (
        "euclidean(2,[1,2])", "euclidean(2,weights=[1,2)", "euclidean(2,weights=[1,2]", "rigid(2,3)",
        "rigid(2,weights=1,2)", "product(weights=[1],spd(2))", "euclidean(1,weights=[2],weights=[2])")],
])
def test_bad_weights_are_named(daemon, manifold, field, words):
    daemon.post("/distance", {"manifold": manifold, "a": [0, 0], "b": [0, 0]}).error(422, "manifold" + field, *words)


def test_an_infinite_weight_is_refused(daemon):
    body = json.dumps({"manifold": plane([1, 7]), "a": [0, 0], "b": [0, 0]}).replace("7", "1e999").encode()
    daemon.post("/distance", body).error(422, "manifold.weights[1]", "1e999")


@pytest.mark.parametrize("manifold", ["euclidean(1,weights=[1e150])", "product(euclidean(1),weights=[1e150])"])
def test_overflow_is_an_error_and_not_a_distance(daemon, manifold):
    assert daemon.distance(manifold, [0], [1e150]) == pytest.approx(1e300)
    daemon.post("/distance", {"manifold": manifold, "a": [0], "b": [1e160]}).error(422, None, "too far apart")
    daemon.post("/distance", {"manifold": manifold, "a": [0], "b": [1e300]}).error(422, "b", "too large")


def test_two_components_stay_infinitely_far_apart(daemon):
    assert daemon.distance("product(orthogonal(1),weights=[1e-150])", [1], [-1]) is None
