"""What a job says of its runs, its workers and its last activity, and what becomes of damaged descriptions."""
import os
import socket
import time

import pytest

from tangentd import Client
from tests.service.daemon import eventually, run_program
from tests.service.test_faults import sql

LINE = {"manifold": "euclidean(1)", "domain": [[0, 1]]}


def claim_as(daemon, job, worker, **body):
    return daemon.post(f"/jobs/{job['id']}/claim?wait=60", body, {"Tangentd-Worker": worker})


def holdings(daemon, job):
    return {each["name"]: each["runs"] for each in daemon.job(job)["workers"]}


def test_workers_are_those_that_hold_leases(daemon, name):
    job = daemon.post("/fit", {"name": name, **LINE, "nodes": 12}).ok(202)
    assert job["workers"] == [] and job["last_activity"] == job["updated"]
    first = claim_as(daemon, job, "node 1 <\"a'>", count=3).ok()
    second = claim_as(daemon, job, "node2", count=2).ok()
    daemon.claim(job, count=1), daemon.claim(job, count=3)
    assert holdings(daemon, job) == {None: 4, "node 1 <\"a'>": 3, "node2": 2}
    before = time.time()
    claim_as(daemon, job, "node2", count=0, renew=second["ids"], lease=0.2).ok()
    status = daemon.job(job)
    assert status["updated"] < before <= status["last_activity"] <= time.time()
    daemon.results(job, first["ids"][:2], [0, None]).ok()
    eventually(lambda: holdings(daemon, job) == {None: 4, "node 1 <\"a'>": 1})
    assert daemon.delete(f"/jobs/{job['id']}").ok()["workers"] == []


def test_failures_are_counted_while_the_job_goes_on(daemon, name):
    job = daemon.post("/fit", {"name": name, **LINE, "nodes": 3}).ok(202)
    assert job["failures"] == 0
    for values in [None, None, 1], [None, 2]:
        daemon.results(job, daemon.claim(job, count=3)["ids"], values).ok()
    assert (daemon.job(job)["state"], daemon.job(job)["failures"]) == ("sampling", 3)
    lines = run_program("jobs", "--unfinished", "--url", daemon.url).stdout.splitlines()
    assert [line.split()[8] for line in lines if job["id"] in line] == ["3"]
    daemon.delete(f"/jobs/{job['id']}").ok()


@pytest.mark.parametrize("worker", ["x" * 129, "größe", "a\tb"])
def test_a_bad_name_is_refused_and_leases_nothing(daemon, name, worker):
    job = daemon.post("/fit", {"name": name, **LINE, "nodes": 2}).ok(202)
    claim_as(daemon, job, worker).error(422, "Tangentd-Worker", "printable ASCII")
    assert holdings(daemon, job) == {}
    daemon.delete(f"/jobs/{job['id']}").ok()


def test_runs_leave_out_the_samples_that_a_job_started_from(daemon, name):
    job = daemon.fit_sampled(lambda x: x ** 3, name=name, **LINE, points=[0, 0.4, 1], values=[0, 0.064, 1],
                             more_runs=True, max_samples=5)
    assert (job["samples"] - 3, job["max_samples"]) == (job["runs"], 5) and job["runs"] > 0
    job = daemon.fit(name=name, **LINE, nodes=2, values=[0, 1])
    assert (job["runs"], job["max_samples"]) == (0, None)


def test_unfinished_jobs_are_listed_by_themselves(start):
    daemon = start()
    jobs = [daemon.post("/fit", {"name": f"job{i}", **LINE, "nodes": 2}).ok(202)["id"] for i in range(5)]
    for job in jobs[1], jobs[4]:
        daemon.delete(f"/jobs/{job}").ok()
    page = daemon.get("/jobs?unfinished&limit=2").ok()
    rest = daemon.get(f"/jobs?unfinished&after={page['next']}").ok()
    expected = [jobs[3], jobs[2], jobs[0]]
    assert [each["id"] for each in page["jobs"] + rest["jobs"]] == expected and rest["next"] is None
    assert [each.id for each in Client(daemon.url).jobs(unfinished=True)] == expected
    daemon.claim({"id": jobs[3]}, count=1)
    rows = [line.split() for line in run_program("jobs", "--unfinished", "--url", daemon.url).stdout.splitlines()[1:]]
    assert [(row[0], row[6]) for row in rows] == list(zip(expected, "100"))
    assert rows[0][7] == time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(daemon.job({"id": jobs[3]})["last_activity"]))


@pytest.mark.filterwarnings("ignore:.*There is no bound")
@pytest.mark.parametrize("worker", [None, "größe 1"])
def test_the_clients_name_themselves(daemon, name, tmp_path, worker):
    spec, seen = {"name": name, **LINE, "nodes": 1}, []
    job = daemon.post("/fit", spec).ok(202)
    Client(daemon.url).job(job["id"]).work(lambda x: seen.extend(holdings(daemon, job)) or 1, worker=worker)
    assert seen == ["gr??e 1" if worker else f"{socket.gethostname()}:{os.getpid()}"]

    job, script = daemon.post("/fit", spec).ok(202), tmp_path / "solver"
    script.write_text(f"#!/bin/sh\ncurl -s {daemon.url}/jobs/{job['id']} > {tmp_path}/seen; echo 1\n")
    script.chmod(0o755)
    assert run_program("work", job["id"], "--url", daemon.url, "--command", script,
                       *(["--worker", worker] if worker else [])).returncode == 0
    assert f'"name":"{"gr????e 1" if worker else socket.gethostname() + ":"}' in (tmp_path / "seen").read_text()


def test_stored_text_is_not_passed_on(start):
    daemon = start()
    jobs = [daemon.fit(name=name, **LINE, nodes=2, values=[0, 1]) for name in "abc"]
    before = daemon.get("/surrogates/a").ok()
    daemon.stop()
    sql(daemon.db, "UPDATE surrogates SET summary = json_set(summary, '$.private', 1) WHERE name = 'a'")
    sql(daemon.db, "UPDATE jobs SET outcome = json_set(outcome, '$.private', 1) WHERE name = 'a'")
    sql(daemon.db, "UPDATE surrogates SET summary = substr(summary, 1, 40) WHERE name = 'b'")
    sql(daemon.db, "UPDATE jobs SET outcome = '{\"cut', history = ',[' WHERE name = 'b'")
    daemon.start()
    assert daemon.get("/surrogates/a").ok() == before and daemon.job(jobs[0]) == jobs[0]
    daemon.get("/surrogates/b").error(500, None, "damaged")
    assert [each["name"] for each in daemon.listed("surrogates", 1)] == ["a", "c"]
    assert [each["state"] for each in daemon.listed("jobs")] == ["done"] * 3
