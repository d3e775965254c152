"""Bounds and distances where the image reaches the edge of a chart, against NumPy and SciPy."""
import json
import zlib

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

from tangentd import Client, FitWarning
from tests.service import maps

LINE = [[-1, 1]]
ENTIRE = {"rho": 1e3, "magnitude": 1e4}  # enough for any tangent here, all of which are linear
SAMPLE_ERROR = 1e-6


def on_sphere(angle, off=0):
    return np.array([np.cos(angle) * np.cos(off), np.sin(angle) * np.cos(off), np.sin(off)])


def angle_between(a, b):
    return 2 * np.arctan2(np.linalg.norm(np.subtract(a, b)), np.linalg.norm(np.add(a, b)))


def turn(angle, off=0):
    return (Rotation.from_rotvec([0, 0, angle]) * Rotation.from_rotvec([off, 0, 0])).as_matrix()


def turn_between(a, b):
    return Rotation.from_matrix(np.transpose(a) @ b).magnitude()


def line_between(a, b):
    return min(angle_between(a, b), angle_between(a, -np.array(b)))


def fit_with_errors(daemon, name, manifold, f, **more):
    """f(x, off) is `off` away from f(x, 0), in the direction that the chart stretches most."""
    return daemon.fit_grid(name, manifold, lambda x: f(x[0], SAMPLE_ERROR * (abs(x[0]) == 1)), LINE, 8, kind=2,
                           base_point=f(0, 0), **more)


# The manifold, its chart, the function, and by how much the chart's inverse stretches at the ends.
STRETCHED = {
    "sphere": ("sphere(2)", "exp", lambda x, off: on_sphere(3.1 * x, off), 3.1 / np.sin(3.1)),
    "rotation": ("rotation(3)", "exp", lambda x, off: turn(3 * x, off), 1.5 / np.sin(1.5)),
    "rigid": ("rigid(3)", "exp", lambda x, off: np.c_[turn(3 * x, off), [90 * x, 0, 0]], 1.5 / np.sin(1.5)),
    "projection": ("sphere(2)", "projection", lambda x, off: on_sphere(np.arctan(9 * x) + off), 82),
    "cayley": ("rotation(3)", "cayley", lambda x, off: turn(2 * np.arctan(5 * x) + off), 26),
    "qr": ("rotation(3)", "qr", lambda x, off: turn(np.arctan(5 * x) + off), 26),
    "stiefel": ("stiefel(3,1)", "exp", lambda x, off: on_sphere(3.1 * x, off)[:, None], 3.1 / np.sin(3.1)),
    "tall": ("stiefel(300,2)", "exp",
             lambda x, off: np.c_[np.r_[on_sphere(3.1 * x, off), np.zeros(297)], np.eye(300)[-1]], 3.1 / np.sin(3.1)),
    "small beside huge": ("product(euclidean(1),sphere(2))", "exp",
                          lambda x, off: [[1e9 + x], on_sphere(3.1 * x, off)], 3.1 / np.sin(3.1)),
}


@pytest.mark.parametrize("key", STRETCHED)
def test_the_sample_error_is_stretched_as_the_chart_does(daemon, name, key):
    manifold, chart, f, stretch = STRETCHED[key]
    least = SAMPLE_ERROR * stretch * (2 / np.pi * np.log(8) + 1)
    fit_with_errors(daemon, name, manifold, f, chart=chart, sample_error=SAMPLE_ERROR)
    own = daemon.bound(name)["parts"]["input"]
    fit_with_errors(daemon, name, manifold, f, chart=chart)
    given = daemon.bound(name, analytic={**ENTIRE, "sample_error": SAMPLE_ERROR})["parts"]["input"]
    assert 0.999 * least <= own <= 4 * least and 0.999 * least <= given <= 4 * least


def test_the_analytic_bound_holds_with_errors_near_the_antipode(daemon, name):
    f = STRETCHED["sphere"][2]
    fit_with_errors(daemon, name, "sphere(2)", f)
    points = np.linspace(-1, 1, 201)[:, None]
    worst = max(angle_between(value, f(x[0], 0)) for x, value in zip(points, daemon.flat_values(name, points)))
    assert 1e-5 < worst <= daemon.bound(name, analytic={**ENTIRE, "sample_error": SAMPLE_ERROR})["bound"]


@pytest.mark.parametrize("weights", ["", ",weights=[1,1e-2]"])
def test_the_most_stretched_sample_need_not_be_the_farthest(daemon, name, weights):
    daemon.fit_grid(name, f"product(euclidean(1),sphere(2){weights})",
                    lambda x: [[10 * (x[0] + 1)], on_sphere(1.55 * (1 - x[0]))], LINE, 8, kind=2,
                    base_point=[[0], on_sphere(0)], sample_error=1e-9)
    assert daemon.bound(name)["parts"]["input"] == pytest.approx(
        1e-9 * 3.1 / np.sin(3.1) * (2 / np.pi * np.log(8) + 1), rel=1e-4, abs=0)


def as_release_one_wrote(file):
    for marker in rb',\"torn\":[0]', rb',\"enclosed\":true':
        file = file.replace(marker, b" " * len(marker))
    return file[:37] + b"%08x" % zlib.crc32(file[45:]) + file[45:]


@pytest.mark.parametrize("manifold, f", [("sphere(2)", on_sphere), ("rotation(3)", turn), ("torus(1)", lambda t: [t]),
                                         ("product(euclidean(1),sphere(2))", lambda t: [[t], on_sphere(t)])])
def test_a_torn_chart_has_no_bound_whatever_the_caller_says(daemon, name, manifold, f):
    assert not daemon.fit_grid(name, manifold, lambda x: f(2.8 * x[0]), LINE, 8, base_point=f(3))["converged"]
    daemon.put(f"{name}_old", as_release_one_wrote(daemon.export(name)))
    for each in name, f"{name}_old":
        for word in {"epsilon": 1e-14}, {"analytic": ENTIRE}, {"epsilon": 1e-14, "x": [0.1]}:
            report = daemon.bound(each, **word)
            assert (report["bound"], report["evidence"]) == (None, "none") and "torn" in report["warnings"][0]


@pytest.mark.parametrize("nodes", [8, 9, 14, 200])
@pytest.mark.parametrize("manifold, f, distance, angle", [
    ("sphere(2)", on_sphere, angle_between, lambda x: 2.8 * x),
    ("sphere(2)", on_sphere, angle_between, lambda x: 3.05 * x + 1),
    ("sphere(2)", on_sphere, angle_between, lambda x: 2.8 * x + x * x),
    ("rotation(3)", turn, lambda a, b: turn_between(np.reshape(a, (3, 3)), b), lambda x: 2.9 * x - 0.7 * x * x),
    ("grassmann(3,1)", lambda t: on_sphere(t)[:, None], lambda a, b: line_between(a, b[:, 0]), lambda x: 1.4 * x)])
def test_auto_finds_the_chart_that_holds_a_long_arc(daemon, name, manifold, f, distance, angle, nodes):
    job = daemon.fit_grid(name, manifold, lambda x: f(angle(x[0])), LINE, nodes)
    points = np.linspace(-1, 1, 41)[:, None]
    worst = max(distance(value, f(angle(x[0]))) for x, value in zip(points, daemon.flat_values(name, points)))
    assert job["converged"] and worst <= job["bound"] < 1e-11


@pytest.mark.parametrize("nodes", [8, 40])
def test_auto_finds_the_chart_that_holds_a_long_band(daemon, name, nodes):
    job = daemon.fit_grid(name, "torus(2)", lambda x: [2.8 * x[0], 1.5 * (x[0] - x[1])], maps.SQUARE, nodes)
    assert job["converged"] and job["bound"] < 1e-12


@pytest.mark.parametrize("manifold", ["psd(4,2,right_invariant)", "general_linear(3)", "stiefel(4,3)",
                                      "flag(4,1,2,3)", "product(euclidean(1),psd(4,2,right_invariant))"])
def test_a_distance_by_iteration_is_symmetric_and_says_when_it_is_unsure(daemon, manifold):
    random, doubts = np.random.default_rng(0), 0

    def element(move):
        matrix = expm(move if "general" in manifold or "psd" in manifold else move - move.T)
        if "general" in manifold:
            return expm(move[:3, :3])
        return [[0], matrix[:, :2]] if "product" in manifold else matrix[:, :2 if "psd" in manifold else 3]

    for _ in range(25):
        start, move = random.normal(size=(2, 4, 4))
        a, b, near = element(0.7 * start), element(0.7 * move), element(0.7 * start + 0.01 * move)
        there, back = (daemon.post("/distance", {"manifold": manifold, "a": p, "b": q}) for p, q in [(a, b), (b, a)])
        assert there.status == back.status
        if there.status == 200:
            assert there.json["distance"] == pytest.approx(back.json["distance"], rel=1e-8)
            assert there.json["warnings"] == back.json["warnings"]
            doubts += "may not be the shortest" in json.dumps(there.json["warnings"])
        assert daemon.post("/distance", {"manifold": manifold, "a": a, "b": near}).ok()["warnings"] == []
    assert doubts > 0


def test_only_an_iterated_factor_makes_a_distance_unsure(daemon):
    client, manifold = Client(f"http://127.0.0.1:{daemon.port}"), "product(euclidean(1),general_linear(1))"
    assert daemon.post("/distance", {"manifold": manifold, "a": [0, 1], "b": [99, 2]}).ok()["warnings"] == []
    with pytest.warns(FitWarning, match="may not be the shortest"):
        assert client.distance(manifold, [0, 1], [0, np.e ** 2]) == pytest.approx(2)


@pytest.mark.parametrize("manifold, chart, a, b", [
    ("sphere(2)", "exp", [1, 0, 0], [-1, 0, 0]),
    ("sphere(2)", "projection", [1, 0, 0], [-1, 0, 0]),
    ("quaternion", "exp", [1, 0, 0, 0], [0, 1, 0, 0]),
    ("torus(2,360)", "exp", [0, 0], [180, 180]),
    ("rotation(5)", "qr", np.eye(5), np.diag([-1, -1, -1, -1, 1])),
    ("grassmann(5,2)", "polar", np.eye(5)[:, :2], np.eye(5)[:, 2:4]),
    ("stiefel(3,1)", "exp", [[1], [0], [0]], [[-1], [0], [0]]),
    ("unitary(1)", "exp", [[[1, 0]]], [[[-1, 0]]]),
    ("product(sphere(1),torus(1),weights=[2,3])", "exp", [[1, 0], [0]], [[-1, 0], [np.pi]])])
def test_no_bound_exceeds_the_diameter(daemon, name, manifold, chart, a, b):
    daemon.fit_grid(name, manifold, lambda x: a, LINE, 8, chart=chart, sample_error=1e3)
    bounds = [daemon.bound(name, **more)["bound"] for more in [{}, {"epsilon": 1e3}, {"x": [0]}]]
    bounds += [daemon.get(f"/surrogates/{name}").ok()["bound"], *daemon.evaluate(name, [[0]], bound=True)["bounds"]]
    assert bounds == pytest.approx([daemon.distance(manifold, a, b)] * 5)


def test_positive_curvature_alone_limits_a_bound(daemon):
    assert daemon.post("/bound", {"epsilon": 9, "sigma": 1, "curvature": 4}).ok()["bound"] == pytest.approx(np.pi / 2)


def test_the_advice_for_a_missing_bound_fits_the_source(daemon, name):
    def rough(x):
        return [np.sin(300 * x[0])]

    def advice(job):
        own, again = ([text for text in reply["warnings"] if text.startswith("There is no bound")]
                      for reply in (job, daemon.bound(name)))
        assert own == again
        return own[0]

    assert "`tolerance`" in advice(daemon.fit_grid(name, "euclidean(1)", rough, LINE, 12))
    text = advice(daemon.fit_sampled(rough, name=name, manifold="euclidean(1)", domain=LINE, tolerance=1e-6,
                                     max_samples=1))
    assert "`max_samples`" in text and "tolerance" not in text and "nodes" not in text
    points = np.r_[np.linspace(0, 1, 200), np.linspace(9, 10, 200)][:, None]
    text = advice(daemon.fit(name=name, manifold="euclidean(1)", points=points, values=np.sin(20 * points)))
    assert "Add samples" in text and "tolerance" not in text
