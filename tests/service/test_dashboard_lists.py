"""The dashboard's lists of surrogates and jobs, in real Chromium."""
import time

import numpy as np
import pytest

from tests.service.daemon import eventually
from tests.service.maps import CASES, SQUARE
from tests.service.pages import MARKUP, chart, rows, strokes
from tests.service.test_faults import sql

pytestmark = pytest.mark.outside
LINE = {"manifold": "euclidean(1)", "domain": [[0, 1]]}


def names(page):
    return [row[0] for row in rows(page, ".surrogates")]


def test_many_surrogates_are_searched_sorted_and_dated(page, start, request):
    daemon = start()
    fitted = ["hyperbolic", "a_long_name_for_the_second_study_of_the_bracket.v2", *(f"case{i}" for i in range(104))]
    daemon.fit_grid(fitted[0], CASES["spd"].manifold, CASES["spd"].f, SQUARE, 6, inputs=["load", "depth"])
    daemon.fit(name=fitted[1], manifold="euclidean(1)", points=[1.4e18, 1.4e18 + 6e10], values=[0, 1], inputs=["time"])
    for i, name in enumerate(fitted[2:]):
        daemon.fit(name=name, **LINE, nodes=2 + (i == 7), values=[0, 1, 2][:2 + (i == 7)])
    page.emulate(width=1360)
    request.addfinalizer(page.emulate)
    page.open(daemon)
    page.settle()
    assert names(page)[:12] == [fitted[1], *fitted[2:13]] and len(names(page)) == 100
    page.press("Show more")
    assert len(names(page)) == 106
    lines = page.run("""return [...document.querySelectorAll('.surrogates .name')].flatMap(link => [...link.childNodes]
        .filter(node => node.data).map(word => { const range = new Range(); range.selectNode(word);
        return range.getClientRects().length; }))""")
    assert set(lines) == {1}
    assert page.run("const box = document.querySelector('.scroller'); return box.scrollWidth <= box.clientWidth")
    created = daemon.get(f"/surrogates/{fitted[1]}").ok()["created"]
    first = rows(page, ".surrogates")[0]
    assert (first[2], first[7]) == ("60 s from 2014-05-13", time.strftime("%Y-%m-%d %H:%M", time.localtime(created)))

    page.press("Fitted")
    assert names(page)[-1] == "hyperbolic" and names(page)[0] == "case103"
    page.press("Samples"), page.press("Samples")
    assert names(page)[:2] == ["hyperbolic", "case7"] and page.text("[aria-sort=descending]") == "Samples"
    for words, expected in [("DEPTH spd", ["hyperbolic"]), ("nothing", []), ("case7", ["case7", "case70"])]:
        page.type("[type=search]", words)
        assert names(page)[:2] == expected
    page.driver.refresh()
    page.wait_for("11 of 106 surrogates")
    assert names(page)[:2] == ["case7", "case70"]


def test_the_list_has_room_for_its_widest_cells_together(page, start):
    daemon, t = start(), np.linspace(-1.2345678e-7, 9.87654321e-7, 40)
    daemon.fit(name="W" * 100, manifold="spd(2)", points=t, tolerance=1e-9,
               values=np.exp(np.random.default_rng(0).normal(0, 1e-3, (40, 1, 1))) * np.eye(2))
    page.open(daemon)
    page.wait_for("tolerance not met")
    assert page.run("const box = document.querySelector('.scroller'); return box.scrollWidth <= box.clientWidth")


def test_failing_runs_are_shown_on_a_job_that_goes_on(page, daemon, name):
    job = daemon.post("/fit", {"name": name, **LINE, "max_samples": 20}).ok(202)
    daemon.results(job, daemon.claim(job, wait=60, count=2)["ids"], [None, None]).ok()
    page.open(daemon, f"jobs/{job['id']}")
    page.wait_for("Failed attempts\n2")
    assert page.text(".badge.caution") == "every run has failed" and not page.text("#replica:not([hidden])")
    daemon.delete(f"/jobs/{job['id']}").ok()


def test_a_replica_says_so_and_sends_no_worker_to_itself(page, start):
    primary = start()
    job = primary.post("/fit", {"name": "slow", **LINE, "nodes": 3}).ok(202)
    replica = start("--follow", primary.url)
    eventually(lambda: replica.get("/ready").status == 200)
    page.open(replica, f"jobs/{job['id']}")
    page.wait_for("read-only replica", "#replica:not([hidden])")
    page.wait_for("URL_OF_THE_PRIMARY", ".snippet pre")


def test_a_job_is_followed_cancelled_resumed_and_seen_to_fail(page, start):
    daemon, (manifold, f) = start(), (CASES["sphere"].manifold, CASES["sphere"].f)
    job = daemon.post("/fit", {"name": "slow", "manifold": manifold, "domain": SQUARE, "tolerance": 1e-12}).ok(202)
    page.open(daemon, "jobs")
    page.wait_for("waiting for a worker", ".badge")
    while not (status := daemon.job(job))["history"]:
        claim = daemon.claim(job, wait=60, count=10000)
        daemon.results(job, claim["ids"], [f(np.array(x)) for x in claim["points"]]).ok()
    page.wait_for(f"Samples\n{status['samples']}\n")
    page.find(".chart .level")
    page.press("Cancel")
    page.wait_for("cancelled", ".badge")
    assert daemon.job(job)["state"] == "cancelled"
    page.press("Resume")
    daemon.claim(job, wait=60, count=1)
    page.wait_for("sampling", ".badge")

    doomed = daemon.fit_sampled(lambda x: None, name="doomed", manifold=manifold, domain=SQUARE, nodes=3)
    page.wait_for(doomed["error"]["message"], ".error")


def test_an_old_running_job_comes_first_with_its_runs_workers_and_activity(page, start):
    daemon = start()
    job = daemon.post("/fit", {"name": "slow", **LINE, "max_samples": 40}).ok(202)
    while len(daemon.job(job)["history"]) < 2:
        claim = daemon.claim(job, wait=60, count=100)
        daemon.results(job, claim["ids"], np.sin(25 * np.ravel(claim["points"]))).ok()
    held = daemon.post(f"/jobs/{job['id']}/claim?wait=60", {"count": 2}, {"Tangentd-Worker": MARKUP}).ok()
    for i in range(22):
        daemon.fit(name=f"later{i}", **LINE, nodes=2, values=[0, 1])
    status = daemon.job(job)
    page.open(daemon, "jobs")
    page.wait_for(f"{status['runs']} of 40 runs.", ".job:first-child")
    assert page.text(".job:first-child .badge") == "sampling" and page.count(".job") == 21
    assert page.run("return document.querySelector('.job progress').position") == pytest.approx(status["runs"] / 40)
    assert [row[:2] for row in rows(page, ".workers")] == [[MARKUP, "2"]] and page.count("main :is(img, b)") == 0
    assert len(strokes(page, f"{chart('The estimate')} .curve")[0]) == len(status["history"])

    daemon.claim(job, count=0, lease=0, renew=held["ids"])
    page.go("nowhere")
    daemon.stop()
    sql(daemon.db, "UPDATE jobs SET updated = updated - 3 * 3600, leased_at = leased_at - 3 * 3600 - 60")
    sql(daemon.db, "UPDATE jobs SET updated = updated - 60")
    daemon.start()
    page.open(daemon, "jobs")
    page.wait_for("Last activity\n3 hours ago", ".job:first-child")
    assert page.text(".job:first-child .badge.caution") == "waiting for a worker"
    assert f"tangentd work {job['id']}" in page.text(".snippet pre")
    page.go("")
    page.wait_for("waiting for a worker")


def test_a_tolerance_has_no_bar_and_one_that_is_missed_is_not_green(page, daemon, name):
    job = daemon.post("/fit", {"name": name, **LINE, "tolerance": 1e-12, "max_samples": 20}).ok(202)
    page.open(daemon, f"jobs/{job['id']}")
    page.wait_for(f"0 runs so far of at most 20, and it waits for {job['wanted']} more.")
    assert page.count("progress") == 0
    assert not daemon.work(job, lambda x: np.sin(9 * x))["converged"]
    page.wait_for("tolerance not met", ".badge.caution")
    assert page.count(".badge.done") == 0
