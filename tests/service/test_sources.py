"""Fits that start from runs at hand: budgets, `more_runs`, `from`, `from_job`, and the scales that they keep."""
import json
import shutil

import numpy as np
import pytest

from tests.service.daemon import NPY, ROOT, npy
from tests.service.lines import sampled
from tests.service.mocks import MockServer

SQUARE = [[0, 1], [0, 1]]


def heading(x):
    """Its angle is no polynomial, so each digit takes more runs."""
    angle = np.sin(x[0] + x[-1]) / (1 + x[0] / 2)
    return [np.cos(angle), np.sin(angle)]


def largest_error(daemon, name):
    points = np.random.default_rng(9).random((200, 2))
    return np.linalg.norm(daemon.flat_values(name, points) - [heading(x) for x in points], axis=1).max()


def runs(count, seed=0, low=0, high=1):
    points = np.random.default_rng(seed).uniform(low, high, (count, 2))
    return {"points": points.tolist(), "values": [heading(x) for x in points]}


def data(name, count=30, **more):
    return {"name": name, "manifold": "sphere(1)", **runs(count), **more}


def asked_by(job):
    return [x for batch in job["batches"] for x in batch]


def describe(daemon, job):
    return daemon.get(f"/surrogates/{job['surrogate']}").ok()


def samples_of(daemon, job):
    return daemon.get(f"/jobs/{job['id']}/samples").ok()


def fit_from(daemon, parent, **more):
    return daemon.fit(**{"from": parent["surrogate"], **more})


def cancelled_job(daemon, spec, count):
    """With that many runs done, and the points of those."""
    job, done = daemon.post("/fit", spec).ok(202), []
    while len(done) < count:
        claim = daemon.claim(job, wait=60, count=count - len(done))
        assert claim["state"] == "sampling"
        daemon.results(job, claim["ids"], [heading(x) for x in claim["points"]]).ok()
        done += claim["points"]
    return daemon.delete(f"/jobs/{job['id']}").ok(), done


def test_a_budget_alone_is_an_aim_and_progress_follows_its_runs(daemon, name):
    job, seen = daemon.post("/fit", sampled(name, max_samples=80)).ok(202), []
    while (claim := daemon.claim(job, wait=60, count=5))["ids"]:
        seen.append(daemon.results(job, claim["ids"], [heading(x) for x in claim["points"]]).ok())
    assert all(each["progress"] == pytest.approx(each["samples"] / 80, abs=0.1) for each in seen)
    job = daemon.job(job)
    assert job["state"] == "done" and job["tolerance"] is None and 20 <= job["samples"] <= 80
    assert daemon.fit(name=name, example="sphere", max_samples=70)["samples"] <= 70
    daemon.post("/fit", {**sampled(name), "nodes": None}).error(422, "tolerance", "max_samples")


def test_a_budget_from_a_tolerance_fit_has_no_tolerance(daemon, name):
    first = daemon.fit_sampled(heading, **sampled(name, tolerance=1e-2))
    job = daemon.fit_sampled(heading, **{"from": name, "max_samples": 60})
    assert job["tolerance"] is None and 0 < job["samples"] - first["samples"] == len(asked_by(job)) <= 60


@pytest.mark.parametrize("way", ["fields", "files", "table", "from"])
def test_more_runs_start_from_the_runs_at_hand(daemon, name, way):
    given, aim = runs(30), {"more_runs": True, "tolerance": 1e-5}
    spec = {"name": name, "manifold": "sphere(1)", "domain": SQUARE, **aim}
    if way == "fields":
        reply = daemon.post("/fit", {**spec, **given})
    elif way == "files":
        reply = daemon.upload(spec, "/fit", points=npy(given["points"]), values=npy(given["values"]))
    elif way == "table":
        rows = "".join(",".join(map(str, [*x, *value])) + "\n" for x, value in zip(*given.values()))
        reply = daemon.upload({**spec, "columns": {"points": ["a", "b"], "values": [2, 3]}}, "/fit",
                              table=f"a,b,c,s\n{rows}".encode())
    else:
        reply = daemon.post("/fit", {"from": daemon.fit(**data(name, domain=SQUARE))["surrogate"], **aim})
    assert (reply.ok(202)["source"], reply.json["samples"]) == ("sampled", 30)
    job = daemon.work(reply.json, heading)
    assert job["converged"] and largest_error(daemon, name) <= job["bound"] <= 1e-5
    assert samples_of(daemon, job)["points"] == given["points"] + asked_by(job)
    assert describe(daemon, job).get("inputs") == (["a", "b"] if way == "table" else None)


def test_more_runs_take_rows_as_data_do_and_the_budget_counts_new_runs(daemon, name):
    spec = data(name, 100, more_runs=True, max_samples=60)
    spec["values"][3] = [5, 5]
    daemon.post("/fit", spec).error(422, "values[3]", "skip_invalid")
    job = daemon.fit_sampled(heading, **spec, skip_invalid=True)
    assert job["skipped"] == 1 and any("row 3" in warning for warning in job["warnings"])
    assert 0 < len(asked_by(job)) <= 60 and job["samples"] == 99 + len(asked_by(job))
    kept = np.delete(spec["points"], 3, axis=0)
    assert describe(daemon, job)["domain"] == np.c_[kept.min(axis=0), kept.max(axis=0)].tolist()


class Heading(MockServer):
    def answer(self, method, path, body, headers):
        return 200, {"/InputSizes": lambda: {"inputSizes": [2]}, "/OutputSizes": lambda: {"outputSizes": [2]},
                     "/Evaluate": lambda: {"output": [heading(json.loads(body)["input"][0])]}}[path](), {}


def test_a_model_makes_the_further_runs_and_a_job_hands_it_on(start):
    with Heading() as server:
        daemon, model = start("--allow-model", server.url), {"url": server.url, "name": "heading"}
        daemon.post("/fit", data("a", model=model, tolerance=1e-3)).error(422, "model", "more_runs")
        job = daemon.fit(**data("a", domain=SQUARE, model=model, more_runs=True, tolerance=1e-3))
        assert job["source"] == "model" and job["samples"] == 30 + server.paths.count("/Evaluate")
        tighter = daemon.fit(from_job=job["id"], tolerance=1e-6)
        assert tighter["source"] == "model" and largest_error(daemon, "a") <= 1e-6
        assert daemon.post("/fit", {"from_job": job["id"], "more_runs": True}).ok(202)["source"] == "sampled"


def test_new_rows_join_the_parents_and_the_domain_grows_to_hold_them(daemon, name):
    parent, new = daemon.fit(**data(name, domain=SQUARE, inputs=["a", "b"])), runs(40, seed=1, low=0.5, high=1.5)
    job = fit_from(daemon, parent, **new)
    described, highest = describe(daemon, job), np.max(new["points"], axis=0)
    assert (job["source"], job["samples"], described["inputs"]) == ("data", 70, ["a", "b"])
    assert described["domain"] == [[0, highest[0]], [0, highest[1]]]
    assert samples_of(daemon, job)["points"] == new["points"] + runs(30)["points"]
    worst = job["cross_validation"]["worst_rows"]
    assert worst and all(row["x"] == samples_of(daemon, job)["points"][row["row"]] for row in worst)

    assert fit_from(daemon, parent, **runs(45))["samples"] == 45  # The first 30 are the parent's own.
    assert fit_from(daemon, parent, points=[[0.5, 0.5]], values=[heading([0.5])])["samples"] == 31
    daemon.post("/fit", {"from": name, "domain": SQUARE, **new}).error(422, None, "outside the domain")
    daemon.post("/fit", {"from": name, "points": [0.5], "values": [[1, 0]]}).error(422, "from", "2, not 1")
    more = daemon.post("/fit", {"from": parent["surrogate"], **new, "more_runs": True, "tolerance": 1e-3}).ok(202)
    assert (more["source"], more["samples"]) == ("sampled", 70)


def test_added_columns_follow_the_names_of_the_parents_inputs(daemon, name):
    parent = daemon.fit(**data(name, inputs=["a", "b"]))
    table = b"b,a,z,c,s\n0.25,0.75,0,%.17g,%.17g\n" % tuple(heading([0.75, 0.25]))

    def add(names):
        return daemon.upload({"from": parent["surrogate"], "columns": {"points": names, "values": [3, 4]}}, table=table)

    assert samples_of(daemon, add(["b", "a"]).ok())["points"][0] == [0.75, 0.25]
    add(["b", "z"]).error(422, "columns.points", "order")
    daemon.post("/fit", {"from": name, **runs(1), "inputs": ["b", "a"]}).error(422, "inputs", "order")


def test_from_keeps_the_compression_and_the_base_point(daemon, name):
    base = heading([0.3])
    parent = daemon.fit_sampled(heading, **sampled(name, nodes=8), base_point=base,
                                compression={"method": "hosvd", "ranks": [2, 2, 1]})
    for _ in range(2):  # A child hands them on too.
        parent = daemon.fit_sampled(heading, **{"from": parent["surrogate"], "nodes": 9})
        patch, = daemon.get(f"/surrogates/{name}/patches").ok()["patches"]
        assert (patch["form"], patch["ranks"]) == ("tucker", [2, 2, 1]) and patch["base_point"] == pytest.approx(base)
    job = daemon.fit_sampled(heading, **{"from": name, "nodes": 9, "base_point": "karcher", "compression": "none"})
    assert (describe(daemon, job)["base_point"], describe(daemon, job)["form"]) == ("karcher", "dense")


def test_from_keeps_the_method_of_a_surrogate_of_the_first_release(start, tmp_path):
    shutil.copy(ROOT / "tests/fixtures/format1/tangentd.db", tmp_path / "test.db")
    daemon = start(folder=tmp_path)
    assert describe(daemon, daemon.fit(**{"from": "tt", "nodes": 7}))["form"] == "tt"


def wave(x):
    return [np.log(x[0]) + np.sin(x[1])]


def scaled_data(name, **more):
    points = np.random.default_rng(0).uniform([0, -10], [5, 10], (300, 2))
    points[:, 0] = np.exp(points[:, 0])
    return {"name": name, "manifold": "euclidean(1)", "points": points, "values": [wave(x) for x in points],
            "domain": [[1, 150], [0, 2 * np.pi]], "scales": ["log", "periodic"], **more}


@pytest.mark.parametrize("source", ["grid", "data", "sampled"])
def test_scales_reach_every_source(daemon, name, source):
    spec = scaled_data(name)
    if source != "data":
        del spec["points"], spec["values"]
    if source == "grid":
        nodes = daemon.nodes(spec["domain"], 9, scales=spec["scales"])
        spec.update(nodes=9, values=[wave(x) for x in nodes])
    job = daemon.fit_sampled(wave, **spec, tolerance=1e-6) if source == "sampled" else daemon.fit(**spec)
    assert (job["source"], job["scales"], job["chose_scales"]) == (source, ["log", "periodic"], False)
    assert describe(daemon, job)["scales"] == ["log", "periodic"]
    points = [[1.5, 0.1], [40, 0.1 + 6 * np.pi], [3, -2]]
    assert np.abs(daemon.flat_values(name, points) - [wave(x) for x in points]).max() < 1e-4


def test_given_scales_are_kept_where_they_apply(daemon, name):
    parent = daemon.fit(**scaled_data(name))
    assert fit_from(daemon, parent)["scales"] == ["log", "periodic"]
    assert fit_from(daemon, parent, scales="linear")["scales"] == ["linear", "linear"]
    turned = fit_from(daemon, parent, domain=[[-1, 150], [-np.pi, np.pi]])
    assert (turned["scales"], turned["samples"]) == (["linear", "periodic"], 300)
    across_the_seam = fit_from(daemon, parent, domain=[[1, 150], [-1, 1]])
    assert across_the_seam["scales"] == ["log", "linear"]
    assert across_the_seam["samples"] == np.sum(np.cos(scaled_data(name)["points"][:, 1]) >= np.cos(1))
    grown = fit_from(daemon, parent, points=[[200, 50]], values=[wave([200, 50])])
    assert describe(daemon, grown)["domain"] == [[1, 200], [0, 2 * np.pi]]


@pytest.mark.parametrize("change, field, word", [
    ({"domain": None}, "domain", "period"), ({"scales": ["log"]}, "scales", "2 inputs"),
    ({"scales": ["log", "round"]}, "scales[1]", "periodic"),
    ({"scales": ["linear", "log"], "domain": None}, "scales[1]", "positive"),
])
def test_scales_that_cannot_hold_are_refused(daemon, name, change, field, word):
    daemon.post("/fit", scaled_data(name, **change)).error(422, field, word)


def test_a_fit_takes_fifty_inputs(daemon, name):
    points = np.random.default_rng(0).random((5, 50))
    spec = {"name": name, "manifold": "euclidean(1)", "domain": [[0, 1]] * 50, "scales": ["linear"] * 50,
            "inputs": [f"x{i}" for i in range(50)], "points": points, "values": points[:, 0]}
    job = daemon.post("/fit", {**spec, "more_runs": True, "nodes": [2] + [1] * 49}).ok(202)
    assert daemon.work(job, lambda x: x[0])["samples"] == 7
    assert daemon.flat_values(name, points).ravel() == pytest.approx(points[:, 0])


def test_the_range_of_a_parents_points_is_no_period(daemon, name):
    daemon.fit(**data(name))
    daemon.post("/fit", {"from": name, "scales": "periodic"}).error(422, "domain", "period")


def test_the_samples_of_a_job_are_read_in_any_state_and_form(daemon, name):
    fresh = daemon.post("/fit", sampled(name)).ok(202)
    assert samples_of(daemon, fresh) == {"job": fresh["id"], "points": [], "values": [], "next": None}
    assert daemon.get(f"/jobs/{fresh['id']}/samples", Accept=NPY).array.shape == (0, 4)
    job, done = cancelled_job(daemon, data(name, 5, domain=SQUARE, more_runs=True, tolerance=1e-9), 7)
    expected, path = [[*x, *heading(x)] for x in runs(5)["points"] + done], f"/jobs/{job['id']}/samples"
    assert daemon.get(path, Accept=NPY).array.tolist() == expected
    assert np.loadtxt(daemon.get(path, Accept="text/csv").body.splitlines()[1:], delimiter=",").tolist() == expected
    first = daemon.get(f"{path}?limit=8").ok()
    second = daemon.get(f"{path}?limit=8&after={first['next']}").ok()
    assert np.c_[first["points"] + second["points"], first["values"] + second["values"]].tolist() == expected
    assert second["next"] is None
    daemon.get("/jobs/absent/samples").error(404, None, "no job")


def test_a_job_that_is_done_shares_its_samples_with_its_surrogate(daemon, name):
    job = daemon.fit_sampled(heading, **data(name, 5, domain=SQUARE, more_runs=True, nodes=3))
    assert len(samples_of(daemon, job)["points"]) == 14
    daemon.delete(f"/surrogates/{name}").ok()
    assert samples_of(daemon, job)["points"] == asked_by(job)


def test_a_jobs_samples_obey_tokens_and_limits_and_pass_through_a_replica(start):
    primary = start("--token", "write", "--read-token", "read", "--max-reply", 2000, token="write")
    job = primary.fit(**data("a"))
    replica, path = start("--follow", primary.url, "--follow-token", "read"), f"/jobs/{job['id']}/samples"
    primary.get(path, Authorization="").error(401)
    for daemon in primary, replica:
        daemon.get(path, Authorization="Bearer read").error(413, None, "--max-reply", "limit=")
    for accepted in "application/json", NPY, "text/csv":
        own, passed = (daemon.get(f"{path}?limit=9", Accept=accepted) for daemon in (primary, replica))
        assert passed.body == own.body and passed.headers["Content-Type"].startswith(accepted)
    replica.post("/fit", {"from_job": job["id"]}).error(403)


def test_from_job_goes_on_with_the_runs_and_settings(daemon, name):
    spec = sampled(name, tolerance=1e-7, metadata={"kept": 1}, validation=runs(3))
    first, done = cancelled_job(daemon, spec, 40)
    job = daemon.fit_sampled(heading, from_job=first["id"])
    assert job["surrogate"] == f"{name}@1" and largest_error(daemon, name) <= job["bound"] <= 1e-7
    assert samples_of(daemon, job)["points"] == done + asked_by(job)
    assert describe(daemon, job)["metadata"] == {"kept": 1} and daemon.job(first)["state"] == "cancelled"

    as_data = daemon.fit(from_job=first["id"], more_runs=False)
    assert (as_data["source"], as_data["samples"], as_data["tolerance"]) == ("data", 40, None)
    assert fit_from(daemon, job, more_runs=False)["source"] == "data"
    for more, tolerance in ({"tolerance": 1e-3}, 1e-3), ({"max_samples": 50}, None), ({"nodes": 3}, None):
        assert daemon.post("/fit", {"from_job": first["id"], **more}).ok(202)["tolerance"] == tolerance


def test_a_failed_job_is_saved_by_a_narrower_domain(daemon, name):
    failed = daemon.fit_sampled(lambda x: heading(x) if x[0] < 0.6 else None, **sampled(name, nodes=8))
    inside = [x for x in samples_of(daemon, failed)["points"] if x[0] <= 0.5]
    assert failed["state"] == "failed" and 0 < len(inside) < failed["samples"]
    job = daemon.fit_sampled(heading, from_job=failed["id"], domain=[[0, 0.5], [0, 1]], tolerance=1e-4)
    assert job["converged"] and samples_of(daemon, job)["points"] == inside + asked_by(job)
    daemon.post("/fit", {"from_job": failed["id"], "domain": [[0.7, 1], [0, 1]], "more_runs": False}).error(
        422, "from_job", "no samples")


def test_from_job_mends_the_settings_of_given_samples(daemon, name):
    nodes = daemon.nodes(SQUARE, 8)
    grid = daemon.fit(**sampled(name, nodes=8, values=[heading(x) for x in nodes]))
    for parent, count in (grid, 64), (daemon.fit(**data(name, tolerance=1e-2)), 30):
        job = daemon.fit(from_job=parent["id"], metadata={"new": 1})
        assert (job["source"], job["samples"], job["tolerance"]) == ("data", count, parent["tolerance"])
    example = daemon.fit(name=name, example="sphere", nodes=3)
    assert daemon.fit(from_job=example["id"], nodes=4)["source"] == "example"
    assert daemon.fit(from_job=example["id"], more_runs=False)["samples"] == 9


@pytest.mark.parametrize("spec, status, field, word", [
    ({"from_job": "absent"}, 404, "from_job", "no job"), ({"from_job": 7}, 422, "from_job", "a string"),
    ({"from_job": "absent", "from": "sphere"}, 422, "from_job", "give one"),
    ({**sampled("a"), "more_runs": False}, 422, "more_runs", "`from`"),
    ({**sampled("a"), "more_runs": "yes"}, 422, "more_runs", "true or false"),
    (data("a", more_runs=True), 422, "tolerance", "max_samples"),
    ({**sampled("a", nodes=1), "values": [[1, 0]], "more_runs": True}, 422, "more_runs", "`points`"),
    ({"from": "sphere", "nodes": 1, "values": [[1, 0, 0]]}, 422, "from", "`points`"),
    ({"from": "sphere", "example": "sphere", "more_runs": False}, 422, "example", "more_runs"),
    ({"from": "sphere", **data("a")}, 422, "from", "another manifold"),
])
def test_sources_that_do_not_go_together(daemon, spec, status, field, word):
    daemon.post("/fit", spec).error(status, field, word)


def test_inherited_samples_count_against_the_limit(start):
    daemon = start("--max-samples", 100)
    parent = daemon.fit(**data("a", 60, domain=SQUARE))
    daemon.post("/fit", {"from": "a", **runs(50, seed=1)}).error(413, None, "110", "--max-samples")
    job = daemon.fit_sampled(heading, **{"from": parent["surrogate"], "more_runs": True, "tolerance": 1e-13})
    assert 60 < job["samples"] <= 100 and not job["converged"]


def test_a_value_for_a_run_that_was_given_up_reaches_the_fit(daemon, name):
    job = daemon.post("/fit", sampled(name, tolerance=1e-8)).ok(202)
    for _ in range(3):
        lost = daemon.claim(job, count=1)
        daemon.results(job, lost["ids"], [None]).ok()
    rest = daemon.claim(job, count=1000)
    daemon.results(job, rest["ids"], [heading(x) for x in rest["points"]]).ok()
    held = daemon.claim(job, wait=60, count=1000, lease=1e-3)
    assert held["ids"] and daemon.results(job, lost["ids"], [heading(lost["points"][0])]).ok()["stored"] == 1
    job = daemon.work(job, heading)
    assert job["converged"] and job["warnings"] == [] and lost["points"][0] in samples_of(daemon, job)["points"]
