"""Past a limit the refusal names it, and the daemon goes on."""
import concurrent.futures
import contextlib
import re
import resource
import socket
import ssl
import struct
import subprocess

import numpy as np
import pytest

from tests.service.daemon import NPY, ROOT, dumps, eventually, npy, read_reply, run_program
from tests.service.lines import constant, level_of, noise, sampled

CAPPED = ["prlimit", f"--as={1 << 30}"]


def head(path, size, *lines):
    return "\r\n".join([f"POST {path} HTTP/1.1", "Host: localhost", f"Content-Length: {size}", *lines, "", ""]).encode()


def is_closed(connection):
    connection.setblocking(False)
    try:
        return not connection.recv(1 << 20)
    except BlockingIOError:
        return False
    except ConnectionError:
        return True


def claimed_npy(shape):
    header = f"{{'descr': '<f8', 'fortran_order': False, 'shape': {shape}, }}\n".encode()
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(header)) + header + bytes(64)


def test_the_docs_list_every_flag():
    flags = set(re.findall(r"^  (--[a-z-]+)", run_program("serve", "--help").stdout, re.M))
    assert len(flags) > 30
    assert flags == set(re.findall(r"^\| `(--[a-z-]+)", (ROOT / "docs/limits.md").read_text(), re.M))


def test_each_size_limit_takes_its_value_and_refuses_one_more(start):
    daemon = start("--max-body", "100K", "--max-nesting", 6, "--max-batch", 50, "--max-reply", "8K",
                   "--max-manifold", 100, environment={"TANGENTD_MAX_SAMPLES": "400"})
    daemon.fit(**constant("narrow", 1))
    daemon.fit(**constant("wide", 1, size=64))

    def padded(size):
        return daemon.post("/evaluate", dumps({"surrogate": "narrow", "x": 0}).ljust(size))

    def nested(depth):
        return daemon.post("/fit", dumps(constant("a", 1))[:-1] + b',"metadata":' + b'{"a":' * (depth - 1) + b"1"
                           + b"}" * depth)

    def batch(count):
        return daemon.post("/evaluate", {"surrogate": "narrow", "points": [0] * count})

    def reply(count):
        return daemon.post("/evaluate", {"surrogate": "wide", "points": [0] * count}, {"Accept": NPY})

    def manifold(size):
        return daemon.post("/fit", constant("a", 1, size))

    def grid(nodes):
        return daemon.post("/fit", sampled("a", nodes=[nodes, 1]))

    def data(count):
        return daemon.post("/fit", {"name": "a", "manifold": "euclidean(1)", "points": np.arange(count),
                                    "values": np.arange(count)})

    def budget(count):
        return daemon.post("/fit", sampled("a", tolerance=1e-3, max_samples=count))

    for send, most, flag in [(padded, 102400, "--max-body"), (nested, 6, "--max-nesting"), (batch, 50, "--max-batch"),
                             (reply, 16, "--max-reply"), (manifold, 100, "--max-manifold"),
                             (grid, 400, "--max-samples"), (data, 400, "--max-samples"),
                             (budget, 400, "--max-samples")]:
        assert send(most).status in (200, 202), send
        send(most + 1).error(413, None, flag)


def test_the_body_limit_holds_however_the_body_comes(start):
    daemon = start("--max-body", "100K")
    with daemon.connect(head("/fit", 1 << 50)) as announced:
        read_reply(announced).error(413, None, "--max-body")
    with daemon.connect(head("/fit", 200000, "Expect: 100-continue")) as asking:
        read_reply(asking).error(413, None, "--max-body")
    chunks = b"10000\r\n" + bytes(0x10000) + b"\r\n"
    with daemon.connect(head("/fit", 2, "Transfer-Encoding: chunked") + 3 * chunks + b"0\r\n\r\n") as chunked:
        read_reply(chunked).error(413, None, "--max-body")
    daemon.upload({}, values=bytes(200000)).error(413, None, "--max-body")
    assert daemon.metric("body_bytes") == 0


def send_zeros(connection, megabytes, frame=b"%s"):
    """To the end before anything is read, as Python's http.client does."""
    piece = frame % bytes(1 << 20)
    for _ in range(megabytes):
        connection.sendall(piece)


@pytest.mark.parametrize("is_secure", [False, True])
def test_a_large_upload_gets_its_refusal(start, tmp_path, is_secure):
    pem = tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes",
                    "-subj", "/CN=test", "-keyout", pem, "-out", pem], check=True, capture_output=True)
    daemon = start("--max-body", "1M", *(["--tls-cert", pem, "--tls-key", pem] if is_secure else []))
    plain = daemon.connect()
    with ssl.create_default_context(cafile=pem).wrap_socket(plain, server_hostname="test") if is_secure else plain as c:
        c.sendall(head("/fit", 300 << 20))
        send_zeros(c, 300)
        read_reply(c).error(413, None, "--max-body")


def test_a_large_upload_that_is_refused_midway_gets_its_refusal(start):
    daemon = start("--max-body", "300M", "--body-memory", "300M")
    with daemon.connect(head("/fit", 2, "Transfer-Encoding: chunked")) as endless:
        send_zeros(endless, 290, b"100000\r\n%s\r\n")
        eventually(lambda: daemon.metric("body_bytes") == 290 << 20)
        with daemon.connect(head("/fit", 290 << 20)) as crowded:
            send_zeros(crowded, 290)
            read_reply(crowded).error(503, None, "--body-memory")
        send_zeros(endless, 290, b"100000\r\n%s\r\n")
        endless.sendall(b"0\r\n\r\n")
        read_reply(endless).error(413, None, "--max-body")


@pytest.mark.outside
def test_absurd_requests_are_refused_under_a_memory_cap(start):
    daemon = start(prefix=CAPPED)
    daemon.fit(**constant("wide", 1, size=10000))
    before, huge = daemon.memory("VmHWM"), {"domain": [[0, 1]] * 20, "nodes": 1000}
    daemon.post("/nodes", huge).error(413, "nodes", "--max-samples")
    daemon.post("/fit", sampled("a", **huge)).error(413, "nodes", "--max-samples")
    daemon.post("/nodes", {"domain": [[0, 1]] * 4, "nodes": 1 << 16}).error(413, "nodes", "--max-samples")
    daemon.post("/nodes", {"domain": [[0, 1]] * 12, "nodes": 4}).error(413, None, "--max-reply")
    daemon.post("/evaluate", {"surrogate": "wide", "points": [0] * 100000}).error(413, None, "--max-reply")
    for n in 1 << 31, 1 << 32:
        for form in ("euclidean({n})", "sphere({n})", "spd({n})", "unitary({n})", "grassmann({n},{n})",
                     "segre({n},{n})", "fixed_rank({n},{n},2)", "product(torus({n}),quaternion)"):
            manifold = form.format(n=n)
            daemon.post("/fit", sampled("a", nodes=2, manifold=manifold)).error(413, None, "--max-manifold")
            daemon.post("/distance", {"manifold": manifold, "a": 0, "b": 0}).error(413, None, "--max-manifold")
    daemon.post("/fit", sampled("a", nodes=100, manifold="spd(1000)")).error(413, None, "--fit-memory")
    daemon.post("/fit", sampled("a", tolerance=1, manifold="spd(4000)")).error(413, None, "--fit-memory")

    million = [{}] * 1000000
    daemon.post("/fit", {**constant("a", 1), "metadata": {"a": million}}).error(413, "metadata")
    daemon.post("/evaluate", million).error(422)
    daemon.post("/evaluate", {"surrogate": "wide", "points": million}).error(422)
    daemon.post("/fit", {"name": "a", "manifold": "euclidean(100000)", "points": million, "values": million}).error(422)
    assert daemon.post("/distance", {"manifold": {"type": "product", "factors": million}}).status in (413, 422)
    daemon.post("/evaluate", b"[" * 1000000).error(413, None, "--max-nesting")

    for shape in (1 << 40, 1), (1 << 61, 8), (1 << 32, 1 << 32):
        for refusal in (daemon.post("/evaluate?surrogate=wide", claimed_npy(shape), {"Content-Type": NPY}),
                        daemon.upload({"name": "a", "manifold": "euclidean(1)", "domain": [[0, 1]], "nodes": 8},
                                      values=claimed_npy(shape))):
            assert refusal.status in (400, 413, 422) and "bytes" in refusal.json["error"]["message"], refusal.body
    daemon.put("a", struct.pack("<Q", 1 << 42) + b"{}").error(422)
    assert daemon.memory("VmHWM") - before < 100 << 20
    assert daemon.fit(example="krylov")["state"] == "done"


@pytest.mark.outside
def test_large_requests_at_once_are_answered_or_put_off_under_a_memory_cap(start):
    daemon = start(prefix=CAPPED)
    daemon.fit(**constant("wide", 1, size=1000))
    points = npy(np.zeros(7000))
    spec = {"name": "large", "manifold": "euclidean(1000000)", "domain": [[0, 1]], "nodes": 3}
    values = npy(np.ones((3, 1000000)))
    requests = [lambda: daemon.post("/evaluate?surrogate=wide", points, {"Content-Type": NPY, "Accept": NPY}).status,
                lambda: daemon.upload(spec, "/fit", values=values).status]
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        statuses = set(pool.map(lambda send: send(), 6 * requests))
    assert statuses <= {200, 202, 503} and statuses != {503}
    for job in daemon.listed("jobs"):
        job = daemon.job(job, wait=200)
        assert job["state"] == "done" or job["error"]["type"] == "out_of_memory"
    eventually(lambda: daemon.metric("body_bytes") == 0)
    assert [send() for send in requests] == [200, 202]


def test_the_queue_is_limited(start):
    daemon = start("--max-jobs", 2)
    first = daemon.post("/fit", sampled("a")).ok(202)
    daemon.post("/fit", sampled("b")).ok(202)
    full = daemon.post("/fit", sampled("c"))
    full.error(503, None, "--max-jobs")
    assert int(full.headers["Retry-After"]) > 0
    daemon.delete(f"/jobs/{first['id']}").ok()
    daemon.post("/fit", sampled("c")).ok(202)
    daemon.post(f"/jobs/{first['id']}/resume").error(503, None, "--max-jobs")


def test_bodies_in_flight_share_one_memory_limit(start):
    daemon = start("--body-memory", "1M")
    daemon.fit(**constant("a", 1))
    small = dumps({"surrogate": "a", "x": 0})
    with daemon.connect(head("/evaluate", 900000) + small.ljust(800000)):
        eventually(lambda: daemon.metric("body_bytes") == 800000)
        daemon.post("/evaluate", small.ljust(500000)).error(503, None, "--body-memory")
        daemon.post("/evaluate", small).ok()
    eventually(lambda: daemon.metric("body_bytes") == 0)
    daemon.post("/evaluate", small.ljust(500000)).ok()


def test_replies_that_no_one_reads_count_against_it(start):
    daemon = start("--body-memory", "40M")
    daemon.fit(**constant("a", 1, size=1000))
    body = dumps({"surrogate": "a", "points": [0] * 4000})
    with daemon.connect(head("/evaluate", len(body), f"Accept: {NPY}") + body):
        eventually(lambda: daemon.metric("body_bytes") > 32e6)
        daemon.post("/evaluate", body, {"Accept": NPY}).error(503, None, "--body-memory")
        assert level_of(daemon, "a") == 1
    eventually(lambda: daemon.metric("body_bytes") == 0)
    assert daemon.flat_values("a", np.zeros(6000)).nbytes > 40 << 20


@pytest.mark.parametrize("limit", [4096, 100])
def test_idle_and_trickling_connections_do_not_starve_a_client(start, limit):
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    daemon = start("--max-connections", limit)
    before = daemon.descriptors()
    openings = [b"", b"POST /evaluate HTTP/1.1\r\nX-Slow: ", head("/evaluate", 1000)]
    with contextlib.ExitStack() as stack:
        crowd = [stack.enter_context(daemon.connect(openings[index % 3])) for index in range(500)]
        eventually(lambda: sum(map(is_closed, crowd)) >= 500 - limit)
        for level in range(5):
            for connection in crowd[1::3] + crowd[2::3]:
                with contextlib.suppress(ConnectionError):
                    connection.send(b" ")
            daemon.local.connection = None
            daemon.fit(**constant("a", level))
            assert level_of(daemon, "a") == level
        assert limit < 500 or not any(map(is_closed, crowd))
    eventually(lambda: daemon.descriptors() <= before + 2)


def test_a_newcomer_is_refused_only_when_every_connection_is_being_served(start):
    daemon = start("--max-connections", 1)
    job = daemon.post("/fit", sampled("a")).ok(202)
    waiting = daemon.local.connection

    def is_refused():
        """A connection whose request is not yet in is displaced instead, and then has to ask again."""
        nonlocal waiting
        if is_closed(waiting):
            waiting.close()
            waiting = daemon.connect(asking)
            return False
        with contextlib.suppress(ConnectionError), daemon.connect(head("/nodes", 0)) as newcomer:
            reply = read_reply(newcomer)
            return reply.status == 503 and reply.error(503, None, "--max-connections")

    waiting.close()
    asking = f"GET /jobs/{job['id']}?wait=60 HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
    waiting = daemon.connect(asking)
    eventually(is_refused)
    waiting.close()


def test_a_trickling_request_is_cut_but_a_held_one_is_not(start):
    daemon = start()
    job = daemon.post("/fit", sampled("a")).ok(202)
    daemon.flags += ["--request-timeout", "1"]
    daemon.restart()

    def is_cut(connection):
        with contextlib.suppress(ConnectionError):
            connection.send(b"a")
        return is_closed(connection)

    with concurrent.futures.ThreadPoolExecutor() as pool:
        held = pool.submit(daemon.job, job, wait=2)
        with daemon.connect(b"GET /health HTTP/1.1\r\nX-Slow: ") as headers, daemon.connect(head("/fit", 9999)) as body:
            eventually(lambda: all([is_cut(headers), is_cut(body)]))
        assert held.result()["state"] == "sampling"
    assert eventually(lambda: daemon.events("connections_closed"))[0]["limit"] == "--request-timeout"


def test_broken_http_harms_no_other_client(start):
    daemon = start()
    daemon.fit(**constant("a", 1))
    form = "Content-Type: multipart/form-data; boundary=b"
    for sent in (b"\x16\x03\x01" + bytes(200), b"GET /" + b"a" * 100000, head("/fit", -1), head("/fit", 1 << 70),
                 head("/fit", 100) + b"{", head("/fit", 9, form) + b"--b\r\n\r\n\r\n", head("/fit", 99, form) + b"--b",
                 head("/fit", 0, "Transfer-Encoding: chunked") + b"ffffffffffffffff\r\n", b"GET /jobs HTTP/9\r\n\r\n"):
        with contextlib.suppress(ConnectionError), daemon.connect(sent) as connection:
            with contextlib.suppress(OSError):  # The daemon may have closed it already.
                connection.shutdown(socket.SHUT_WR)
            connection.recv(1000)
        assert level_of(daemon, "a") == 1
    assert len(daemon.listed("jobs")) == 1


def test_a_client_that_leaves_in_the_middle_of_a_request_is_forgotten(start):
    daemon = start()
    for _ in range(50):
        daemon.connect(head("/fit", 90000) + bytes(20000)).close()
    eventually(lambda: daemon.metric("connections") == 1 and daemon.metric("body_bytes") == 0)


def test_old_jobs_are_cleared_and_their_space_is_reused(start):
    daemon = start("--job-retention", 0.2)
    waiting = daemon.post("/fit", sampled("waiting")).ok(202)
    daemon.post("/fit", constant("kept", 7)).ok(202)
    values = np.repeat([np.diag([1., 1]), np.diag([1., -1])], 20000, axis=0)  # In two components, so the fit fails.
    spec = {"name": "a", "manifold": "orthogonal(2)", "domain": [[0, 1]] * 2, "nodes": 200}
    for _ in range(8):
        job = daemon.upload(spec, "/fit", values=npy(values)).ok(202)
        eventually(lambda: daemon.get(f"/jobs/{job['id']}").status == 404)
    assert [job["id"] for job in daemon.listed("jobs")] == [waiting["id"]]
    assert level_of(daemon, "kept") == 7 and daemon.get("/surrogates/kept/samples").ok()["values"] == [[7]]
    daemon.stop()
    assert len(daemon.events("fit_failed")) == 8 and daemon.db.stat().st_size < 2 * values.nbytes


def test_the_cache_keeps_to_its_memory_limit(start):
    daemon = start("--cache-memory", "1M")
    expected = {}
    for seed in range(8):
        daemon.fit(**noise(f"s{seed}", [30], 1000, seed))
        expected[f"s{seed}"] = level_of(daemon, f"s{seed}")
    for name in 2 * list(expected):
        assert level_of(daemon, name) == expected[name]
        assert 0 < daemon.metric("cache_bytes") <= 1 << 20
    assert daemon.metric("cache_evictions_total") >= 16
