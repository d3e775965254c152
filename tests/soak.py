"""A mixed load on one primary and its replica. It fails if their memory or descriptors grow.

Usage: python3 -m tests.soak [SECONDS]
"""
import collections
import concurrent.futures
import pathlib
import random
import statistics
import sys
import tempfile
import time

import numpy as np

from tests.service.daemon import Daemon, npy
from tests.service.lines import circle, constant, noise, sampled

ALLOWED_GROWTH = {"memory": 4 << 20, "descriptors": 4}
READINGS = 200


def evaluate(primary, replica):
    daemon = random.choice([primary, replica])
    daemon.get("/evaluate?surrogate=sphere&x=0.1,0.2&bound&jacobian").ok()
    daemon.flat_values("sphere", np.zeros((random.choice([1, 100, 5000]), 2)))
    daemon.bound(random.choice(["sphere", "hyperbolic", "krylov", "segre"]))
    assert daemon.get("/evaluate?surrogate=churn&x=0.5&output=reduced").status in (200, 404)


def fit(primary, replica):
    spec = noise("churn", [random.randint(2, 20)], 300)
    values = spec.pop("values")
    primary.upload(spec, values=npy(values)).ok()
    primary.put("churn", replica.export("churn")).ok()
    points = np.random.default_rng().random((200, 2))
    primary.fit(name="data", manifold="sphere(1)", points=points, values=[circle(x) for x in points])
    for name in "churn", "data":
        primary.delete(f"/surrogates/{name}").ok()


def sample(primary, replica):
    job = primary.post("/fit", sampled("sampled", tolerance=1e-8)).ok(202)
    claim = primary.claim(job, count=3)
    primary.results(job, claim["ids"], [None] * len(claim["ids"])).ok()
    primary.delete(f"/jobs/{job['id']}").ok()
    primary.post(f"/jobs/{job['id']}/resume").ok(202)
    assert primary.work(job, circle)["state"] == "done"
    primary.delete("/surrogates/sampled").ok()


def misbehave(primary, replica):
    for daemon in primary, replica:
        daemon.post("/evaluate", b'{"surrogate": [').error(400)
        daemon.post("/evaluate", {"surrogate": "sphere", "x": [9, 9]}).error(422)
        daemon.get(f"/surrogates/missing{random.getrandbits(40)}", Connection="close").error(404)
        daemon.connect(b"POST /evaluate HTTP/1.1\r\nContent-Length: 90000\r\n\r\n" + bytes(30000)).close()
        daemon.get("/jobs").ok()
        daemon.metric("connections")
    primary.post("/fit?wait=60", {**constant("bad", 1), "manifold": "orthogonal(2)", "nodes": 2,
                                  "values": [np.eye(2), np.diag([1, -1])]}).ok(422)
    time.sleep(0.3)


def soak(primary, replica, seconds):
    """Returns the rounds of each activity, and the median of each reading in the second quarter and in the last."""
    end, rounds, readings = time.monotonic() + seconds, collections.Counter(), collections.defaultdict(list)

    def repeat(activity):
        while time.monotonic() < end:
            activity(primary, replica)
            rounds[activity.__name__] += 1
            time.sleep(0.005)

    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        clients = [pool.submit(repeat, activity) for activity in (evaluate, fit, sample, misbehave)]
        while time.monotonic() < end and not any(client.done() for client in clients):
            for role, daemon in ("primary", primary), ("replica", replica):
                readings[role, "memory"].append(daemon.memory())
                readings[role, "descriptors"].append(daemon.descriptors())
            time.sleep(seconds / READINGS)
        end = 0
    for client in clients:
        client.result()
    return rounds, {key: [statistics.median(np.array_split(series, 4)[quarter]) for quarter in (1, 3)]
                    for key, series in readings.items()}


def main(seconds):
    with tempfile.TemporaryDirectory() as folder:
        primary = Daemon(pathlib.Path(folder, "primary"), "--examples", "--job-retention", 10)
        try:
            replica = Daemon(pathlib.Path(folder, "replica"), "--follow", primary.url)
            try:
                rounds, medians = soak(primary, replica, seconds)
            finally:
                replica.stop()
        finally:
            primary.stop()
        print(f"{seconds:g} s; rounds: {dict(rounds)}; database: {primary.db.stat().st_size} bytes")
    for (role, reading), (early, late) in medians.items():
        print(f"{role} {reading}: {early:.0f} in the second quarter, {late:.0f} in the last")
    return int(any(late - early > ALLOWED_GROWTH[reading] for (_, reading), (early, late) in medians.items()))


if __name__ == "__main__":
    sys.exit(main(float(sys.argv[1]) if len(sys.argv) > 1 else 600))
