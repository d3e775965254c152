"""What earlier releases stored still opens, whole, and gives the same answers."""
import contextlib
import json
import shutil
import sqlite3
import zlib

import numpy as np
import pytest
from numpy.polynomial import chebyshev

from tests.fixtures.record_unfinished import SPEC, simulation
from tests.service import maps
from tests.service.daemon import ROOT

VERSIONS = sorted((ROOT / "tests/fixtures").glob("format*"))
UNFINISHED = ROOT / "tests/fixtures/unfinished1"
SCALES = {"scales": ["periodic", "log"], "seam": ["periodic"]}
each_version = pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)


def nearest_gap(batches, points):
    """The store refuses only a point that is equal to the last bit."""
    asked = np.array([x for batch in batches for x in batch])
    return np.abs(asked[:, np.newaxis] - np.array(points)).max(axis=2).min()


def is_raised_by_tiles_alone(bound, recorded, report):
    gain = bound * report.get("tiling", 0) / report["epsilon"] if report["epsilon"] else 0
    return recorded * (1 - 1e-9) <= bound <= recorded * (1 + 1e-9) + gain


def check_answers(daemon, name, expected):
    reply = daemon.evaluate(name, expected["points"], bound=True)
    assert maps.flat(reply["values"]) == pytest.approx(expected["values"], rel=1e-12, abs=1e-12), name
    points = [daemon.bound(name, x=x) for x in expected["points"]]
    report = daemon.bound(name)
    for bound, recorded, at in zip(reply["bounds"], expected["bounds"], points):
        assert bound is None if recorded is None else is_raised_by_tiles_alone(bound, recorded, at), name
    if expected["bound"] is None:
        assert report["bound"] is None, name
    elif report["lipschitz"] in (1, np.sqrt(2)):
        assert is_raised_by_tiles_alone(report["bound"], expected["bound"], report), name
    else:  # The recorded stretch is one that a search reached, and the enclosure lies a little above it.
        assert expected["bound"] <= report["bound"] <= 1.05 * expected["bound"], name


def read(file):
    """The file's metadata and arrays, from docs/format.md alone."""
    size = int.from_bytes(file[:8], "little")
    header = json.loads(file[8:8 + size])
    metadata = header.pop("__metadata__")
    assert int(file[37:45], 16) == zlib.crc32(file[45:])
    return metadata, {name: np.frombuffer(file[8 + size:][slice(*entry["data_offsets"])],
                                          {"F64": "<f8", "I32": "<i4"}[entry["dtype"]]).reshape(entry["shape"])
                      for name, entry in header.items()}


@each_version
def test_a_database(start, tmp_path, folder):
    shutil.copy(folder / "tangentd.db", tmp_path / "test.db")
    daemon = start(folder=tmp_path)
    for name, expected in json.loads((folder / "answers.json").read_text()).items():
        check_answers(daemon, name, expected)
        assert len(daemon.get(f"/surrogates/{name}/samples?limit=1000").ok()["points"]) == expected["samples"]
        residuals = daemon.get(f"/surrogates/{name}/residuals?limit=2&entry=0").ok()
        assert residuals["fitted"]["count"] == expected["samples"]
        assert bool(residuals["held_out"]) == bool(expected.get("held_out")), name
        for key in ["count", "rms", "points", "values", "predicted"] if residuals["held_out"] else []:
            assert np.allclose(residuals["held_out"][key], expected["held_out"][key], rtol=1e-9, atol=1e-12), name
    assert daemon.get("/surrogates/sphere").ok()["metadata"] == {"note": "größe"}
    assert all(each["scales"] == SCALES.get(each["name"], ["linear"] * len(each["domain"]))
               for each in daemon.listed("surrogates"))
    brief = daemon.get("/surrogates?brief").ok()["surrogates"]
    assert len(brief) == len(daemon.listed("surrogates"))
    assert any("generator_count" in each["manifold"] for each in brief)
    assert daemon.fit(name="deleted", example="sphere", nodes=3)["surrogate"] == "deleted@2"

    unfinished = json.loads((folder / "job.json").read_text())
    assert daemon.get(f"/jobs/{unfinished['id']}/samples").ok()["points"] == unfinished["done"]
    job = daemon.work(unfinished, maps.CASES["sphere"].f)
    assert job["converged"] and nearest_gap(job["batches"], unfinished["done"]) > 1e-9
    assert job["samples"] == len(unfinished["done"]) + sum(map(len, job["batches"]))


@pytest.mark.parametrize("folder", VERSIONS[1:], ids=lambda folder: folder.name)
def test_jobs_keep_all_that_they_reported(start, tmp_path, folder):
    shutil.copy(folder / "tangentd.db", tmp_path / "test.db")
    daemon = start("--job-retention", "1e10", folder=tmp_path)
    recorded = json.loads((folder / "jobs.json").read_text())
    assert [{key: job[key] for key in old} for job, old in zip(daemon.listed("jobs"), recorded)] == recorded
    assert {job["state"] for job in recorded} == {"sampling", "done", "cancelled"}
    assert all(any(job.get(key) for job in recorded) for key in ["repeat", "workers", "max_samples", "skipped"])


def open_unfinished(start, folder, *statements):
    """The daemon, and the facts of the job that release 1.0.0 left three quarters done."""
    shutil.copy(UNFINISHED / "tangentd.db", folder / "test.db")
    with contextlib.closing(sqlite3.connect(folder / "test.db")) as database, database:
        for statement in statements:
            database.execute(statement)
    return start(folder=folder), json.loads((UNFINISHED / "job.json").read_text())


def test_a_job_left_three_quarters_done_takes_about_the_remaining_quarter(start, tmp_path):
    daemon, left = open_unfinished(start, tmp_path)
    stored = daemon.get(f"/jobs/{left['id']}/samples").ok()["points"]
    job = daemon.work(left, simulation)
    asked = sum(map(len, job["batches"]))
    assert job["runs"] == job["samples"]
    assert job["converged"] and (len(stored), job["samples"]) == (left["done"], left["done"] + asked)
    assert asked <= 1.1 * (left["whole"] - left["done"]) and nearest_gap(job["batches"], stored) > 1e-9
    fresh = maps.uniform(SPEC["domain"], 500)
    errors = np.linalg.norm(daemon.flat_values(SPEC["name"], fresh) - [simulation(x) for x in fresh], axis=1)
    assert errors.max() <= job["bound"] <= SPEC["tolerance"]


def test_stored_wanted_runs_do_not_take_a_job_past_its_budget(start, tmp_path):
    budget = json.loads((UNFINISHED / "job.json").read_text())["done"] + 2
    daemon, left = open_unfinished(start, tmp_path,
                                   f"UPDATE specs SET spec = json_set(spec, '$.max_samples', {budget})")
    assert daemon.job(left)["wanted"] == 2 == len(daemon.claim(left, count=1000, lease=1e-3)["ids"])
    daemon.delete(f"/jobs/{left['id']}").ok()
    assert daemon.post(f"/jobs/{left['id']}/resume").ok(202)["wanted"] == 2


@each_version
def test_exports(start, folder):
    daemon = start()
    for name, expected in json.loads((folder / "answers.json").read_text()).items():
        daemon.request("PUT", "/surrogates/imported", (folder / f"exports/{name}.tangent").read_bytes()).ok()
        check_answers(daemon, "imported", expected)


def test_the_newest_fixtures_cover_this_release(daemon):
    files = [read(path.read_bytes()) for path in VERSIONS[-1].glob("exports/*")]
    descriptions = [json.loads(metadata["description"]) for metadata, _ in files]
    listed = daemon.get("/manifolds").ok()["manifolds"]
    assert {each["manifold"]["type"] for each in descriptions} == {each["type"] for each in listed}
    assert {each["chart"] for each in descriptions} == {chart for each in listed for chart in each["charts"]}
    layouts = {tuple(row[:2]) for _, arrays in files for row in arrays["polynomials.layouts"]}
    assert {form for _, form in layouts} == set(range(6)) and {role for role, _ in layouts} >= {0, 2, 3}
    assert all(any(each.get(key) for each in descriptions)
               for key in ["torn", "principal", "times", "column_names", "interpolate", "cross_validation"])
    weighted = {each["manifold"]["type"] for each in descriptions if "weights" in each["manifold"]}
    assert weighted == {"euclidean", "rigid", "product"}
    assert {scale for _, arrays in files for scale in arrays["domain"][:, 2:].flat} == {0, 1, 2}
    assert any(arrays["splits.at"][:, 3:4].any() for _, arrays in files)
    recorded = {metadata["format_version"] for metadata, _ in files}
    assert read(daemon.get("/surrogates/sphere/export").body)[0]["format_version"] in recorded


def test_the_documented_layout_is_enough_to_evaluate():
    arrays = read((VERSIONS[0] / "exports/euclidean@1.tangent").read_bytes())[1]
    expected = json.loads((VERSIONS[0] / "answers.json").read_text())["euclidean@1"]
    assert arrays["polynomials.layouts"][0, :6].tolist() == [0, 0, 3, 0, 3, 2]
    tangents = chebyshev.chebval2d(*np.transpose(expected["points"]), arrays["polynomials.numbers"].reshape(3, 2, 3))
    assert (arrays["patches.base_points"] + tangents.T).ravel() == pytest.approx(expected["values"], abs=1e-14)
