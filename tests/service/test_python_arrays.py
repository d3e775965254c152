"""What the Python client must not lose of an array on its way: its shape, its mask and its names."""
import collections

import numpy as np
import pandas as pd
import pytest

from tangentd import FitWarning, TangentdError
from tests.service.test_python_client import POINTS, SQUARE, client, direction, gate, own_environment  # noqa: F401

pytestmark = pytest.mark.filterwarnings("ignore::tangentd.FitWarning")
GRID = {"domain": SQUARE, "nodes": 3}


def basis(x):
    return np.linalg.qr(np.cos(np.outer(np.linspace(0, 3, 30), [1 + x[0] / 5, 3 + x[1] / 5])))[0]


def pose(x):
    return np.array([[np.cos(x[0]), -np.sin(x[0]), x[0]], [np.sin(x[0]), np.cos(x[0]), x[1]], [0, 0, 1]])


def each_way(client, name, manifold, f):  # noqa: F811
    """The calls that send values."""
    values = [f(x) for x in client.nodes(**GRID)]
    yield lambda: client.fit(name, f, manifold=manifold, **GRID)
    yield lambda: client.fit(name, manifold=manifold, **GRID, values=values)
    if isinstance(values[0], np.ndarray):
        yield lambda: client.fit(name, manifold=manifold, **GRID, values=np.array(values))
    yield lambda: client.submit(name, manifold=manifold, **GRID, validation=(client.nodes(**GRID), values))
    yield lambda: client.distance(manifold, values[0], values[1])


@pytest.mark.parametrize("manifold, f, words", [
    ("grassmann(30,2)", lambda x: basis(x).T, "transposed"),
    ("grassmann(30,2)", lambda x: list(basis(x).T), "transposed"),
    ("grassmann(30,2)", lambda x: basis(x).reshape(6, 10), "shape"),
    ("product(sphere(2),grassmann(30,2))", lambda x: (direction(x), basis(x).T), "transposed"),
    ("fixed_rank(30,30,2)", lambda x: (basis(x), [2, 1], basis(x).T), "transposed"),
    ("rigid(2)", lambda x: pose(x)[:2].T, "transposed"),
    ("product(euclidean(3),euclidean(2))", lambda x: (x, direction(x)), r"shape \[3\]"),
    ("product(euclidean(3),euclidean(3))", lambda x: np.c_[direction(x), direction(x)], "shape"),
])
def test_a_value_of_another_shape_is_refused(client, name, manifold, f, words):  # noqa: F811
    for call in each_way(client, name, manifold, f):
        with pytest.raises(TangentdError, match=words):
            call()


def test_a_shape_that_goes_wrong_later_is_refused_too(client, name):  # noqa: F811
    with pytest.raises(TangentdError, match="transposed"):
        client.fit(name, lambda x: basis(x) if x[0] < 0.9 else basis(x).T, manifold="grassmann(30,2)", **GRID)
    with pytest.raises(TangentdError, match=r"values\[1\].*transposed"):
        client.fit(name, manifold="grassmann(30,2)", points=[0, 1], values=[basis([0, 0]), basis([1, 1]).T])


@pytest.mark.parametrize("manifold, f", [
    ("grassmann(30,2)", lambda x: basis(x).ravel()), ("grassmann(30,2)", lambda x: basis(x).reshape(1, 60)),
    ("grassmann(30,2)", lambda x: np.asfortranarray(basis(x))), ("grassmann(30,1)", lambda x: basis(x).T[:1]),
    ("sphere(2)", lambda x: direction(x)[:, np.newaxis]), ("sphere(2)", lambda x: [direction(x)]),
    ("sphere(2)", lambda x: [[each] for each in direction(x)]), ("sphere(1)", lambda x: np.exp(1j * x[0])),
    ("unitary(2)", lambda x: gate(x).ravel()), ("unitary(2)", lambda x: gate(x).tolist()),
    ("rigid(2)", pose), ("product(rigid(2))", lambda x: (pose(x),)),
    ("product(rigid(2),rigid(2))", lambda x: (pose(x), pose(x[::-1]))),
    ("product(sphere(2),sphere(2))", lambda x: np.array([direction(x), direction(x[::-1])])),
    ("product(sphere(2),euclidean(1),euclidean(2))", lambda x: (direction(x)[:, np.newaxis], x[0], x)),
])
def test_flat_values_rows_and_columns_are_taken(client, name, manifold, f):  # noqa: F811
    results, x = [call() for call in each_way(client, name, manifold, f)], client.nodes(**GRID)[5]
    assert all(client.distance(manifold, s(x), f(x)) < 1e-7 for s in results if callable(s))


@pytest.mark.parametrize("key", ["points", "values"])
@pytest.mark.parametrize("form", [lambda rows: rows, list, lambda rows: [list(row) for row in rows],
                                  collections.deque], ids=["array", "rows", "numbers", "deque"])
def test_a_masked_number_is_missing(client, name, key, form):  # noqa: F811
    samples = {"points": POINTS.copy(), "values": np.array([direction(x) for x in POINTS])}
    samples[key][7, 1] = -9999
    samples[key] = form(np.ma.masked_equal(samples[key], -9999))
    with pytest.raises(TangentdError) as refusal:
        client.fit(name, manifold="euclidean(3)", **samples)
    assert (refusal.value.type, refusal.value.field) == ("not_finite", f"{key}[7]")
    s = client.fit(name, manifold="euclidean(3)", **samples, skip_invalid=True)
    assert s.info["skipped"] == 1 and np.allclose(s(POINTS[7]), direction(POINTS[7]), rtol=0, atol=1e-3)


def test_a_mask_is_kept_wherever_numbers_are_sent(client, name):  # noqa: F811
    s, hidden = client.surrogate("sphere"), np.ma.array([0.6, 0.8], mask=[False, True])
    for call in (lambda: s(hidden), lambda: s.jacobian([hidden, hidden]), lambda: s.bound([0.6, np.ma.masked]),
                 lambda: s.bound_report(x=hidden), lambda: client.distance("sphere(1)", hidden, [1, 0]),
                 lambda: s.bound_report(validation={"points": [hidden], "values": [[0, 0, 1]]}),
                 lambda: client.submit(name, manifold="sphere(1)", **GRID, base_point=hidden),
                 lambda: client.fit(name, lambda x: hidden, manifold="sphere(1)", **GRID)):
        with pytest.raises(TangentdError) as refusal:
            call()
        assert refusal.value.type in ("not_finite", "failed_run")


def structured(columns):
    return np.rec.fromarrays(list(columns.values()), names=list(columns))


def rows_as(kind):
    return lambda columns: [kind(dict(zip(columns, row))) for row in zip(*columns.values())]


def named_tuple(row):
    return collections.namedtuple("Row", row)(**row)


@pytest.mark.parametrize("frame", [pd.DataFrame, structured, dict, named_tuple, rows_as(named_tuple),
                                   rows_as(dict), rows_as(pd.Series), lambda columns: list(structured(columns))])
def test_named_columns_go_by_their_names(client, name, frame):  # noqa: F811
    (a, b), values = POINTS.T, [direction(x) for x in POINTS]
    swapped = frame({"b": b, "run": np.arange(len(a)), "a": a})
    s = client.fit(name, manifold="sphere(2)", domain=SQUARE, points=frame({"a": a, "b": b}), values=values)
    assert s.info["inputs"] == ["a", "b"]
    for call in s, s.jacobian, s.bound:
        assert np.array_equal(call(swapped), call(POINTS), equal_nan=True)
    assert np.array_equal(s(frame({"p": a, "q": b})), s(POINTS))
    assert np.array_equal(s({"b": b[0], "a": a[0]}), s(POINTS[0]))
    assert s.bound_report(validation=(swapped, values)) == s.bound_report(validation=(POINTS, values))
    with pytest.raises(ValueError, match="all of those names"):
        s(frame({"b": b, "q": a}))
    for source in {"inputs": ["a", "b"], "manifold": "sphere(2)"}, {"from_": name}, {"from_job": client.jobs()[0].id}:
        assert np.array_equal(client.fit(name, points=swapped, values=values, **source).samples()[0], POINTS)


def test_a_frame_of_quaternions_in_another_order_draws_a_warning(client, name, recwarn):  # noqa: F811
    t = np.linspace(0, 1, 12)
    values = pd.DataFrame({"qx": np.sin(t), "qy": 0 * t, "qz": 0 * t, "qw": np.cos(t)})
    client.fit(name, manifold="quaternion(xyzw)", points=t, values=values)
    assert not recwarn
    with pytest.warns(FitWarning, match="named in the order xyzw, but read as wxyz"):
        client.fit(name, manifold="quaternion", points=t, values=values)


def stretch(x):
    return np.array([[2 + x[0], x[1] / 2], [x[1] / 2, 3]])


@pytest.mark.parametrize("manifold, f", [
    ("hpd(2)", stretch), ("HPD(2)", lambda x: stretch(x).tolist()),
    ({"type": "hpd", "n": 2}, lambda x: stretch(x).ravel()),
    ("hpd(2)", lambda x: stretch(x) + x[0] * np.array([[0, 0.5j], [-0.5j, 0]]) if x[0] > 0.6 else stretch(x)),
    ("hpd(3)", lambda x: [[2, 1j * x[0], 0], [-1j * x[0], 2, 0], [0, 0, 1]]),
    ("complex_grassmann(30,2)", basis), ("complex_grassmann(3,1)", direction),
    *[(group, lambda x: pose(x)[:2, :2]) for group in ("unitary(2)", "U(2)", "su(2)", "compact_symplectic(1)")],
    ("product(sphere(2),hpd(2))", lambda x: (direction(x), stretch(x))),
    ("product(hpd(2),hpd(2))", lambda x: np.array([stretch(x), 2 * stretch(x)])),
])
def test_real_matrices_are_complex_ones(client, name, manifold, f):  # noqa: F811
    def pairs(x):
        value = f(x)
        parts = [value[0], value[1] + 0j] if isinstance(value, tuple) else [np.array(value, complex)]
        return np.concatenate([part.ravel().view(float) for part in parts])

    x, nodes = [0.3, 0.4], client.nodes(**GRID)
    expected = client.fit(name, pairs, manifold=manifold, **GRID)(x, flat=True)
    *results, distance = [call() for call in each_way(client, name, manifold, f)]
    assert all(client.distance(manifold, s(x), expected) < 1e-7 for s in results if callable(s))
    assert distance == client.distance(manifold, pairs(nodes[0]), pairs(nodes[1]))
    client.fit(name, manifold=manifold, points=nodes, values=[f(x) for x in nodes], base_point=f(x))
    s = client.fit(name, from_=name, points=[x], values=[f(x)])
    assert s.bound_report(validation=([x], [f(x)])) == s.bound_report(validation=([x], [pairs(x)]))
