"""Requests over loopback, by wrk. Each server has one thread for HTTP."""
import collections
import contextlib
import json
import os
import subprocess
import sys
import urllib.request

import numpy as np

from tests.bench import subjects
from tests.bench.measure import duration, header, race, row, verdict
from tests.service.daemon import BUILD, NPY, Daemon, dumps, eventually, npy

Load = collections.namedtuple("Load", "rate percentile_99")
POINT = {"surrogate": "rotation", "x": [0.3, -0.5, 0.7]}
SUBSPACE = {"surrogate": "subspace", "x": [0.3, -0.5]}
REPORT = """
done = function(summary, latency)
  local errors = summary.errors
  print(summary.requests / summary.duration * 1e6, latency:percentile(99) / 1e6, errors.status + errors.read)
end"""


def load(folder, url, body=None, accept=None, prelude=""):
    script = folder / "load.lua"
    script.write_text(prelude + (f"wrk.method = 'POST'; wrk.body = [[{json.dumps(body)}]]\n" if body else "") + REPORT)
    command = ["wrk", "-t1", "-c32", "-d1s", "-s", script, url, *(["-H", f"Accept: {accept}"] if accept else [])]
    rate, latency, errors = map(float, subprocess.check_output(command).splitlines()[-1].split())
    assert errors == 0
    return Load(rate, latency)


def requests(*arguments, **options):
    return lambda: (1 / load(*arguments, **options).rate, None)


@contextlib.contextmanager
def server(*command, reply=b""):
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        try:
            process.stdin.write(reply)
            process.stdin.close()
            yield f"http://127.0.0.1:{int(process.stdout.readline())}"
        finally:
            process.terminate()


def compare(work, ours, baseline, target):
    (fast, _), (slow, _) = race(ours, baseline)
    row(work, f"{1 / fast:,.0f}/s", f"{1 / slow:,.0f}/s", *verdict(slow / fast, target))


def against(work, daemon, path, body, target, *command):
    reply = daemon.request("POST" if body else "GET", path, body)
    with server(*command, reply=reply.body) as url:
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        theirs = json.load(direct.open(url + path, body and dumps(body)))
        key = "value" if body else "bound"
        np.testing.assert_allclose(theirs[key], reply.ok()[key], rtol=0, atol=1e-13)
        compare(work, requests(daemon.folder, daemon.url + path, body), requests(daemon.folder, url + path, body),
                target)


def while_fitting(work, daemon):
    def latency():
        return np.median([load(daemon.folder, daemon.url + "/evaluate", POINT).percentile_99 for _ in range(5)])

    idle = latency()
    rng = np.random.default_rng(0)
    points = rng.uniform(-1, 1, (200000, 3))
    files = {"points": npy(points), "values": npy(np.abs(np.sin(9 * points)).sum(1))}
    jobs = [daemon.upload({"name": "busy", "manifold": "euclidean(1)"}, "/fit", **files).ok(202)
            for _ in range(os.cpu_count())]
    eventually(lambda: all(daemon.job(job)["state"] == "running" for job in jobs))
    busy = latency()
    for job in jobs:
        assert daemon.job(job)["state"] == "running"
        daemon.delete(f"/jobs/{job['id']}").ok()
    row(work, duration(busy), duration(idle), *verdict(idle / busy, 0.333))


def run(daemon):
    reference, url = BUILD / "bench/reference_server", daemon.url + "/evaluate"
    np.savez(daemon.folder / "rotation.npz", *subjects.rotation(daemon))
    subjects.grassmann(daemon, "subspace")
    header("work; baseline", "ours", "baseline", "ratio", "target")
    against("POST /evaluate, rotation(3); a fixed reply", daemon, "/evaluate", POINT, 0.7, reference, "fixed")
    against("the same; FastAPI with NumPy", daemon, "/evaluate", POINT, 20,
            sys.executable, "-m", "tests.bench.web_baseline", daemon.folder / "rotation.npz")
    against("GET /bound; a fixed reply", daemon, "/bound?surrogate=rotation", None, 0.75, reference, "fixed")
    against("Gr(1000,5) as JSON; built and dumped by jansson", daemon, "/evaluate", SUBSPACE, 6, reference, "jansson")
    assert (daemon.post("/evaluate", SUBSPACE, {"Accept": NPY}).array.reshape(1000, 5)
            == daemon.post("/evaluate", SUBSPACE).ok()["value"]).all()
    compare("the same as .npy; our JSON", requests(daemon.folder, url, SUBSPACE, NPY),
            requests(daemon.folder, url, SUBSPACE), 5)
    while_fitting("99th percentile while every worker fits; when idle", daemon)
    yielding = Daemon(daemon.folder / "yielding", *daemon.flags, "--fit-when-idle")
    try:
        subjects.rotation(yielding)
        while_fitting("the same with `--fit-when-idle`", yielding)
    finally:
        yielding.stop()
