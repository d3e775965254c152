"""What is large in one job or surrogate costs other requests nothing."""
import itertools
import time

import numpy as np

from tests.service.daemon import NPY, eventually, npy, run_program
from tests.service.lines import circle, constant, sampled


def seconds(action):
    start = time.monotonic()
    action()
    return time.monotonic() - start


def admitting_job(daemon):
    """Its 1,600 values have just come in, and each takes a factorisation."""
    job = daemon.post("/fit", sampled("large", nodes=40, manifold="spd(60)")).ok(202)
    claim, root = daemon.claim(job, count=1600), np.random.default_rng(0).normal(size=(60, 60))
    table = np.c_[claim["ids"], np.tile((root @ root.T + np.eye(60)).ravel(), (1600, 1))]
    taken = seconds(lambda: daemon.post(f"/jobs/{job['id']}/samples", npy(table), {"Content-Type": NPY}).ok())
    return job, taken


def test_a_fit_that_admits_its_runs_holds_no_lock_and_is_cancelled_at_once(start):
    """The post admitted each value too, so its time is the measure on this machine."""
    daemon = start("--workers", 1)
    job, admitting = admitting_job(daemon)
    waits, until = [], time.monotonic() + admitting / 2
    while time.monotonic() < until:
        waits.append(seconds(lambda: daemon.get("/surrogates").ok()))
    assert max(waits) < admitting / 4
    assert eventually(lambda: daemon.job(job)["state"] == "running")
    daemon.delete(f"/jobs/{job['id']}").ok()
    assert seconds(lambda: daemon.fit(**constant("next", 1))) < admitting / 4


def test_a_result_costs_the_same_in_a_large_job_as_in_a_small_one(start):
    daemon = start()

    def quickest_post(nodes):
        job = daemon.post("/fit", sampled("a", nodes=nodes)).ok(202)
        claim = daemon.claim(job, count=30)
        times = [seconds(lambda: daemon.results(job, [run], [circle(x)]).ok())
                 for run, x in zip(claim["ids"], claim["points"])]
        assert daemon.job(job)["wanted"] == nodes ** 2 - 30
        return min(times)

    assert quickest_post(500) < 3 * quickest_post(10)


def test_the_count_of_wanted_runs_follows_every_change(daemon, name):
    job = daemon.post("/fit", sampled(name)).ok(202)
    for expected in 36, 36, 35:
        failing = daemon.claim(job, count=1)
        assert daemon.results(job, failing["ids"], [None]).ok()["wanted"] == expected
    assert daemon.results(job, 2 * [1, 2], 4 * [[1, 0]]).ok()["wanted"] == 33
    daemon.delete(f"/jobs/{job['id']}").ok()
    assert daemon.post(f"/jobs/{job['id']}/resume").ok(202)["wanted"] == 34


def rotations_of(axes):
    return [np.outer(a, b) - np.outer(b, a) for a, b in itertools.combinations(axes, 2)]


def test_a_brief_list_leaves_out_what_may_be_long_also_on_a_lone_replica(start):
    axes, daemon = np.eye(12), start()
    factors = [{"type": "compact_group", "generators": rotations_of(axes)}, "euclidean(2,weights=[1,2])"]
    daemon.fit(name="group", manifold={"type": "product", "factors": factors}, domain=[[0, 1]], nodes=1,
               values=[[axes, [0, 0]]], metadata={"notes": "long"})
    replica, full = start("--follow", daemon.url), daemon.get("/surrogates/group").ok()
    replica.evaluate("group", [0.5])
    assert len(full["manifold"]["factors"][0]["generators"]) == 66 and daemon.listed("surrogates") == [full]
    del full["metadata"]
    full["manifold"]["factors"] = [{"type": "compact_group", "generator_count": 66}, {"type": "euclidean", "n": 2}]
    assert daemon.get("/surrogates?brief=true").ok()["surrogates"] == [full]
    assert daemon.get("/surrogates/group?brief").ok() == full
    assert "group@1" in run_program("list", "--url", daemon.url).stdout
    daemon.get("/surrogates/group?limit=1").error(422, "limit")
    daemon.stop()
    del full["created"]
    assert replica.get("/surrogates?brief").ok()["surrogates"] == [full]
    assert replica.get("/surrogates/group?brief").ok() == full


def test_a_large_group_is_built_once_for_all_the_results_of_its_job(daemon, name):
    axes = np.eye(30)
    manifold = {"type": "compact_group", "generators": rotations_of(axes)}
    job = daemon.post("/fit", sampled(name, nodes=3, manifold=manifold)).ok(202)
    first, *later = [seconds(lambda: daemon.results(job, [run], [axes]).ok()) for run in range(5)]
    assert min(later) < first / 3
    daemon.delete(f"/jobs/{job['id']}").ok()
