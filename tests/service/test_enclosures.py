"""σ and the chart's figures hold on the whole box, in new fits and in stored ones, against NumPy."""
import contextlib
import json
import shutil
import sqlite3
import zlib

import numpy as np
import pytest

from tests.service import maps
from tests.service.daemon import ROOT
from tests.service.test_fixtures import read

CUBE = [[-1, 1]] * 3
PEAK = np.array([0.17, 0.15, 0.12])


def hidden_peak(x, centre=PEAK):
    """Its corners draw a search away from the peak, which is half as high again."""
    return 6 * np.prod((1 - ((x - centre) / 1.5) ** 2) ** 7) + 4 * np.mean(np.square(x))


def hyperbolic(length, turn=0):
    return [np.sinh(length) * np.cos(turn), np.sinh(length) * np.sin(turn), np.cosh(length)]


def fit_hidden_peak(daemon, name, **more):
    return daemon.fit_grid(name, "hyperbolic(2)", lambda x: hyperbolic(hidden_peak(x)), CUBE, 15,
                           base_point=[0, 0, 1], **more)


def check_hidden_peak(daemon, name):
    top, epsilon = hidden_peak(PEAK), 1e-6
    worst = maps.hyperbolic(hyperbolic(top), hyperbolic(top, epsilon / top))
    whole, there = daemon.bound(name, epsilon=epsilon), daemon.bound(name, epsilon=epsilon, x=PEAK)
    assert top <= whole["sigma"] <= 1.03 * top and worst <= whole["bound"] <= 1.25 * worst
    assert there["sigma"] == pytest.approx(top, rel=1e-5) and there["bound"] == pytest.approx(worst, rel=1e-3)


@pytest.mark.parametrize("method", ["none", "sthosvd", "tt"])
def test_a_peak_that_a_search_misses(daemon, name, method):
    fit_hidden_peak(daemon, name, compression={"method": method})
    check_hidden_peak(daemon, name)


@pytest.mark.parametrize("weight", [1, 1e-3])
def test_such_a_peak_in_one_factor(daemon, name, weight):
    manifold = "product(euclidean(1),hyperbolic(2)" + (")" if weight == 1 else f",weights=[1,{weight}])")
    daemon.fit_grid(name, manifold, lambda x: [[30 * x[0]], hyperbolic(hidden_peak(x))], CUBE, 15,
                    base_point=[[0], [0, 0, 1]])
    report, stretch = daemon.bound(name, epsilon=1e-12), np.sinh(hidden_peak(PEAK)) / hidden_peak(PEAK)
    assert stretch <= report["lipschitz"] <= 1.25 * stretch and report["warnings"] == []
    assert weight == 1 or report["condition"] == report["lipschitz"]


def test_such_a_peak_in_the_turn_of_a_segre_factor(daemon, name):
    def f(x):
        along, across = 0.5, hidden_peak(x)
        scale = np.hypot(along, across)
        return [scale, [along / scale, across / scale], [1, 0]]

    daemon.fit_grid(name, "segre(2,2)", f, CUBE, 15, base_point=[1, [1, 0], [1, 0]])
    turn = np.arctan2(hidden_peak(PEAK), 0.5)
    assert turn / np.sin(turn) <= daemon.bound(name, epsilon=1e-9)["lipschitz"] <= 1.25 * turn / np.sin(turn)


def test_such_a_peak_in_the_normal_part_of_a_matrix(daemon, name):
    def f(x):
        column = np.array([[1], [hidden_peak(x)]])
        return [column / np.linalg.norm(column), [[np.linalg.norm(column)]], [[1], [0]]]

    daemon.fit_grid(name, "fixed_rank(2,2,1)", f, CUBE, 15, base_point=[[[1], [0]], [[1]], [[1], [0]]])
    constant = np.hypot(1, hidden_peak(PEAK))
    assert constant <= daemon.bound(name, epsilon=1e-9)["lipschitz"] <= 1.25 * constant


def turning_matrix(inputs, least):
    random = np.random.default_rng(0)
    u, v = random.normal(size=(2, inputs + 1, 5, 2)) * np.array([1] + [0.2 / inputs] * inputs)[:, None, None]

    def f(x):
        left, right = (each[0] + np.tensordot(x, each[1:], 1) for each in (u, v))
        left, values, right = np.linalg.svd(left @ np.diag([2 + x[0], least]) @ right.T)
        return [left[:, :2], values[:2], right[:2].T]

    return f


def test_singular_values_far_apart_have_a_bound_in_many_inputs(daemon, name):
    daemon.fit_grid(name, "fixed_rank(5,5,2)", turning_matrix(6, 1e-2), [[-1, 1]] * 6, 4)
    assert daemon.bound(name, x=[1] * 6)["lipschitz"] <= daemon.bound(name)["lipschitz"] < 10


@pytest.mark.parametrize("inputs, least", [(2, 1e-2), (2, 1e-4), (2, 1e-6), (3, 1e-4), (4, 1e-6), (6, 1e-4)])
def test_singular_values_far_apart_keep_their_bound(daemon, name, inputs, least):
    domain = [[-1, 1]] * inputs
    daemon.fit_grid(name, "fixed_rank(5,5,2)", turning_matrix(inputs, least), domain, 8 if inputs < 4 else 4)
    points = daemon.nodes(domain, 7 if inputs == 2 else 2, kind=2)
    local = max(daemon.bound(name, epsilon=1e-12, x=x)["lipschitz"] for x in points)
    assert local <= daemon.bound(name, epsilon=1e-12)["lipschitz"] <= 1.25 * local


def as_searched(file, radius):
    """The file as release 1.0.0 wrote it, when its search had found that radius."""
    size = int.from_bytes(file[:8], "little")
    start = 8 + size + json.loads(file[8:8 + size])["patches.errors"]["data_offsets"][0]
    row = read(file)[1]["patches.errors"][0].copy()
    row[6], row[8] = radius, np.sinh(radius) / radius
    marker = rb',\"enclosed\":true'
    file = (file[:start] + row.tobytes() + file[start + row.nbytes:]).replace(marker, b" " * len(marker))
    return file[:37] + b"%08x" % zlib.crc32(file[45:]) + file[45:]


def test_an_old_export_gets_the_corrected_bound(daemon, name):
    right = fit_hidden_peak(daemon, name)["bound"]
    daemon.put(name, as_searched(daemon.export(name), 4))
    check_hidden_peak(daemon, name)
    assert daemon.bound(name)["bound"] == daemon.get(f"/surrogates/{name}").ok()["bound"] == pytest.approx(right, 0.02)


def test_an_old_database_lists_the_corrected_bounds(start, tmp_path):
    shutil.copy(ROOT / "tests/fixtures/format1/tangentd.db", tmp_path / "test.db")
    with contextlib.closing(sqlite3.connect(tmp_path / "test.db")) as database, database:
        database.execute("UPDATE surrogates SET summary = json_set(summary, '$.bound', 0) "
                         "WHERE json_extract(summary, '$.bound') > 0 AND summary NOT LIKE '%euclidean%'")
    daemon = start(folder=tmp_path)
    for each in daemon.listed("surrogates") + daemon.get("/surrogates?brief").ok()["surrogates"]:
        assert each["bound"] == daemon.bound(each["surrogate"])["bound"], each["surrogate"]
    daemon.restart()
    assert len(daemon.events("bounds_refreshed")) == 1


@pytest.mark.parametrize("manifold", ["product(euclidean(1),general_linear(1))",
                                      "product(euclidean(1),general_linear(1),weights=[1,1e-3])",
                                      "product(euclidean(1),general_linear(1),weights=[1,1e3])"])
@pytest.mark.parametrize("reach", [0.9, 1.2])
def test_only_the_shot_factors_own_length_warns(daemon, name, manifold, reach):
    job = daemon.fit_grid(name, manifold, lambda x: [[50 * x[0]], [[np.exp(reach * x[0])]]], [[-1, 1]], 8,
                          base_point=[[0], [[1]]])
    for reply in job, daemon.bound(name), daemon.bound(name, x=[1]):
        assert [text[:25] for text in reply["warnings"]] == ["The logarithms reach 1.2 "] * (reach > 1)
    assert daemon.bound(name, x=[0.5])["warnings"] == []
