"""POST /log, /exp and batches for /distance, judged by NumPy."""
import numpy as np
import pytest
import scipy.linalg as la
from scipy.spatial.transform import Rotation

from tests.service import maps
from tests.service.daemon import NPY, npy
from tests.service.maps import CASES, SQUARE, complex_of
from tests.service.test_manifolds import CHARTS

BINARY = {"Content-Type": NPY, "Accept": NPY}
X = np.array([0.3, -0.4])


def log(daemon, manifold, base, **fields):
    return daemon.post("/log", {"manifold": manifold, "base_point": base, **fields})


def exp(daemon, manifold, base, **fields):
    return daemon.post("/exp", {"manifold": manifold, "base_point": base, **fields})


@pytest.mark.parametrize("key, chart", CHARTS)
def test_exp_undoes_log_and_a_tangent_is_as_long_as_the_distance(daemon, key, chart):
    case = CASES[key]
    base, values = case.f(X), [case.f(x) for x in [X, *maps.uniform(SQUARE, 5)]]
    tangents = np.array(log(daemon, case.manifold, base, values=values, chart=chart).ok()["tangents"])
    back = exp(daemon, case.manifold, base, tangents=tangents, chart=chart, repair=1e-12).ok()["values"]
    assert max(map(case.distance, values, back)) < 1e-10
    assert log(daemon, case.manifold, base, value=values[1], chart=chart).ok()["tangent"] == tangents[1].tolist()
    if case.exact and chart is None and key != "fixed_rank":
        distances = [case.distance(base, value) for value in values]
        assert la.norm(tangents, axis=1) == pytest.approx(distances, abs=1e-11)
    rounded = [float(f"{number:.7g}") for number in tangents[1:].mean(axis=0)]
    mixed = exp(daemon, case.manifold, base, tangent=rounded, chart=chart).ok()["value"]
    again = log(daemon, case.manifold, base, value=mixed, chart=chart).ok()["tangent"]
    assert again == pytest.approx(rounded, abs=1e-6)


def whitened(p, v):
    root = la.inv(la.sqrtm(p))
    return root @ v @ root


def triangle(v):
    return (v * (np.sqrt(2) + (1 - np.sqrt(2)) * np.eye(len(v))))[np.triu_indices(len(v))]


def skew_entries(p, v):
    i, j = np.triu_indices(len(p), 1)
    return ((p.T @ v)[i, j] * (-1.0) ** (i + j))[::-1]


def folded(z):
    return z.real + z.imag


def canonical(p, v):
    return v - (1 - np.sqrt(0.5)) * p @ (p.T @ v)


def from_apex(p, v):
    u = maps.unit(p[:-1])
    return v[:-1] + ((p[-1] - 1) * (u @ v[:-1]) - la.norm(p[:-1]) * v[-1]) * u


# The manual's table, from the base point and the velocity.
COORDINATES = {
    **dict.fromkeys(["euclidean", "torus", "sphere", "grassmann", "complex_grassmann", "bures_wasserstein"],
                    lambda p, v: v),
    "hyperbolic": from_apex, "rotation": skew_entries, "rotation4": skew_entries,
    "quaternion": lambda p, v: (Rotation.from_quat(p).inv() * Rotation.from_quat(p + 1e-7 * v)).as_rotvec() / 1e-7,
    "unitary": lambda p, v: folded(complex_of(p).conj().T @ complex_of(v)),
    "rigid": lambda p, v: np.r_[skew_entries(p[:, :3], v[:, :3]), v[:, 3]],
    "general_linear": la.solve, "stiefel": canonical, "flag": canonical,
    "spd": lambda p, v: triangle(whitened(p, v)),
    "log_euclidean": lambda p, v: triangle(maps.log_of(p + 1e-7 * v) - maps.log_of(p)) / 1e-7,
    "hpd": lambda p, v: folded(whitened(complex_of(p), complex_of(v))),
}


@pytest.mark.parametrize("key", COORDINATES)
def test_the_coordinates_are_those_of_the_manual(daemon, key):
    case, step = CASES[key], 1e-5
    tangent = np.array(log(daemon, case.manifold, case.f(X), value=case.f(-X)).ok()["tangent"])
    before, base, after = np.array(
        exp(daemon, case.manifold, case.f(X), tangents=np.outer([-step, 0, step], tangent)).ok()["values"])
    assert np.ravel(COORDINATES[key](base, (after - before) / (2 * step))) == pytest.approx(tangent, abs=1e-6)
    zero = exp(daemon, case.manifold, base, tangent=0 * tangent).ok()["value"]
    assert np.abs(zero - base).max() < 1e-13


def test_a_patchs_tangent_leads_to_the_surrogates_value(daemon):
    base = daemon.get("/surrogates/hyperbolic/patches").ok()["patches"][0]["base_point"]
    tangents, values = (daemon.evaluate("hyperbolic", [X], output=output)["values"] for output in ("tangent", "value"))
    manifold = daemon.get("/surrogates/hyperbolic").ok()["manifold"]
    assert exp(daemon, manifold, base, tangents=tangents).ok()["values"][0] == pytest.approx(values[0], abs=1e-14)


def test_exp_goes_past_the_cut_locus(daemon):
    for angle in np.pi, 7, 1000:
        value = exp(daemon, "sphere(2)", [0, 0, 1], tangent=[angle, 0, 0]).ok()["value"]
        assert value == pytest.approx([np.sin(angle), 0, np.cos(angle)], abs=1e-12)
    turned = exp(daemon, "grassmann(2,1)", [[1], [0]], tangent=[[0], [2]]).ok()["value"]
    assert np.ravel(turned) == pytest.approx([np.cos(2), np.sin(2)])


@pytest.mark.parametrize("key", ["sphere", "special_unitary", "compact_symplectic", "stiefel", "grassmann", "flag",
                                 "complex_grassmann", "bures_wasserstein", "segre", "fixed_rank"])
def test_numbers_that_are_no_tangent_are_refused(daemon, key):
    case = CASES[key]
    tangent = np.array(log(daemon, case.manifold, case.f(X), value=case.f(-X)).ok()["tangent"])
    wrong = tangent + 0.1 * np.random.default_rng(0).normal(size=tangent.size)
    exp(daemon, case.manifold, case.f(X), tangents=[tangent, wrong]).error(422, "tangents[1]", "tangent space")


@pytest.mark.parametrize("key, chart", CHARTS)
def test_a_huge_tangent_gives_a_value_or_an_error(daemon, key, chart):
    case = CASES[key]
    tangent = np.array(log(daemon, case.manifold, case.f(X), value=case.f(-X), chart=chart).ok()["tangent"])
    for length in 1e3, 1e18, 1.7e308:
        reply = exp(daemon, case.manifold, case.f(X), tangent=maps.unit(tangent) * length, chart=chart)
        if reply.status == 200:
            assert np.isfinite(maps.flat(reply.json["value"]).astype(float)).all()
        else:
            assert "tangent space" not in reply.error(422, "tangent")["message"]


def test_a_long_iterated_logarithm_is_called_unsure(daemon):
    reply = log(daemon, "general_linear(1)", 1, values=[2, 9, 20]).ok()
    assert np.ravel(reply["tangents"]) == pytest.approx(np.log([2, 9, 20]))
    assert "2 of the 3, first at index 1" in reply["warnings"][0]
    binary = daemon.post("/distance?manifold=general_linear(1)&a=1", npy([2.0, 9.0]), BINARY)
    assert "1 of the 2" in binary.headers["Tangentd-Warning"]


def test_distances_come_pair_by_pair_or_from_one_value(daemon):
    case = CASES["spd"]
    a, b = (np.array([case.f(x) for x in maps.uniform(SQUARE, 7, seed)]) for seed in (0, 1))
    paired, from_one = list(map(case.distance, a, b)), [case.distance(a[0], each) for each in b]
    for fields, expected in [({"a_values": a, "b_values": b}, paired), ({"a": a[0], "b_values": b}, from_one),
                             ({"a_values": b, "b": a[0]}, from_one), ({"a": a[0], "b_values": b[:0]}, [])]:
        assert daemon.post("/distance", {"manifold": "spd(3)", **fields}).ok()["distances"] == pytest.approx(expected)
        files = {key: npy(value) for key, value in fields.items()}
        assert daemon.upload({"manifold": "spd(3)"}, "/distance", **files).ok()["distances"] == pytest.approx(expected)
    rows = np.c_[a.reshape(7, 9), b.reshape(7, 9)]
    assert daemon.post("/distance?manifold=spd(3)", npy(rows), BINARY).array[:, 0] == pytest.approx(paired)
    query = "/distance?manifold=spd(3)&a=" + ",".join(map(repr, a[0].ravel().tolist()))
    assert daemon.post(query, npy(b), BINARY).array[:, 0] == pytest.approx(from_one)
    across = daemon.post("/distance", {"manifold": "orthogonal(1)", "a": 1, "b_values": [1, -1]}).ok()
    assert across["distances"] == [0, None]


def test_log_and_exp_travel_as_npy(daemon):
    values = np.array([CASES["sphere"].f(x) for x in maps.uniform(SQUARE, 3)])
    query = "?manifold=sphere(2)&base_point=0,0,1&chart=projection"
    tangents = daemon.post("/log" + query, npy(values), BINARY).array
    assert np.allclose(tangents, values / values[:, 2:] - [0, 0, 1], rtol=0, atol=1e-14)
    assert np.allclose(daemon.post("/exp" + query, npy(tangents), BINARY).array, values, rtol=0, atol=1e-14)
    assert daemon.post("/log" + query, npy(values[0]), BINARY).array.tolist() == tangents[:1].tolist()
    base, value, spec = maps.krylov([1, 1]), maps.krylov([2, 2]), {"manifold": "grassmann(1000,5)"}
    tangent = daemon.upload(spec, "/log", base_point=npy(base), value=npy(value)).ok()["tangent"]
    back = daemon.upload(spec, "/exp", base_point=npy(base), tangents=npy(np.reshape(tangent, (1, 1000, 5)))).ok()
    assert maps.grassmann(back["values"][0], value) < 1e-12
    row = daemon.upload({"manifold": "euclidean(1)"}, "/log", base_point=npy(1.0), value=npy([3.0]))
    assert row.ok()["tangent"] == [2]


@pytest.mark.parametrize("path, fields, field, words", [
    ("/log", {"value": [0, 0, -1]}, "value", "opposite"),
    ("/log", {"values": [[0, 0, 1], [1, 0, 0]], "chart": "projection"}, "values[1]", "reaches"),
    ("/log", {"values": [[0, 0, 1], [0, 0, 2]]}, "values[1]", "off the sphere"),
    ("/log", {"value": [0, 0, 1], "values": []}, "value", "more than one way"),
    ("/log", {"value": [0, 0, 1], "chart": "qr"}, "chart", "exp, projection"),
    ("/log", {"value": [0, 0, 1], "base_point": [0, 0, 2]}, "base_point", "off the sphere"),
    ("/log", {"value": [0, 0, 1], "base_point": None}, "base_point", "required"),
    ("/log", {}, "value", "`values`"),
    ("/exp", {"tangent": [1, 0]}, "tangent", "[3]"),
    ("/exp", {"tangents": [[1, 0, None]]}, "tangents[0][2]", "finite"),
    ("/exp", {"manifold": "hyperbolic(2)", "tangent": [1000, 0]}, "tangent", "double precision"),
    ("/exp", {"manifold": "psd(2,1)", "base_point": [1, 0], "tangent": [-2, 0]}, "tangent", "rank"),
    ("/distance", {"a_values": [[0, 0, 1]] * 2, "b_values": [[0, 0, 1]] * 3}, "b_values", "3 `b_values` for 2")])
def test_a_bad_request_names_its_field(daemon, path, fields, field, words):
    start = {"manifold": "sphere(2)", **({} if path == "/distance" else {"base_point": [0, 0, 1]})}
    daemon.post(path, {**start, **fields}).error(422, field, words)


def test_bad_arrays_name_their_field(daemon):
    query = "/exp?manifold=sphere(2)&base_point=0,0,1"
    daemon.post(query, npy([[0, 0, 0], [np.nan, 0, 0]]), BINARY).error(422, "tangents[1]", "not finite")
    daemon.post(query, npy(np.zeros((2, 2))), BINARY).error(422, "tangents", "[2][2]")
    daemon.post(query, b"not an array", BINARY).error(400, "tangents")
    spec = {"manifold": "sphere(2)", "value": [0, 0, 1]}
    daemon.upload(spec, "/log", base_point=npy(np.eye(3))).error(422, "base_point", "[3][3]")
    daemon.upload(spec, "/log", base=npy(np.eye(3)[0])).error(422, "base", "base_point")


def test_batches_are_limited(start):
    limited = start("--max-batch", 100_000, "--max-reply", "1M", "--compute-timeout", 0.05)
    query = "?manifold=euclidean(1)&base_point=0"
    limited.post("/log" + query, npy(np.zeros(100_001)), BINARY).error(413, "values", "--max-batch")
    limited.post("/exp" + query, npy(np.zeros(100_000)), {"Content-Type": NPY}).error(413, None, "--max-reply")
    slow = npy(np.tile([2, 3, 0, 0.5], (100_000, 1)))
    limited.post("/distance?manifold=GL(2)&a=1,0,0,1", slow, BINARY).error(413, None, "--compute-timeout")
