"""Read-only replicas of a primary, alone and behind nginx."""
import concurrent.futures
import contextlib
import signal
import subprocess
import threading
import time

import pytest

from tests.service.daemon import NPY, ROOT, Daemon, eventually, free_port
from tests.service.lines import constant, level_of
from tests.service.mocks import MockServer


def follow(start, primary, *flags, **options):
    return start("--follow", primary.url, "--follow-interval", 0.05, *flags, **options)


def served(daemon, name):
    return daemon.get(f"/evaluate?surrogate={name}&x=0.5").json.get("surrogate")


def test_a_replica_answers_as_its_primary_does(daemon, start):
    replica = follow(start, daemon)
    assert replica.get("/health").ok()["role"] == "replica" and replica.metric("cache_entries") == 0
    for path in ("/evaluate?surrogate=sphere@1&x=0.1,0.2&bound&jacobian", "/bound?surrogate=krylov@1",
                 "/surrogates/sphere@1/export", "/surrogates/sphere@1/patches", "/surrogates/sphere@1/samples?limit=3",
                 "/surrogates/missing", "/evaluate?surrogate=missing&x=0", "/jobs/missing"):
        for accepted in "application/json", NPY:
            own, original = replica.get(path, Accept=accepted), daemon.get(path, Accept=accepted)
            assert (own.status, own.body) == (original.status, original.body), path
            assert own.headers["Content-Type"] == original.headers["Content-Type"]
    assert replica.metric("cache_entries") == 2 and not replica.db.exists()


def test_a_replica_refuses_writes_naming_the_primary(daemon, start):
    replica = follow(start, daemon)
    for reply in (replica.post("/fit", constant("a", 1)), replica.put("a", daemon.export("sphere")),
                  replica.delete("/surrogates/sphere"), replica.delete("/jobs/a"), replica.post("/jobs/a/claim")):
        reply.error(403, None, daemon.url)


def test_new_versions_and_deletions_reach_replicas_and_theirs(start):
    primary = start()
    middle = follow(start, primary)
    replica = follow(start, middle)
    primary.fit(**constant("a", 1))
    assert served(replica, "a") == served(middle, "a") == "a@1"
    primary.fit(**constant("a", 2))
    assert level_of(replica, "a@2") == 2
    eventually(lambda: served(replica, "a") == "a@2")
    assert level_of(replica, "a@1") == 1
    primary.delete("/surrogates/a@2").ok()
    eventually(lambda: (served(replica, "a"), served(replica, "a@2")) == ("a@1", None))
    primary.delete("/surrogates/a").ok()
    eventually(lambda: (served(replica, "a"), served(replica, "a@1")) == (None, None))


@pytest.mark.parametrize("fault", [signal.SIGKILL, signal.SIGSTOP])
def test_a_replica_serves_what_it_has_while_the_primary_is_down(start, fault):
    primary = start(port=free_port())
    replica = follow(start, primary)
    for name in "held", "other":
        primary.fit(**constant(name, 1))
    assert level_of(replica, "held") == 1
    primary.process.send_signal(fault)
    try:
        eventually(lambda: replica.metric("primary_up") == 0)
        assert level_of(replica, "held") == 1 and replica.get("/ready").status == 200
        replica.get("/evaluate?surrogate=other&x=0").error(503, None, primary.url)
        assert [item["surrogate"] for item in replica.listed("surrogates")] == ["held@1"]
        assert replica.get("/surrogates/held").ok()["patches"] == 1 and replica.get("/Info").ok()["models"] == ["held"]
    finally:
        primary.restart()
    primary.fit(**constant("held", 2))
    eventually(lambda: served(replica, "held") == "held@2" and served(replica, "other") == "other@1")


def test_a_replica_is_ready_only_once_its_primary_has_let_it_in(start):
    primary = start("--token", "write", "--read-token", "read", token="write", port=free_port())
    primary.fit(**constant("a", 1))
    primary.stop()
    replica = follow(start, primary, "--read-token", "read", token="read")
    stranger = follow(start, primary, "--follow-token", "wrong")
    replica.get("/ready").error(503, None, "primary")
    primary.start()
    eventually(lambda: replica.get("/ready").status == 200)
    assert level_of(replica, "a") == 1
    eventually(lambda: stranger.metric("primary_up") == 1)
    stranger.get("/evaluate?surrogate=a&x=0").error(502, None, "--follow-token")
    stranger.get("/ready").error(503, None, "primary")


def test_a_replica_that_is_shut_out_says_so(start):
    primary = start(port=free_port())
    primary.fit(**constant("a", 1))
    replica = follow(start, primary)
    assert level_of(replica, "a") == 1 and replica.metric("replica_behind") == 0
    primary.flags += ["--token", "new"]
    primary.restart()
    assert "--follow-token" in eventually(lambda: replica.events("replica_behind"))[-1]["error"]["message"]
    assert level_of(replica, "a") == 1 and replica.metric("replica_behind") == 1


class Slow(MockServer):
    def __init__(self, seconds):
        super().__init__()
        self.seconds = seconds

    def answer(self, method, path, body, headers):
        time.sleep(self.seconds)
        return 404, {"error": {"type": "not_found", "message": "nothing is here"}}, {}


def test_a_name_of_dots_is_not_passed_on(start):
    with Slow(0) as primary:
        replica = follow(start, primary)
        for path in "/surrogates/../samples", "/jobs/%2e%2E/samples", "/surrogates/.", "/jobs/absent":
            replica.get(path).error(404)
        assert set(primary.paths) == {"/health", "/jobs/absent"}


class Nginx(Daemon):
    """With the project's own configuration, but for the addresses."""

    def __init__(self, folder, defaults="", **upstreams):
        self.port, self.token, self.local = free_port(), None, threading.local()
        site = (ROOT / "docker/nginx.conf").read_text().replace("listen 8080", f"listen 127.0.0.1:{self.port}")
        for host, daemon in upstreams.items():
            site = site.replace(f"{host}:8080", f"127.0.0.1:{daemon.port}")
        paths = "".join(f"{kind}_temp_path {kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi"))
        (folder / "nginx.conf").write_text(
            "daemon off; master_process off; pid pid; error_log nginx.log; events {} "
            f"http {{ access_log off; {paths}{defaults}\n{site} }}")
        self.process = subprocess.Popen(["/usr/sbin/nginx", "-p", folder, "-c", "nginx.conf"])

    def is_listening(self):
        with contextlib.suppress(ConnectionError), self.connect():
            return True


def test_nginx_waits_for_a_long_batch(tmp_path):
    """A short default stands for nginx's own 60 seconds."""
    with Slow(0.5) as slow:
        nginx = Nginx(tmp_path, "proxy_read_timeout 100ms;", primary=slow, replica1=slow, replica2=slow)
        try:
            eventually(nginx.is_listening)
            nginx.post("/evaluate", {}).error(404, None, "nothing is here")
        finally:
            nginx.kill()


def test_no_evaluation_fails_behind_nginx_as_a_replica_and_then_the_primary_die(start, tmp_path):
    primary, over, counts = start(), threading.Event(), [0] * 4
    first, second = follow(start, primary), follow(start, primary)
    nginx = Nginx(tmp_path, primary=primary, replica1=first, replica2=second)

    def evaluate(client):
        while not over.is_set():
            assert nginx.evaluate("a", [0.5] * 10 ** (client % 3))["values"][-1] == [7]
            counts[client] += 1

    def let_run(clients):
        before = list(counts)
        eventually(lambda: any(client.done() for client in clients)
                   or all(now > then + 200 for now, then in zip(counts, before)), 120)

    with concurrent.futures.ThreadPoolExecutor(len(counts)) as pool:
        try:
            eventually(nginx.is_listening)
            nginx.fit(**constant("a", 7))
            clients = [pool.submit(evaluate, client) for client in range(len(counts))]
            let_run(clients)
            assert first.metric("cache_hits_total") > 100 and second.metric("cache_hits_total") > 100
            for victim in first, primary:
                victim.kill()
                let_run(clients)
            over.set()
            for client in clients:
                client.result()
        finally:
            over.set()
            nginx.kill()
    assert min(counts) > 600
