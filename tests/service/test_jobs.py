"""Jobs on the workers, and sampled jobs with their claims, leases and results."""
import concurrent.futures
import random

import numpy as np
import pytest

from tests.service.daemon import NPY, eventually, npy, read_reply
from tests.service.lines import circle, constant, largest_error, level_of, sampled, slow

ENDED = ("done", "failed", "cancelled")


def submit(daemon, spec):
    return daemon.post("/fit", spec).ok(202)


def answer(daemon, job, claim):
    return daemon.results(job, claim["ids"], [circle(x) for x in claim["points"]]).ok()


def test_a_fit_reports_its_progress(daemon, name):
    job = submit(daemon, slow(name, n=8, nodes=40))
    seen = [job["progress"]]
    while job["state"] not in ENDED:
        job = daemon.job(job, wait=0.005)
        seen.append(job["progress"])
    assert seen == sorted(seen) and seen[-1] == 1 and any(0 < progress < 1 for progress in seen)


def test_a_fit_stalls_nothing_and_can_be_cancelled_and_resumed(start):
    daemon = start("--workers", 1, "--http-threads", 1)
    daemon.fit(**constant("a", 1))
    accepted = daemon.post("/fit", slow("slow"))
    job, behind = accepted.ok(202), submit(daemon, constant("b", 2))
    assert accepted.headers["Location"] == f"/jobs/{job['id']}"
    eventually(lambda: daemon.job(job)["state"] == "running")
    assert [level_of(daemon, "a") for _ in range(100)] == [1] * 100
    assert (daemon.job(job)["state"], daemon.job(behind)["state"]) == ("running", "queued")
    daemon.post(f"/jobs/{job['id']}/resume").error(409, None, "running")

    assert daemon.delete(f"/jobs/{behind['id']}").ok()["state"] == "cancelled"
    assert daemon.delete(f"/jobs/{job['id']}").ok()["state"] == "cancelled"
    assert daemon.post(f"/jobs/{behind['id']}/resume?wait=60").ok()["surrogate"] == "b@1"
    assert level_of(daemon, "b") == 2 and daemon.job(job)["state"] == "cancelled"
    daemon.get("/surrogates/slow").error(404)
    daemon.delete(f"/jobs/{behind['id']}").error(409, None, "done")
    daemon.post(f"/jobs/{job['id']}/resume").ok(202)
    eventually(lambda: daemon.job(job)["state"] == "running")


def test_a_wait_that_runs_out_gives_202(daemon, name):
    assert daemon.post("/fit?wait=0.05", sampled(name)).ok(202)["state"] == "sampling"


def test_cancelling_and_resuming_at_once_strands_no_job(daemon, name):
    job = submit(daemon, {"name": name, "example": "krylov", "nodes": 6})
    requests = [("DELETE", f"/jobs/{job['id']}"), ("POST", f"/jobs/{job['id']}/resume")]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        statuses = set(pool.map(lambda request: daemon.request(*request).status, 50 * requests))
    assert statuses <= {200, 202, 409}
    daemon.request(*requests[1])
    assert daemon.job(job, wait=120)["surrogate"] == f"{name}@1"


def test_many_workers_in_any_order_give_the_surrogate_that_one_gives(daemon, name):
    spec = sampled(name, tolerance=1e-7)
    alone, job, taken = daemon.work(submit(daemon, spec), circle), submit(daemon, spec), []

    def work(seed):
        chance = random.Random(seed)
        while (claim := daemon.claim(job, wait=60, count=chance.randint(1, 30)))["state"] not in ENDED:
            runs = chance.sample(list(zip(claim["ids"], claim["points"])), len(claim["ids"]))
            taken.extend(claim["ids"])
            for part in filter(None, (runs[::2], runs[1::2])):
                daemon.results(job, [run for run, _ in part], [circle(x) for _, x in part]).ok()

    with concurrent.futures.ThreadPoolExecutor(8) as pool:
        list(pool.map(work, range(8)))
    assert daemon.job(job)["converged"] and largest_error(daemon, name) < 1e-7
    assert len(set(taken)) == len(taken) == daemon.job(job)["samples"] == alone["samples"]
    assert daemon.export(f"{name}@1") == daemon.export(f"{name}@2")


def test_points_are_offered_again_when_their_lease_ends(daemon, name):
    job = submit(daemon, sampled(name))
    kept, dropped = daemon.claim(job, count=30), daemon.claim(job, count=6, lease=0.3)
    again = daemon.claim(job, wait=60)
    assert again == dropped and not set(kept["ids"]) & set(again["ids"])
    assert daemon.claim(job) == {"state": "sampling", "ids": [], "points": []}
    daemon.claim(job, count=0, lease=0, renew=kept["ids"])  # Gives them back.
    assert daemon.claim(job) == kept


def test_posting_twice_is_harmless_and_another_value_is_a_conflict(daemon, name):
    job = submit(daemon, sampled(name))
    first, rest = daemon.claim(job, count=2), daemon.claim(job)
    assert [answer(daemon, job, first)["stored"] for _ in range(2)] == [2, 0]
    assert daemon.results(job, first["ids"], [None, None]).ok()["samples"] == 2
    daemon.results(job, [rest["ids"][0], first["ids"][1]], [[0, 1], [0, 1]]).error(409, "values[1]")
    daemon.results(job, rest["ids"][:1] * 2, [[0, 1], [1, 0]]).error(409, "values[1]")
    daemon.results(job, [rest["ids"][0], 999], [[0, 1], [0, 1]]).error(422, "ids[1]", "999")
    daemon.results(job, rest["ids"][:2], [[0, 1], [0, 2]]).error(422, "values[1]")
    assert answer(daemon, job, rest)["stored"] == 34  # None of those refused left anything behind.
    assert daemon.job(job, wait=60)["state"] == "done"
    assert answer(daemon, job, rest)["stored"] == 0 and daemon.get(f"/surrogates/{name}").ok()["versions"] == [1]


def test_claims_and_samples_travel_as_npy_and_can_be_downloaded(daemon, name):
    job, posted = submit(daemon, sampled(name)), []
    path = f"/jobs/{job['id']}"
    failed = daemon.post(f"{path}/claim", {"count": 1}, {"Accept": NPY}).array
    daemon.post(f"{path}/samples", npy([[failed[0, 0], np.nan, np.nan]]), {"Content-Type": NPY}).ok()
    while (claim := daemon.post(f"{path}/claim?wait=60", {"count": 10}, {"Accept": NPY})).array.size:
        assert claim.headers["Tangentd-Job-State"] == "sampling"
        values = [circle(row[1:]) for row in claim.array]
        daemon.post(f"{path}/samples", npy(np.c_[claim.array[:, 0], values]), {"Content-Type": NPY}).ok()
        posted += np.c_[claim.array[:, 1:], values].tolist()
    assert claim.headers["Tangentd-Job-State"] == "done" and len(posted) == 36

    path = f"/surrogates/{name}/samples"
    table = daemon.get(path, Accept=NPY).array.tolist()
    assert sorted(table) == sorted(posted)
    assert np.loadtxt(daemon.get(path, Accept="text/csv").body.splitlines()[1:], delimiter=",").tolist() == table
    first = daemon.get(f"{path}?limit=20").ok()
    second = daemon.get(f"{path}?limit=20&after={first['next']}").ok()
    assert second["next"] is None
    assert np.c_[first["points"] + second["points"], first["values"] + second["values"]].tolist() == table


def test_waiting_jobs_and_held_requests_take_no_threads(start):
    daemon = start("--workers", 1, "--http-threads", 1)
    jobs = [submit(daemon, sampled(f"s{index}", tolerance=1e-9)) for index in range(20)]
    for job in jobs:
        answer(daemon, job, daemon.claim(job, count=1000))
    held = [daemon.connect(f"GET /jobs/{job['id']}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
            for job in jobs]
    assert daemon.fit(**constant("a", 1))["state"] == "done"
    for job, connection in zip(jobs, held):
        assert daemon.job(job)["state"] == "sampling"
        daemon.delete(f"/jobs/{job['id']}").ok()
        with connection:
            assert read_reply(connection).ok()["state"] == "cancelled"


def test_no_acknowledged_sample_is_asked_for_again_through_restarts(start):
    daemon = start()
    spec = sampled("a", tolerance=1e-7)
    daemon.work(submit(daemon, spec), circle)
    job, asked = submit(daemon, spec), []
    while (claim := daemon.claim(job, wait=60, count=10))["state"] not in ENDED:
        asked += map(tuple, claim["points"])
        answer(daemon, job, claim)
        daemon.restart()
        if daemon.job(job)["state"] == "failed":  # Killed in the middle of the same round twice.
            daemon.post(f"/jobs/{job['id']}/resume").ok(202)
    assert 20 < len(asked) == len(set(asked)) == daemon.job(job)["samples"]
    assert daemon.export("a@2") == daemon.export("a@1")


def test_a_cancelled_job_resumes_with_the_samples_it_has(daemon, name):
    job = submit(daemon, sampled(name))
    answer(daemon, job, daemon.claim(job, count=20))
    late = daemon.claim(job, count=6)
    daemon.delete(f"/jobs/{job['id']}").ok()
    assert daemon.claim(job) == {"state": "cancelled", "ids": [], "points": []}
    assert answer(daemon, job, late)["samples"] == 26
    daemon.post(f"/jobs/{job['id']}/resume").ok(202)
    done = daemon.work(job, circle)
    assert done["state"] == "done" and [len(batch) for batch in done["batches"]] == [10]


def test_a_failure_counts_once_for_each_claim_and_a_value_may_follow(daemon, name):
    job = submit(daemon, sampled(name))
    claim = daemon.claim(job)
    for _ in range(5):
        daemon.results(job, claim["ids"], [None] * 36).ok()
    assert daemon.claim(job) == claim
    answer(daemon, job, claim)
    assert daemon.job(job, wait=60)["warnings"] == [] and largest_error(daemon, name) < 1e-9


def test_a_run_that_always_fails_is_tried_three_times_and_worked_around(daemon, name):
    tried = []

    def fragile(x):
        tried.append(tuple(x))
        return None if tried[-1] == tried[0] else circle(x)

    job = daemon.fit_sampled(fragile, **sampled(name, tolerance=1e-6))
    assert tried.count(tried[0]) == 3 and job["converged"] and largest_error(daemon, name) < 1e-6
    assert any("fail" in warning for warning in job["warnings"])


@pytest.mark.parametrize("plan", [{"nodes": 6}, {"tolerance": 1e-6}])
def test_too_many_failures_fail_the_job_naming_a_point_and_it_can_be_resumed(daemon, name, plan):
    job = daemon.fit_sampled(lambda x: circle(x) if x[0] < 0.2 else None, **sampled(name, **plan))
    assert job["state"] == "failed" and job["error"]["type"] == "failed_run"
    asked = {tuple(x) for batch in job["batches"] for x in batch}
    assert any(f"({x:.15g}, {y:.15g})" in job["error"]["message"] for x, y in asked if x >= 0.2)
    daemon.post(f"/jobs/{job['id']}/resume").ok(202)
    job = daemon.work(job, circle)
    assert job["state"] == "done" and "error" not in job and largest_error(daemon, name) < 1e-6
    assert not any(x[0] < 0.2 and tuple(x) in asked for batch in job["batches"] for x in batch)
