"""Stopping, backups, metrics, logs and the systemd unit."""
import concurrent.futures
import contextlib
import http.client
import itertools
import json
import os
import re
import subprocess
import threading
import time

import pytest

from tests import soak
from tests.service.daemon import PROGRAM, ROOT, dumps, eventually, read_reply, run_program
from tests.service.lines import constant, level_of, sampled, slow


def refuses_connections(daemon):
    try:
        daemon.connect().close()
    except ConnectionError:
        return True


def test_sigterm_drains_requests_and_keeps_jobs(start):
    daemon = start("--workers", 1)
    daemon.fit(**constant("a", 1))
    running, queued = (daemon.post("/fit", spec).ok(202) for spec in (slow("slow"), constant("b", 2)))
    body = dumps({"surrogate": "a", "x": 0}).ljust(40000)
    for _ in range(3):  # A job that is stopped cleanly, however often, is not taken for one that crashes.
        eventually(lambda: daemon.job(running)["state"] == "running")
        held = daemon.connect(f"GET /jobs/{queued['id']}?wait=600 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        sending = daemon.connect(b"POST /evaluate HTTP/1.1\r\nHost: localhost\r\nContent-Length: 40000\r\n\r\n"
                                 + body[:30000])
        eventually(lambda: daemon.metric("body_bytes") == 30000 and daemon.metric("connections") == 3)
        daemon.process.terminate()
        eventually(lambda: refuses_connections(daemon))
        with held, sending:
            assert read_reply(held).ok()["state"] == "queued"
            daemon.get("/ready").error(503, None, "stopping")
            sending.sendall(body[30000:])
            reply = read_reply(sending)
        assert reply.ok()["value"] == [1] and reply.headers["Connection"] == "close"
        assert daemon.process.wait(10) == 0
        daemon.start()
    daemon.delete(f"/jobs/{running['id']}").ok()
    assert daemon.job(queued, wait=60)["surrogate"] == "b@1"


def test_sigterm_does_not_wait_for_ever_on_a_stalled_client(start):
    daemon = start()
    with daemon.connect(b"POST /fit HTTP/1.1\r\nHost: localhost\r\nContent-Length: 40000\r\n\r\n" + bytes(30000)):
        eventually(lambda: daemon.metric("body_bytes") == 30000)
        daemon.process.terminate()
        assert daemon.process.wait(10) == 0


def test_sigterm_under_load_exits_cleanly(start):
    daemon = start("--http-threads", 4)
    daemon.fit(**constant("a", 1))

    def ask(path):
        with contextlib.suppress(ConnectionError, http.client.HTTPException):
            while daemon.get(path, Connection="close").status == 200:
                pass

    for _ in range(5):
        with concurrent.futures.ThreadPoolExecutor(4) as pool:
            clients = [pool.submit(ask, path) for path in 2 * ["/evaluate?surrogate=a&x=0", "/jobs"]]
            time.sleep(0.05)
            daemon.process.terminate()
            assert daemon.process.wait(10) == 0, daemon.log.read_text()[-3000:]
        assert [client.result() for client in clients] == [None] * 4
        daemon.start()


def test_a_backup_of_a_live_database_is_whole(start, tmp_path):
    daemon, over, acknowledged = start(), threading.Event(), []
    job = daemon.post("/fit", sampled("waiting")).ok(202)

    def write():
        for level in itertools.takewhile(lambda _: not over.is_set(), itertools.count(1)):
            acknowledged.append(daemon.fit(**constant("a", level, 1000))["surrogate"])

    copy = tmp_path / "copy" / "test.db"
    copy.parent.mkdir()
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        writer = pool.submit(write)
        try:
            count = eventually(lambda: len(acknowledged) > 5 and len(acknowledged))
            done = run_program("backup", "--db", daemon.db, copy)
        finally:
            over.set()
    writer.result()
    assert done.returncode == 0, done.stderr
    again = run_program("backup", "--db", daemon.db, copy)
    assert again.returncode == 1 and "exists" in again.stderr
    restored = start(folder=copy.parent)
    versions = restored.get("/surrogates/a").ok()["versions"]
    assert len(versions) >= count and all(level_of(restored, f"a@{version}") == version for version in versions)
    assert len(restored.claim(job)["ids"]) == 36


def test_a_short_soak_leaves_nothing_open(start):
    primary = start("--examples")
    assert [primary.job(job, wait=280)["state"] for job in primary.listed("jobs")] == ["done"] * 4
    replica = start("--follow", primary.url)
    rounds, _ = soak.soak(primary, replica, 3)
    assert len(rounds) == 4
    for daemon in primary, replica:
        daemon.local = threading.local()
        eventually(lambda: daemon.metric("connections") == 1 and daemon.metric("body_bytes") == 0)


def test_metrics_count_what_happened(start):
    daemon = start()
    daemon.fit(**constant("a", 1))
    daemon.post("/fit", sampled("b")).ok(202)
    for path in 7 * ["/evaluate?surrogate=a&x=0"] + ["/evaluate?surrogate=a&x=2", '/x"y']:
        daemon.get(path)
    route = 'method="GET",route="/evaluate"'
    expected = {f'requests_total{{{route},status="200"}}': 7, f'requests_total{{{route},status="422"}}': 1,
                'requests_total{method="other",route="other",status="404"}': 1,
                f'request_duration_seconds_bucket{{{route},le="+Inf"}}': 8,
                f"request_duration_seconds_count{{{route}}}": 8,
                'jobs{state="sampling"}': 1, 'jobs{state="done"}': 1, 'jobs{state="queued"}': 0,
                "cache_entries": 1, "cache_misses_total": 1, "cache_hits_total": 7, "connections": 1}
    assert {name: daemon.metric(name) for name in expected} == expected


@pytest.mark.outside
def test_promtool_accepts_the_metrics_and_the_docs_list_them(daemon, start):
    docs = (ROOT / "docs/deployment.md").read_text()
    for each in daemon, start("--follow", daemon.url):
        each.get("/bound?surrogate=sphere").ok()
        metrics = each.get("/metrics").body.decode()
        done = subprocess.run(["promtool", "check", "metrics"], input=metrics, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        names = re.findall(r"# TYPE (\S+)", metrics)
        assert names and [name for name in names if f"`{name}`" not in docs] == []


def test_each_log_line_is_json_and_carries_the_request_id(start):
    daemon = start()
    own = daemon.get("/ready", **{"X-Request-Id": "trace-7"})
    assert own.ok() == {"status": "ready"} and own.headers["X-Request-Id"] == "trace-7"
    replies = [own, daemon.get("/a%0a%22%ff%1b", **{"X-Request-Id": 'a" b'}), daemon.post("/fit", constant("a", 1))]
    daemon.stop()
    lines = [json.loads(line) for line in daemon.log.read_text().splitlines()]
    assert all({"time", "level", "event"} <= line.keys() for line in lines)
    logged = {line["request_id"]: line["status"] for line in daemon.events("request")}
    assert logged == {reply.headers["X-Request-Id"]: reply.status for reply in replies} and 'a" b' not in logged
    assert daemon.events("request")[1]["path"].startswith('/a\n"')


@pytest.mark.outside
def test_the_systemd_unit_is_valid_and_its_command_serves(start, tmp_path):
    unit = (ROOT / "docker/tangentd.service").read_text().replace("/usr/local/bin/tangentd", PROGRAM)
    (tmp_path / "tangentd.service").write_text(unit)
    done = subprocess.run(["systemd-analyze", "verify", tmp_path / "tangentd.service"], capture_output=True, text=True)
    assert done.returncode == 0 and "tangentd.service" not in done.stderr, done.stderr
    (tmp_path / "tangentd").mkdir()
    (tmp_path / "token").write_text("secret\n")
    flags = re.search(r"ExecStart=\S+ serve (.*)", unit)[1].split()
    flags = [re.sub(r"%S|\$\{CREDENTIALS_DIRECTORY\}", str(tmp_path), flag) for flag in flags]
    daemon = start(*flags, token="secret")
    assert daemon.fit(**constant("a", 1))["state"] == "done" and (tmp_path / "tangentd/tangentd.db").exists()


@pytest.mark.parametrize("flags, policy", [((), os.SCHED_BATCH), (("--fit-when-idle",), os.SCHED_IDLE)])
def test_only_the_workers_run_at_a_lower_priority(start, flags, policy):
    pid = start("--workers", 3, *flags).process.pid
    eventually(lambda: [os.sched_getscheduler(int(thread)) for thread in os.listdir(f"/proc/{pid}/task")
                        ].count(policy) == 3)
