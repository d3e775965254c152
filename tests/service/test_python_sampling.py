"""The Python client's claim loop: interruptions, failed runs, leases, executors and Dask."""
import collections
import concurrent.futures
import contextlib
import multiprocessing
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from tangentd import Client, FitWarning, JobError, TangentdError
from tests.service.daemon import ROOT, eventually, plain_environment
from tests.service.test_python_client import POINTS, SQUARE, direction, own_environment  # noqa: F401

GRID = {"manifold": "sphere(2)", "domain": SQUARE, "nodes": 8}


def assert_fits(s):
    errors = np.linalg.norm(s(POINTS) - [direction(x) for x in POINTS], axis=1)
    assert errors.max() <= s.bound() < 1e-4


class Counted:
    """`direction`, which counts its runs at each point, and raises at the given run."""

    def __init__(self, stop_at=None, exception=KeyboardInterrupt):
        self.runs, self.stop_at, self.exception = collections.Counter(), stop_at, exception

    def __call__(self, x):
        if sum(self.runs.values()) == self.stop_at:
            self.stop_at = None
            raise self.exception
        self.runs[tuple(x)] += 1
        return direction(x)


@pytest.fixture
def fit(daemon, name):
    return lambda f, **more: Client(daemon.url).fit(name, f, **{**GRID, **more})


@pytest.mark.parametrize("exception", [KeyboardInterrupt, ZeroDivisionError])
def test_the_same_call_goes_on_after_an_interruption(fit, exception, tmp_path):
    f = Counted(20, exception)
    with pytest.raises(exception):
        fit(f, lease=3600)
    with pytest.warns(FitWarning, match="going on with the 20 samples"):
        assert_fits(fit(f))
    assert set(f.runs.values()) == {1} and not list((tmp_path / "tangentd").iterdir())


@pytest.mark.parametrize("change", [{"resume": False}, {"seed": 1}])
def test_another_call_starts_afresh(fit, change):
    with pytest.raises(KeyboardInterrupt):
        fit(Counted(20))
    f = Counted()
    assert fit(f, **change).info["samples"] <= sum(f.runs.values()) and set(f.runs.values()) == {1}
    assert len(f.runs) >= 64


@pytest.mark.parametrize("way", ["arrays", "table", "data fit", "example"])
def test_a_function_beside_runs_at_hand_is_called_for_what_is_missing(daemon, name, tmp_path, way):
    client, f, values = Client(daemon.url), Counted(10), [direction(x) for x in POINTS]
    runs = {"manifold": "sphere(2)", "domain": SQUARE, "points": POINTS, "values": values}
    if way == "table":
        np.savetxt(tmp_path / "runs.csv", np.c_[POINTS, values], delimiter=",")
        runs.update(points=None, values=None, file=tmp_path / "runs.csv",
                    columns={"points": [0, 1], "values": [2, 3, 4]})
    elif way == "data fit":
        runs = {"from_": client.fit(name, **runs).reference}
    elif way == "example":
        runs = {"from_": "sphere"}
    with pytest.raises(KeyboardInterrupt):
        client.fit(name, f, **runs, nodes=7 if way == "example" else 8, lease=3600)  # Its 24 nodes include the 8.
    if way != "example":
        with pytest.warns(FitWarning, match="going on with the 50 samples"):
            s = client.fit(name, f, **runs, nodes=8)
        assert s.info["samples"] == 40 + 64 == 40 + sum(f.runs.values())
        assert_fits(s)


def test_the_runs_of_a_failed_job_are_read_and_fitted(daemon, name, fit):
    client = Client(daemon.url)
    with pytest.raises(JobError) as failure:
        fit(lambda x: None if x[0] > 0.9 else direction(x))
    points, values = client.job(failure.value.job).samples()
    assert len(points) == 48 and np.array_equal(values, [direction(x) for x in points])
    with pytest.raises(ValueError, match="give the function"):
        client.fit(name, from_job=failure.value.job)
    with pytest.raises(ValueError, match="not both"):
        client.fit(name, direction, from_job=failure.value.job, more_runs=False)
    assert client.fit(name, from_job=failure.value.job, more_runs=False, domain=[(0, 0.8), (0, 1)]).version == 1
    f = Counted()
    assert_fits(client.fit(name, f, from_job=failure.value.job))
    assert sum(f.runs.values()) == 16 and client.fit(name, from_=name, nodes=8).version == 3  # It has all of those.


def test_it_goes_on_after_its_process_is_killed(daemon, name, fit):
    script = f"""import os, tangentd
from tests.service.test_python_client import direction
runs = []
def f(x):
    runs.append(x)
    return direction(x) if len(runs) < 20 else os.kill(os.getpid(), 9)
tangentd.Client({daemon.url!r}).fit({name!r}, f, lease=0.5, **{GRID!r})"""
    environment = plain_environment(PYTHONPATH=f"{ROOT}:{ROOT}/api/clients/python")
    assert subprocess.run([sys.executable, "-c", script], env=environment).returncode == -9
    with pytest.warns(FitWarning, match="going on"):
        assert_fits(fit(direction))


def test_it_outlasts_a_restart_of_the_daemon(start):
    own, f = start(), Counted()
    restart = threading.Timer(0.2, own.start)

    def crashing(x):
        if sum(f.runs.values()) == 20:
            own.kill()
            restart.start()
        return f(x)

    assert_fits(Client(own.url).fit("restarted", crashing, **GRID))
    restart.join()
    assert set(f.runs.values()) == {1}


@pytest.mark.filterwarnings("ignore:.*There is no bound")
def test_the_lease_of_a_slow_run_is_renewed(daemon, name):
    client = Client(daemon.url)
    job = client.submit(name, manifold="sphere(2)", domain=SQUARE, nodes=1)
    renewals, call = [], client._transport.call

    def watched(method, path, body=None, **options):
        reply = call(method, path, body, **options)
        renewals.extend([body] if body and body.get("renew") else [])
        return reply

    client._transport.call = watched
    job.work(lambda x: eventually(lambda: len(renewals) >= 2) and direction(x), lease=0.1)
    assert renewals[:2] == [{"count": 0, "lease": 0.1, "renew": [0]}] * 2


@pytest.mark.parametrize("failure", [lambda: None, lambda: [1, np.nan, 0], lambda: 1 / 0], ids=["none", "nan", "raise"])
def test_a_failed_run_is_tried_again(fit, failure):
    f = Counted()

    def flaky(x):
        value = f(x)
        return failure() if f.runs[tuple(x)] == 1 and x[0] > 0.9 else value

    assert_fits(fit(flaky, catch=(ZeroDivisionError,)))
    assert 2 in f.runs.values() and all(count == 1 + (x[0] > 0.9) for x, count in f.runs.items())


def test_a_job_that_failed_can_be_resumed(daemon, fit):
    with pytest.raises(JobError) as failure:
        fit(lambda x: None if x[0] > 0.9 else direction(x))
    f = Counted()
    assert failure.value.type == "failed_run"
    assert_fits(Client(daemon.url).job(failure.value.job).resume().work(f))
    assert sum(x[0] > 0.9 for x in f.runs) >= 16 and not any(x[0] < 0.01 and x[1] < 0.01 for x in f.runs)


def test_a_bad_value_names_its_point_and_costs_no_other_run(daemon, name):
    f, job = Counted(), Client(daemon.url).submit(name, **GRID)
    with pytest.raises(TangentdError, match=r"returned for the point \[0\.") as refusal:
        job.work(lambda x: f(x) * (2 if sum(f.runs.values()) == 10 else 1), lease=3600)
    assert refusal.value.type == "off_manifold" and job.refresh().info["samples"] == sum(f.runs.values()) - 1
    assert_fits(job.work(direction))


def test_a_value_that_another_worker_has_posted_stands(daemon, name):
    job = Client(daemon.url).submit(name, **GRID)

    def overtaken(x):
        if job.refresh().info["samples"] == 0:
            daemon.results(job.info, [0], [direction(x + 1e-13)]).ok()
        return direction(x)

    assert_fits(job.work(overtaken))


def test_waiting_ends_with_a_timeout_or_a_cancellation(daemon, name):
    job = Client(daemon.url).submit(name, **GRID)
    with pytest.raises(TimeoutError, match="still sampling"):
        job.wait(0.01)
    with pytest.raises(JobError, match="cancelled"):
        job.work(lambda x: job.cancel() and direction(x))


def test_the_progress_bar(fit, name, capsys):
    fit(direction)
    assert capsys.readouterr().err == ""
    s = fit(direction, progress=True)
    last = capsys.readouterr().err.split("\r")[-1]
    assert last.startswith(f"{name}: 100%") and f"done, {s.info['samples']} samples" in last


def test_threads_run_side_by_side_up_to_the_limit(fit):
    f, running, crowds, met = Counted(), [], [], threading.Event()

    def crowded(x):
        running.append(x)
        crowds.append(len(running))
        if len(running) == 3:
            met.set()
        assert met.wait(30)
        running.pop()
        return f(x)

    with concurrent.futures.ThreadPoolExecutor(8) as threads:
        assert_fits(fit(crowded, executor=threads, max_pending=3))
    assert max(crowds) == 3 and set(f.runs.values()) == {1}


def test_an_exception_in_an_executor_is_raised_and_the_rest_kept(fit):
    with concurrent.futures.ThreadPoolExecutor(1) as thread:
        with pytest.raises(ZeroDivisionError):
            fit(Counted(20, ZeroDivisionError), executor=thread, lease=3600)
        with pytest.warns(FitWarning, match="going on"):
            assert_fits(fit(direction, executor=thread))


def test_processes(fit):
    with concurrent.futures.ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as processes:
        assert_fits(fit(direction, executor=processes, nodes=None, tolerance=1e-6))


def die(x):
    os._exit(1)


def test_a_broken_pool_is_no_failed_run(daemon, name):
    job = Client(daemon.url).submit(name, **GRID)
    for _ in range(3):
        with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as processes:
            with pytest.raises(concurrent.futures.BrokenExecutor):
                job.work(die, executor=processes, catch=(RuntimeError,))
    assert (job.refresh().state, job.info["wanted"]) == ("sampling", 64)


def test_a_function_that_a_pool_cannot_take_is_no_failed_run(daemon, name):
    job = Client(daemon.url).submit(name, **GRID)
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as processes:
        with pytest.raises(Exception, match="local object"):
            job.work(lambda x: direction(x), executor=processes, catch=(Exception,))
    assert (job.refresh().state, job.info["wanted"]) == ("sampling", 64)


@pytest.mark.parametrize("f, more", [
    (lambda x: x, {}), (lambda a, b: 0, {}), (direction, {"max_pending": 0}), (direction, {"executor": "none"}),
    (lambda x: x, {"points": POINTS, "values": [direction(x) for x in POINTS]}),
], ids=["shape", "signature", "argument", "executor", "after given runs"])
def test_a_call_that_fails_before_its_first_value_leaves_no_open_job(daemon, name, fit, tmp_path, f, more):
    with pytest.raises((TangentdError, TypeError, ValueError, AttributeError)):
        fit(f, **more)
    assert [job["state"] for job in daemon.listed("jobs") if job["name"] == name] == ["cancelled"]
    assert not list((tmp_path / "tangentd").iterdir())


@contextlib.contextmanager
def dask_worker(address, folder):
    command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny", "--no-dashboard",
               "--nthreads", "1", "--host", "127.0.0.1", "--local-directory", str(folder)]
    worker = subprocess.Popen(command, env=plain_environment(), stderr=subprocess.DEVNULL)
    try:
        yield worker
    finally:
        worker.kill()
        worker.wait()


@pytest.mark.outside
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_dask_with_a_worker_killed_midway(fit, tmp_path):
    import distributed
    log = tmp_path / "runs"

    def runs():
        return collections.Counter(map(int, log.read_text().split())) if log.exists() else collections.Counter()

    with distributed.LocalCluster(n_workers=0, host="127.0.0.1", scheduler_port=0, dashboard_address="127.0.0.1:0",
                                  local_directory=str(tmp_path)) as cluster, \
            dask_worker(cluster.scheduler_address, tmp_path) as doomed, \
            dask_worker(cluster.scheduler_address, tmp_path) as survivor, distributed.Client(cluster) as dask:
        dask.wait_for_workers(2, timeout=120)
        doomed_id = doomed.pid

        def simulate(x):
            with log.open("a") as file:
                print(os.getpid(), file=file)
            if os.getpid() == doomed_id and runs()[doomed_id] == 3:
                os.kill(doomed_id, 9)
            # The survivor holds its fifth run until then, so that it cannot finish the job first.
            while runs()[os.getpid()] == 5 and runs()[doomed_id] < 3:
                time.sleep(0.01)
            return [np.cos(x[0]) * np.cos(x[1]), np.sin(x[0]) * np.cos(x[1]), np.sin(x[1])]

        s = fit(simulate, executor=dask)
        assert doomed.wait(30) == -9 and runs()[survivor.pid] >= s.info["samples"] - 2
    assert_fits(s)
