"""Packed symmetric tensors, and the complex manifolds."""
import numpy as np
import pytest
import scipy.linalg as la

from tests.service import maps
from tests.service.daemon import npy
from tests.service.maps import CASES, SQUARE
from tests.service.test_fixtures import read

POINTS = maps.uniform(SQUARE, 40)
PACK = {"upper": lambda a: a[np.triu_indices(len(a))], "lower": lambda a: a[np.tril_indices(len(a))],
        "voigt": lambda a: maps.to_voigt(a) if len(a) == 3 else a[[0, 1, 0], [0, 1, 1]]}
TENSOR = np.array([[3, 0.1, -0.2], [0.1, 2, 0.3], [-0.2, 0.3, 1]])


@pytest.mark.parametrize("metric", ["affine_invariant", "log_euclidean"])
@pytest.mark.parametrize("n, order", [(2, "voigt"), (3, "voigt"), (3, "lower"), (3, "upper"), (4, "lower")])
def test_an_order_changes_only_how_values_are_written(daemon, name, n, order, metric):
    field = maps.field((n, n), 0)

    def f(x):
        return la.expm(field(x) + field(x).T)

    full = daemon.fit_grid(name, f"spd({n},{metric})", f, SQUARE, 6, base_point=f([0, 0]))
    packed = daemon.fit_grid(name + "2", f"spd({n},{metric},{order})", lambda x: PACK[order](f(x)), SQUARE, 6,
                             base_point=PACK[order](f([0, 0])))
    assert packed["bound"] == pytest.approx(full["bound"], rel=1e-6)
    expected = [PACK[order](value.reshape(n, n)) for value in daemon.flat_values(name, POINTS)]
    assert np.abs(daemon.flat_values(name + "2", POINTS) - expected).max() < 1e-12


@pytest.mark.parametrize("written, more", [
    ("spd(3,voigt)", {"order": "voigt"}), ("SPD(3, Voigt)", {"order": "voigt"}),
    ("spd(3,order=voigt)", {"order": "voigt"}), ({"type": "spd", "n": 3, "order": "lower"}, {"order": "lower"}),
    ("spd(3,log_euclidean,lower)", {"order": "lower", "metric": "log_euclidean"}),
    ("spd(3,upper,log_euclidean)", {"order": "upper", "metric": "log_euclidean"}),
    ("spd(n=3,metric=log_euclidean)", {"metric": "log_euclidean"}),
    ("spd(n=3,log_euclidean)", {"metric": "log_euclidean"}), ("spd(3,full)", {}), ("spd(3)", {})])
def test_spellings(daemon, name, written, more):
    value = PACK[more.get("order", "upper")](TENSOR)
    daemon.fit_grid(name, written, lambda x: value, [[0, 1]], 2)
    described = daemon.get(f"/surrogates/{name}").ok()["manifold"]
    assert described == {"type": "spd", "n": 3, "metric": "affine_invariant", **more}
    assert np.allclose(daemon.evaluate(name, [[0.5]])["values"][0], value if "order" in more else TENSOR)
    assert read(daemon.export(name))[0]["format_version"] == ("2" if "order" in more else "1")


@pytest.mark.parametrize("written, words", [("spd(3,voight)", "voigt"), ("spd(3,order=mandel)", "lower"),
                                            ("spd(6,voigt)", "`spd(3,voigt)`"), ("complex_grassmann(2,3)", "k is 3")])
def test_misspellings(daemon, written, words):
    daemon.post("/distance", {"manifold": written, "a": 0, "b": 0}).error(422, "manifold", words)


@pytest.mark.parametrize("manifold, order, advice", [
    ("spd(3)", "voigt", "spd(3,voigt)"), ("spd(3)", "lower", "spd(3,lower)"), ("spd(3,voigt)", "upper", "spd(3,upper)"),
    ("spd(3,log_euclidean,lower)", "voigt", "spd(3,log_euclidean,voigt)")])
def test_a_tensor_that_is_definite_in_another_order(daemon, manifold, order, advice):
    value = PACK[order](TENSOR)
    error = daemon.post("/distance", {"manifold": manifold, "a": value, "b": value}).error(422, "a", f"`{advice}`")
    assert error["message"].count("`spd") == 1
    assert daemon.distance(advice, value, 2 * value) == pytest.approx(np.sqrt(3) * np.log(2))
    error = daemon.post("/distance", {"manifold": manifold, "a": -value, "b": value}).error(422, "a", "not positive")
    assert "`spd" not in error["message"]


def test_a_table_is_told_every_order_that_would_do(daemon, name):
    spec = {"name": name, "manifold": "spd(3,log_euclidean)", "columns": {"points": [0], "values": [1, 2, 3, 4, 5, 6]}}
    reply = daemon.upload(spec, table=b"0,3,2,1.5,0.1,0.2,0.3\n1,3,2,2,0.1,0.2,0.3\n")
    reply.error(422, None, "`spd(3,log_euclidean,voigt)` or `spd(3,log_euclidean,lower)`")


@pytest.mark.parametrize("key", ["hpd", "complex_grassmann"])
def test_complex_npy(daemon, name, key):
    case = CASES[key]
    values = np.array([maps.complex_of(case.f(x)) for x in daemon.nodes(SQUARE, 10)])
    job = daemon.upload({"name": name, "manifold": case.manifold, "domain": SQUARE, "nodes": 10},
                        values=npy(values)).ok()
    assert maps.errors(daemon, name, case, POINTS)[0].max() <= job["bound"] < 1e-3
    for z in maps.complex_of(daemon.evaluate(name, POINTS)["values"]):
        assert (z == z.conj().T).all() if key == "hpd" else np.abs(z.conj().T @ z - np.eye(2)).max() < 1e-14


def test_complex_values_off_their_manifold(daemon):
    def refusal(manifold, z, *words):
        value = maps.pairs(np.array(z))
        return daemon.post("/distance", {"manifold": manifold, "a": value, "b": value}).error(422, "a", *words)

    assert "`spd" not in refusal("hpd(2)", [[1, 2j], [-2j, 1]], "not positive definite", "-1,", " 3")["message"]
    refusal("hpd(2)", [[1, 0.5j], [0.5j, 1]], "off the hpd")
    refusal("complex_grassmann(3,2)", [[1, 1j], [2, 2j], [1j, -1]], "rank 2")


def test_complex_subspaces_at_right_angles_or_in_a_poor_basis(daemon):
    q = la.qr(maps.complex_of(np.random.default_rng(0).normal(size=(4, 4, 2))))[0]
    a, b, poor = (maps.pairs(z) for z in (q[:, :2], q[:, 2:], q[:, :2] @ [[1, 1j], [0, 1e-11]]))
    assert daemon.distance("complex_grassmann(4,2)", a, b) == pytest.approx(np.pi / np.sqrt(2), abs=1e-14)
    assert daemon.distance("complex_grassmann(4,2)", poor, a) < 1e-4


def test_a_tall_complex_basis_is_fitted_and_reduced(daemon, name):
    n = 5000  # An n×n real form would take 800 MB.
    span = la.qr(maps.complex_of(np.random.default_rng(0).normal(size=(n, 5, 2))), mode="economic")[0]

    def f(x):
        return span @ maps.complex_of(CASES["complex_grassmann"].f([x[0], 0.3]))

    values = np.array([f(x) for x in daemon.nodes([[0, 1]], 9)])
    job = daemon.upload({"name": name, "manifold": f"complex_grassmann({n},2)", "domain": [[0, 1]], "nodes": 9},
                        values=npy(values)).ok()
    found = daemon.flat_values(name, [[0.37]]).reshape(n, 2, 2)
    assert maps.grassmann(f([0.37]), maps.complex_of(found)) <= job["bound"] < 1e-5
    reduced = daemon.evaluate(name, [[0.37]], output="reduced")["values"][0]
    basis = np.array(daemon.get(f"/surrogates/{name}/basis").ok()["basis"])
    assert basis.shape[1] <= 10 and np.abs(np.tensordot(basis, reduced, 1) - found).max() < 1e-12
