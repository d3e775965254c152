"""GET /surrogates/NAME/residuals, against NumPy and SciPy on the samples that were sent."""
import json

import numpy as np
import pytest
from numpy.polynomial import chebyshev
from scipy.spatial.transform import Rotation

from tangentd import Client
from tests.service import maps
from tests.service.daemon import run_program
from tests.service.maps import CASES, SQUARE
from tests.service.test_faults import sql


def residuals(daemon, name, query=""):
    return daemon.get(f"/surrogates/{name}/residuals?{query}").ok()


def noisy_turn(count):
    t, rng = np.linspace(0, 10, count), np.random.default_rng(0)
    noise = Rotation.from_rotvec(1e-3 * rng.standard_normal((count, 3)))
    return t, (Rotation.from_rotvec(np.c_[t, np.sin(t), 0 * t]) * noise).as_quat() * rng.choice([-1, 1], (count, 1))


def test_errors_are_distances_and_values_take_the_surrogates_sign(daemon, name):
    t, quaternions = noisy_turn(2500)
    daemon.fit(name=name, manifold="quaternion(xyzw)", points=t, values=quaternions)
    answers = daemon.flat_values(name, t[:, None])
    angles = (Rotation.from_quat(answers).inv() * Rotation.from_quat(quaternions)).magnitude()
    fitted = residuals(daemon, name)["fitted"]
    assert (fitted["count"], fitted["max"], fitted["rms"]) == pytest.approx(
        (2500, angles.max(), np.sqrt(np.mean(angles ** 2))))
    assert [each["row"] for each in fitted["worst_rows"]] == np.argsort(-angles)[:10].tolist()
    rows = np.searchsorted(t, np.ravel(fitted["points"]))
    assert len(rows) == 1000 and np.abs(rows - 2.5 * np.arange(1000)).max() < 2.5 and angles.argmax() in rows
    assert np.allclose(fitted["errors"], angles[rows]) and np.allclose(fitted["predicted"], answers[rows])
    signs = np.sign((answers * quaternions).sum(1, keepdims=True))
    assert np.allclose(fitted["values"], (signs * quaternions)[rows])


@pytest.mark.parametrize("levels", [2, 4, 10, 30])
def test_thinning_keeps_every_level_of_a_sweep(daemon, name, levels):
    points = np.array([[a, b] for a in np.linspace(0, 1, 6000 // levels) for b in range(levels)])
    daemon.fit(name=name, manifold="euclidean(1)", points=points, values=np.sin(points[:, 0]) + points[:, 1], nodes=2)
    reply = residuals(daemon, name)
    for kind in "fitted", "held_out":
        kept = np.array(reply[kind]["points"])
        for half in np.array_split(kept, 2):
            assert np.bincount(half[:, 1].astype(int), minlength=levels).min() > 0.4 * len(half) / levels


def test_the_command_line_finds_a_stray_row_whose_prediction_was_not_kept(daemon, name):
    t = np.linspace(0, 10, 5000)
    y = np.sin(t) + 0.01 * np.random.default_rng(0).standard_normal(5000)
    daemon.fit(name=name, manifold="euclidean(1)", points=t, values=y)
    stray = next(row for row in range(2500, 2510) if [t[row]] not in residuals(daemon, name)["held_out"]["points"])
    y[stray] += 0.5
    daemon.fit(name=name, manifold="euclidean(1)", points=t, values=y)
    lines = run_program("residuals", name, TANGENTD_URL=daemon.url).stdout.splitlines()
    assert lines[11].startswith("held-out samples: 5000") and lines[12].endswith(f"(row {stray})")
    assert float(lines[11].split()[-1]) == pytest.approx(0.5, abs=0.05)
    assert "some held-out samples" in run_program("residuals", name, "--low", "1", TANGENTD_URL=daemon.url).stdout


@pytest.mark.parametrize("low, high, expected", [(-25, 15, [0, 10, 340, 350]), (715, 730, [0, 10]), (20, 30, [20, 30])])
def test_a_box_may_cross_a_periodic_seam(daemon, name, low, high, expected):
    angles = np.arange(0, 360, 10)
    daemon.fit(name=name, manifold="euclidean(1)", points=angles, values=np.sin(np.radians(angles)),
               domain=[[0, 360]], scales="periodic")
    assert np.ravel(residuals(daemon, name, f"low={low}&high={high}")["fitted"]["points"]).tolist() == expected


def test_held_out_predictions_are_those_of_fits_to_the_other_rows(daemon, name):
    x = np.sort(maps.uniform([[-1, 1]], 30)[:, 0])
    y = np.sin(3 * x) + 0.01 * np.random.default_rng(0).standard_normal(30)
    daemon.fit(name=name, manifold="euclidean(1)", points=x, values=y, nodes=5, domain=[[-1, 1]])
    held_out = residuals(daemon, name)["held_out"]
    expected = [chebyshev.chebval(x[i], chebyshev.chebfit(np.delete(x, i), np.delete(y, i), 4)) for i in range(30)]
    assert np.allclose(np.ravel(held_out["predicted"]), expected, atol=1e-9)
    assert np.allclose(held_out["errors"], abs(expected - y), atol=1e-9)


@pytest.mark.parametrize("inputs", [1, 2, 4])
def test_held_out_errors_are_the_cross_validated_ones(daemon, name, inputs):
    points = maps.uniform([[-1, 1]] * inputs, 300)
    values = np.cos(2 * points).sum(1) + 0.01 * np.random.default_rng(0).standard_normal(300)
    summary = daemon.fit(name=name, manifold="euclidean(1)", points=points, values=values)["cross_validation"]
    held_out = residuals(daemon, name)["held_out"]
    assert (held_out["count"], held_out["rms"], held_out["max"]) == pytest.approx((300, summary["rms"], summary["max"]))


@pytest.mark.parametrize("key", ["sphere", "grassmann"])
@pytest.mark.parametrize("aim", [{"max_samples": 40}, {"tolerance": 1e-3}], ids=str)
def test_a_fit_that_chooses_its_runs_holds_them_out_too(daemon, name, key, aim):
    case = CASES[key]
    job = daemon.fit_sampled(case.f, name=name, manifold=case.manifold, domain=SQUARE, **aim)
    reply = residuals(daemon, name)
    held_out, fitted = reply["held_out"], reply["fitted"]
    assert job["samples"] / 2 < held_out["count"] <= fitted["count"] == job["samples"]
    truths = [np.ravel(case.f(np.array(x))) for x in held_out["points"]]
    distances = daemon.post("/distance", {"manifold": case.manifold, "a_values": truths,
                                          "b_values": held_out["predicted"]}).ok()["distances"]
    assert np.allclose(held_out["errors"], distances, atol=1e-12)
    if "tolerance" in aim:  # Both are then mostly the terms that were dropped on purpose.
        assert held_out["rms"] == pytest.approx(fitted["rms"], rel=0.3)
    else:
        assert fitted["rms"] < held_out["rms"] < job["bound"]
    assert np.abs(np.subtract(held_out["values"], held_out["predicted"])).max() <= 1.01 * held_out["max"]


@pytest.mark.parametrize("key", CASES)
def test_a_grid_has_validation_samples_and_holds_none_out(daemon, name, key):
    case, fresh = CASES[key], maps.uniform(SQUARE, 12)
    daemon.fit_grid(name, case.manifold, case.f, SQUARE, 4,
                    validation={"points": fresh, "values": [case.f(x) for x in fresh]})
    reply = residuals(daemon, name)
    assert reply["held_out"] is None and reply["fitted"]["count"] == 16
    assert reply["validation"]["max"] == pytest.approx(daemon.bound(name)["measured"]["max"], rel=1e-6, abs=1e-9)


def test_a_box_an_entry_and_the_rows_that_were_skipped(daemon, name):
    rows = [f"2026-03-{day:02},{day},{'nan' if day in (2, 3, 9) else 7 + 5 * (day == 20)}" for day in range(1, 31)]
    daemon.upload({"name": name, "manifold": "euclidean(2)", "nodes": 2, "skip_invalid": True,
                   "columns": {"points": 0, "values": [1, 2]}}, table="\n".join(["day,a,b", *rows]).encode()).ok()
    fitted = residuals(daemon, name, "low=2026-03-18&high=2026-03-22&entry=1")["fitted"]
    assert fitted["values"] == [[7], [7], [12], [7], [7]] and fitted["worst_rows"][0]["row"] == 19
    empty = residuals(daemon, name, "low=0&high=1")["fitted"]
    assert (empty["count"], empty["rms"], empty["points"]) == (0, None, [])
    assert residuals(daemon, name, "limit=0")["fitted"]["count"] == 27


@pytest.mark.parametrize("query, field", [("entry=3", "entry"), ("low=0", "low"), ("high=a,b", "high"),
                                          ("low=1,1&high=0,2", "low"), ("limit=-1", "limit"), ("after=1", "after")])
def test_a_bad_query(daemon, query, field):
    assert daemon.get(f"/surrogates/sphere/residuals?{query}").error(422)["field"].startswith(field)


def test_an_import_has_none_and_a_deletion_leaves_no_file(start):
    daemon = start()
    t, quaternions = noisy_turn(50)
    daemon.fit(name="own", manifold="quaternion(xyzw)", points=t, values=quaternions)
    daemon.request("PUT", "/surrogates/copy", daemon.export("own")).ok()
    assert residuals(daemon, "copy") == {"surrogate": "copy@1", "fitted": None, "validation": None, "held_out": None}
    for name in "own", "copy":
        daemon.delete(f"/surrogates/{name}").ok()
    daemon.stop()
    assert sql(daemon.db, "SELECT count(*) FROM files") == [(0,)]


def test_the_command_line_and_python(daemon, name):
    t, quaternions = noisy_turn(200)
    daemon.fit(name=name, manifold="quaternion(xyzw)", points=t, values=quaternions, inputs=["t"])
    expected = residuals(daemon, name, "low=2&high=8&entry=3&limit=5")
    options = "--json --low 2 --high 8 --entry 3 --limit 5".split()
    assert json.loads(run_program("residuals", name, *options, TANGENTD_URL=daemon.url).stdout) == expected
    worst = residuals(daemon, name)["fitted"]["worst_rows"][0]
    lines = run_program("residuals", name, TANGENTD_URL=daemon.url).stdout.splitlines()
    assert lines[0].startswith("fitted samples: 200, rms") and lines[11].startswith("held-out samples: 200")
    assert lines[1].split() == [f"{worst['error']:.3g}", "at", f"t={worst['x'][0]}", "(row", f"{worst['row']})"]
    found = Client(daemon.url).surrogate(name).residuals(low=2, high=8, entry=3, limit=5)
    assert found["validation"] is None and found["fitted"]["values"].shape == (5, 1)
    assert found["held_out"]["errors"].tolist() == expected["held_out"]["errors"]
