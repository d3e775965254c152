"""What is large in one job or surrogate costs other requests nothing."""
import time

import numpy as np

from tests.service.daemon import NPY, eventually, npy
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
    waits, until = [], time.monotonic() + admitting / 4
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
