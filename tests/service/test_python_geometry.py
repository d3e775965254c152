"""Distances, logarithms, exponentials and statistics in Python, from a daemon and from libtangent."""
import collections
import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.transform import Rotation

from tangentd import Client, FitWarning, TangentdError
from tests.service import maps

pytestmark = [pytest.mark.outside, pytest.mark.usefixtures("native"),
              pytest.mark.filterwarnings("ignore:.*There is no bound")]

POINTS = maps.uniform([[-0.4, 0.4]] * 2, 6)


@pytest.fixture
def client(daemon):
    with Client(daemon.url) as opened:
        yield opened


@pytest.mark.parametrize("key", maps.CASES)
def test_what_a_surrogate_gives_goes_back_in(client, daemon, name, key):
    case = maps.CASES[key]
    daemon.fit_grid(name, case.manifold, case.f, [[-0.4, 0.4]] * 2, 7)
    connected = client.surrogate(name)
    base, flat = connected(POINTS[0]), connected(POINTS, flat=True)
    expected = np.array([daemon.distance(case.manifold, flat[0], row) for row in flat])
    if case.exact:
        assert np.allclose(expected[1:], [case.distance(case.f(POINTS[0]), case.f(x)) for x in POINTS[1:]], atol=1e-4)
    assert np.allclose(client.distance(case.manifold, base, connected(POINTS)), expected, atol=1e-7)
    for s in connected, connected.offline():
        for values in s(POINTS), flat, [s(x) for x in POINTS], flat.tolist():
            assert np.allclose(s.distance(base, values), expected, atol=1e-7)
        for count in 0, 1, 2, 3:
            assert s.distance(s(POINTS[:count]), [s(x) for x in POINTS[:count]]).shape == (count,)
        table = s.distance(s(POINTS[:2, None]), s(POINTS[None]))
        assert table.shape == (2, 6) and np.allclose(table[0], expected, atol=1e-7)
        assert s.distance(base, flat[1]) == pytest.approx(expected[1]) and type(s.distance(base, base)) is float
        tangents = s.log(base, s(POINTS.reshape(2, 3, 2)))
        assert tangents.shape[:-1] == (2, 3) and np.allclose(s.log(flat[0], s(POINTS[1])), tangents[0, 1])
        assert np.abs(s.distance(s.exp(base, tangents), flat.reshape(2, 3, -1))).max() < 1e-6
        assert np.allclose(maps.flat(s.exp(base, tangents[0, 1], flat=True)), s.exp(base, tangents, flat=True)[0, 1])
        assert type(s.exp(base, tangents[0, 1])) is type(base)


def test_a_tangent_may_have_the_shape_of_a_value(client):
    base, away = np.eye(4)[:, :2], np.eye(4)[:, 2:]
    assert np.allclose(client.exp("stiefel(4,2)", base, 0.3 * away), np.cos(0.3) * base + np.sin(0.3) * away)
    ends = client.exp("grassmann(4,2)", base, [0 * away, away / 2])
    assert np.allclose(client.distance("grassmann(4,2)", base, ends), [0, 0.5 ** 0.5])


def test_distributions_with_names_go_by_them(client, name):
    s = client.fit(name, lambda x: x, manifold="euclidean(2)", inputs=["a", "b"], domain=[(0, 9)] * 2, nodes=4)
    given = {"b": [6, 8], "a": [1, 3]}
    normal = pd.DataFrame({"b": [7, 0.1], "a": [2, 0.1]}, index=["mean", "deviation"])
    for form in [pd.Series(given), pd.DataFrame(given), normal, collections.namedtuple("Inputs", given)(**given),
                 [dict(normal["a"]), normal["b"]]]:
        assert np.allclose(s.statistics(form, samples=256)["mean"], [2, 7], atol=0.05)


def test_the_other_forms_of_a_value(client):
    turns, angles = Rotation.from_rotvec(np.outer([0, 0.2, 0.5], [0, 0, 1])), [0, 0.2, 0.5]
    for manifold in "quaternion", "rotation(3)":
        for many in turns, [turns[i] for i in range(3)]:
            assert np.allclose(client.distance(manifold, turns[0], many),
                               [client.distance(manifold, turns[0], turns[i]) for i in range(3)])
        assert np.allclose(np.linalg.norm(client.log(manifold, turns[0], turns), axis=1) / 0.5,
                           np.multiply(angles, client.distance(manifold, turns[0], turns[2]) / 0.25))
    poses = np.tile(np.eye(4), (3, 1, 1))
    poses[:, 0, 3] = angles
    for many in poses, (Rotation.identity(3), poses[:, :3, 3]), [(turns[0], pose[:3, 3]) for pose in poses]:
        assert np.allclose(client.distance("rigid(3)", np.eye(4), many), angles)
    assert np.allclose(client.distance("spd(2)", [1, 0, 1], [[np.e, 0, 1], [1, 0, 1]]), [1, 0])
    assert np.allclose(client.distance("hpd(3)", np.eye(3), [np.diag([np.e, 1, 1]), np.eye(3)]), [1, 0])
    assert np.allclose(client.distance("euclidean(1)", 1, [1, 3, 4]), [0, 2, 3])
    assert np.allclose(client.distance("euclidean(2)", pd.Series([0, 0]), pd.DataFrame([[3, 4], [0, 1]])), [5, 1])
    assert client.distance("product(spd(3),euclidean(3))", [np.eye(3), [0, 0, 0]], [np.eye(3), [0, 3, 4]]) == 5
    assert client.distance("euclidean(2)", [[0, 0]], [[3], [4]]) == 5
    assert client.distance("orthogonal(2)", np.eye(2), [np.eye(2), np.diag([1, -1])]).tolist() == [0, np.inf]
    assert np.allclose(client.exp("sphere(1)", [1, 0], client.log("sphere(1)", [1, 0], [0.6, 0.8], chart="projection"),
                                  chart="projection"), [0.6, 0.8])


def test_weights_count_however_many_they_are_and_in_a_brief_listing(client, name):
    weights = np.random.default_rng(0).uniform(1, 2, 5000)
    manifold, ones = {"type": "euclidean", "n": 5000, "weights": weights}, np.ones(5000)
    client.fit(name, manifold=manifold, points=[0, 1], values=[ones, 2 * ones], interpolate=True)
    brief, = [s for s in client.surrogates(brief=True) if s.name == name]
    distances = [s.distance(ones, 2 * ones) for s in (brief, brief.offline())]
    assert [client.distance(manifold, ones, 2 * ones), *distances] == pytest.approx([np.linalg.norm(weights)] * 3)


def test_faults_name_the_value_and_doubts_are_warnings(client, name):
    s = client.surrogate("sphere")
    for s in s, s.offline():
        with pytest.raises(TangentdError) as caught:
            s.distance([1, 0, 0], [[0, 1, 0], [0, 0, 5]])
        assert (caught.value.type, caught.value.field) == ("off_manifold", "b_values[1]")
        with pytest.raises(TangentdError) as caught:
            s.log([1, 0, 0], [[0, 1, 0], [-1, 0, 0]])
        assert caught.value.field == "values[1]"
        with pytest.raises(ValueError, match=r"shape \(2,\).*\(3,\)"):
            s.distance(np.eye(3)[:2], np.eye(3))
        with pytest.raises(ValueError, match="base_point must be one value"):
            s.log(np.eye(3), [1, 0, 0])
    s = client.fit(name, manifold="general_linear(1)", points=[0, 1], values=[1, 2], interpolate=True)
    for s in s, s.offline():
        with pytest.warns(FitWarning, match="may not be the shortest.*1 of the 2"):
            s.distance(1, [1e4, 1])


def test_statistics_have_their_closed_forms(client, name):
    start = datetime.datetime(2026, 1, 1)
    day = datetime.timedelta(days=1)
    s = client.fit(name, lambda x: ([x[0] + 2 * (x[1] - 1767225600) / 86400], [np.cos(x[0]), np.sin(x[0])]),
                   manifold="product(euclidean(1),sphere(1))", inputs=["load", "when"], tolerance=1e-8,
                   domain=[(0, 1), (start, start + day)])
    for s in s, s.offline():
        whole = s.statistics(samples=4096)
        assert whole["surrogate"] == s.reference and whole["spread"] == pytest.approx((6 / 12) ** 0.5, abs=1e-3)
        assert np.allclose(np.concatenate(whole["mean"]), [1.5, np.cos(0.5), np.sin(0.5)], atol=1e-3)
        assert np.allclose([whole["first_order"], whole["total"]], [1 / 3, 2 / 3], atol=5e-3)
        assert whole["sampling_error"]["total"].shape == (2,)
        for when in (start, start + day / 2), np.array([start, start + day / 2], dtype="datetime64[ns]"):
            half = s.statistics({"when": when}, part=0, samples=4096)
            assert np.allclose([half["mean"][0], *half["total"]], [1, 0.5, 0.5], atol=5e-3)
        with pytest.warns(FitWarning, match="cut"):
            s.statistics({1: {"mean": pd.Timestamp(start + day / 2, tz="UTC"), "deviation": day}}, samples=256)
        with pytest.raises(TangentdError, match="load"):
            s.statistics({"load": start})
