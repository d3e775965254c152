"""A wrong request names its field and cause, and changes nothing."""
import numpy as np
import pytest

from tests.service.daemon import NPY, dumps, npy

GRID = {"name": "refused", "manifold": "sphere(1)", "domain": [[0, 1]], "nodes": 2, "values": [[1, 0], [0, 1]]}
POINT = {"surrogate": "sphere", "x": [0, 0]}
FORMULA = {"epsilon": 1, "sigma": 1, "curvature": -1}


def changed(body, **changes):
    return {key: value for key, value in {**body, **changes}.items() if value is not None}


@pytest.mark.parametrize("path, body, field, word", [
    ("/fit", changed(GRID, name="a b"), "name", "a b"),
    ("/fit", changed(GRID, name=None), "name", ""),
    ("/fit", changed(GRID, manifold="spere(1)"), "manifold", "sphere"),
    ("/fit", changed(GRID, manifold="grassmann(2,3)"), "manifold", "3"),
    ("/fit", changed(GRID, manifold={"type": "sphere", "n": 0}), "manifold.n", "0"),
    ("/fit", changed(GRID, domain=[[1, 0]]), "domain[0]", "1"),
    ("/fit", changed(GRID, domain=[[0, 1]] * 51), "domain", "50"),
    ("/fit", changed(GRID, nodes=0), "nodes", "0"),
    ("/fit", changed(GRID, nodes=2.5), "nodes", "2.5"),
    ("/fit", changed(GRID, nodes=[2, 2]), "nodes", "2"),
    ("/fit", changed(GRID, nodes=3), "values", "3"),
    ("/fit", changed(GRID, kind=3), "kind", "3"),
    ("/fit", changed(GRID, values=[[1, 0], [0, 1, 0]]), "values[1]", "3"),
    ("/fit", changed(GRID, values=[[1, 0], [0, "1"]]), "values[1][1]", "number"),
    ("/fit", changed(GRID, values=[[1, 0], [0, 3]]), "values[1]", "repair"),
    ("/fit", changed(GRID, chart="qr"), "chart", "projection"),
    ("/fit", changed(GRID, base_point=[5, 5]), "base_point", "off"),
    ("/fit", changed(GRID, compression={"method": "zip"}), "compression.method", "sthosvd"),
    ("/fit", changed(GRID, compression={"ranks": [1]}), "compression.ranks", "2"),
    ("/fit", changed(GRID, validation={"points": [2], "values": [[1, 0]]}), "validation.points[0][0]", "2"),
    ("/fit", changed(GRID, values=None, nodes=None, tolerance=-1), "tolerance", "-1"),
    ("/fit", changed(GRID, tolerence=1), "tolerence", "tolerance"),
    ("/fit", changed(GRID, metadata=[1]), "metadata", "object"),
    ("/fit", {"name": "refused", "example": "cube"}, "example", "krylov"),
    ("/evaluate", changed(POINT, x=[0]), "x", "2"),
    ("/evaluate", changed(POINT, x=None), "x", "points"),
    ("/evaluate", changed(POINT, x=None, points=[[0, 0], [0, 1.5]]), "points[1][1]", "1.5"),
    ("/evaluate", changed(POINT, outside="wrap"), "outside", "clamp"),
    ("/evaluate", changed(POINT, bound="yes"), "bound", "true"),
    ("/bound", changed(FORMULA, sigma=-1), "sigma", "-1"),
    ("/bound", changed(FORMULA, curvature=None), "curvature", ""),
    ("/bound", changed(FORMULA, target=1), "target", "not both"),
    ("/bound", changed(FORMULA, epsilon=None, nodes=3, analytic={"rho": [1], "magnitude": [1]}), "analytic.rho[0]",
     "above 1"),
    ("/distance", {"manifold": "sphere(1)", "a": [1, 0], "b": [1, 0, 0]}, "b", "3"),
    ("/nodes", {"domain": [[0, 1]]}, "nodes", ""),
])
def test_a_readable_but_wrong_request(daemon, path, body, field, word):
    daemon.post(path, body).error(422, field, word)
    daemon.get("/surrogates/refused").error(404)
    assert "refused" not in [job["name"] for job in daemon.get("/jobs?limit=5").ok()["jobs"]]


@pytest.mark.parametrize("path", ["/fit", "/evaluate", "/bound", "/nodes", "/distance"])
@pytest.mark.parametrize("body", [b"{", b'{"x": [1,]}', b"\xff\x00\x01", b'{"x": 1} 2', b'{"x": "\\ud800"'])
def test_an_unreadable_request(daemon, path, body):
    assert daemon.post(path, body).error(400)["message"]


@pytest.mark.parametrize("number", [b"NaN", b"Infinity", b"-1e999", b"null"])
def test_a_number_that_is_not_finite(daemon, number):
    daemon.post("/evaluate", b'{"surrogate": "sphere", "x": [0, %s]}' % number).error(422, "x[1]")


@pytest.mark.parametrize("change, meant", [
    ({"tol": 1}, "tolerance"), ({"tolerence": 1}, "tolerance"), ({"samples": 1}, "max_samples"),
    ({"scale": 1}, "scales"), ({"budget": 1}, None), ({"n": 1}, None), ({"manifold": "SL(3)"}, None),
    ({"manifold": "Sp(2)"}, None),
])
def test_only_what_is_near_is_suggested(daemon, change, meant):
    message = daemon.post("/fit", {**GRID, **change}).error(422)["message"]
    assert f'did you mean "{meant}"' in message if meant else "did you mean" not in message and "Known: " in message


@pytest.mark.parametrize("symbol, kind", [
    ("SO(3)", "rotation"), ("SE(3)", "rigid"), ("O(2)", "orthogonal"), ("U(2)", "unitary"), ("SPD(2)", "spd"),
    ("su(2)", "special_unitary"), ("GL(2)", "general_linear"), ("Gr(5,2)", "grassmann"), ("St(5,2)", "stiefel"),
])
def test_the_usual_symbols_name_manifolds(daemon, name, symbol, kind):
    value = {"SO": np.eye(3), "SE": np.eye(4), "Gr": np.eye(5, 2), "St": np.eye(5, 2)}.get(symbol[:2], np.eye(2))
    value = np.stack([value, 0 * value], axis=-1) if "unitary" in kind else value
    daemon.fit(name=name, manifold=symbol, domain=[[0, 1]], nodes=1, values=[value])
    assert daemon.get(f"/surrogates/{name}").ok()["manifold"]["type"] == kind


def test_unknown_names(daemon):
    for name in ["absent", "sphere@99"]:
        daemon.post("/evaluate", changed(POINT, surrogate=name)).error(404, "surrogate", name)
    daemon.get("/nowhere").error(404)
    assert "POST" in daemon.get("/fit").headers["Allow"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_json_as_powershell_writes_it(daemon, encoding):
    assert daemon.post("/evaluate", dumps(POINT).decode().encode(encoding)).ok() == daemon.post("/evaluate", POINT).ok()


def test_numbers_survive_a_round_trip(daemon, name):
    bits = np.random.default_rng(0).integers(0, 2 ** 64, 3000, np.uint64).view(float)
    values = np.r_[bits[abs(bits) < 1e140], -0.0, 5e-324, 2.0 ** 53 + 2]
    daemon.fit(name=name, manifold=f"euclidean({len(values)})", domain=[[0, 1]], nodes=1, values=[values])
    assert np.array(daemon.get(f"/surrogates/{name}/samples").ok()["values"]).tobytes() == values.tobytes()


def test_every_way_to_evaluate_agrees(daemon):
    points = np.random.default_rng(0).uniform(-1, 1, (50, 2))
    values = daemon.evaluate("sphere", points)["values"]
    assert daemon.flat_values("sphere", points).tolist() == values
    table = daemon.post("/evaluate?surrogate=sphere", npy(points), {"Content-Type": NPY, "Accept": "text/csv"})
    assert table.headers["Tangentd-Surrogate"] == "sphere@1"
    assert np.loadtxt(table.body.splitlines(), delimiter=",", skiprows=1).tolist() == values
    single = daemon.get("/evaluate?surrogate=sphere&x=%r,%r" % tuple(points[0].tolist())).ok()
    assert single == {"surrogate": "sphere@1", "value": pytest.approx(values[0], abs=1e-14)}
    assert daemon.evaluate("sphere", [])["values"] == []
