"""Tokens, TLS, and what a page from another origin may do."""
import http.client
import json
import re
import ssl
import subprocess

import pytest

from tests.service.daemon import ROOT, run_program

WRITE, READ = "write-5f1c0a", "read-77b2e9"
FIT = {"name": "line", "manifold": "euclidean(1)", "domain": [[0, 1]], "nodes": 2, "values": [1, 2]}
EVALUATE = "/evaluate?surrogate=line&x=0.5"
OPEN = {"/health", "/ready", "/openapi.json", "/", "/dashboard/x"}
WRITES = {("POST", "/fit"), ("DELETE", "/jobs/x"), ("POST", "/jobs/x/resume"), ("POST", "/jobs/x/claim"),
          ("POST", "/jobs/x/samples"), ("PUT", "/surrogates/x"), ("DELETE", "/surrogates/x")}
# From the daemon's own table, so that a new route cannot be missed.
ROUTES = [(method, re.sub(r"\*+", "x", path))
          for method, path in re.findall(r'\{"([A-Z]+)", "(/[^"]*)"', (ROOT / "server/handlers/routes.c").read_text())]


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


def refusals(daemon, headers):
    statuses = {route: daemon.request(*route, None, headers).status for route in ROUTES}
    return {route: status for route, status in statuses.items() if status in (401, 403)}


def test_each_token_opens_its_own_routes(start):
    daemon = start("--token", WRITE, "--read-token", READ)
    assert len(ROUTES) > 30
    assert refusals(daemon, {}) == {route: 401 for route in ROUTES if route[1] not in OPEN}
    assert refusals(daemon, bearer(READ)) == dict.fromkeys(WRITES, 403)
    assert refusals(daemon, bearer(WRITE)) == {}
    assert daemon.get("/jobs").headers["WWW-Authenticate"] == "Bearer"


def test_public_read_opens_reads_only(start):
    assert refusals(start("--token", WRITE, "--public-read"), {}) == dict.fromkeys(WRITES, 401)


def test_a_token_must_match_in_full(start):
    daemon = start("--token", WRITE)
    for wrong in WRITE[:-1], WRITE + WRITE, WRITE + "x", WRITE.upper(), "x" + WRITE[1:], "":
        daemon.request("GET", "/jobs", None, bearer(wrong)).error(401)
    daemon.get("/jobs", Authorization=WRITE).error(401, None, "Bearer")
    daemon.get("/jobs", Authorization=f"bearer  {WRITE}").ok()


def test_tokens_come_from_files_and_never_reach_the_log(start, tmp_path):
    (tmp_path / "write").write_text(f"\ufeff{WRITE} \r\n")
    (tmp_path / "read").write_text(f"{READ}\n")
    daemon = start("--token-file", tmp_path / "write", environment={"TANGENTD_READ_TOKEN_FILE": str(tmp_path / "read")})
    daemon.post("/fit?wait=60", FIT, bearer(WRITE)).ok()
    daemon.request("GET", EVALUATE, None, bearer(READ)).ok()
    replies = [daemon.post("/fit", FIT, bearer(READ)), daemon.get(f"/jobs?token={WRITE}"),
               daemon.request("GET", "/jobs", None, bearer(WRITE + "x")), daemon.get("/metrics", **bearer(READ))]
    assert [reply.status for reply in replies] == [403, 401, 401, 200]
    daemon.stop()
    assert len(daemon.events("request")) == 6
    written = daemon.log.read_bytes() + daemon.db.read_bytes() + b"".join(reply.body for reply in replies)
    assert WRITE.encode() not in written and READ.encode() not in written


def test_a_large_body_without_a_token_gets_its_401(start):
    start("--token", WRITE).post("/fit", bytes(20 << 20)).error(401)


@pytest.mark.parametrize("flags, words", [
    (["--listen", "0.0.0.0:0"], "--no-auth"),
    (["--listen", ":0"], "--no-auth"),
    (["--listen", "0.0.0.0:0", "--public-read"], "--no-auth"),
    (["--token", ""], "empty"),
    (["--token-file", "/dev/null"], "empty"),
    (["--token-file", "missing.txt"], "missing.txt"),
    (["--token", WRITE, "--read-token", WRITE], "differ"),
    (["--tls-cert", "/dev/null"], "go together"),
    (["--tls-cert", __file__, "--tls-key", __file__], "PEM"),
    (["--cors", "lab.example"], "https://"),
    (["--cors", "https://lab.example/page"], "https://"),
])
def test_unsafe_or_mistaken_settings_are_refused(tmp_path, flags, words):
    done = run_program("serve", "--db", tmp_path / "test.db", "--listen", "127.0.0.1:0", *flags)
    assert done.returncode in (1, 2) and words in done.stderr and not done.stdout, done.stderr
    assert WRITE not in done.stderr


@pytest.mark.parametrize("flags, status", [(["--no-auth"], 200), (["--token", WRITE], 401)])
def test_it_listens_beyond_loopback_when_told_how(start, flags, status):
    daemon = start("--listen", "0.0.0.0:0", *flags)
    assert daemon.url.startswith("http://0.0.0.0:") and daemon.get("/jobs").status == status


def test_tls_serves_clients_and_replicas_that_trust_the_certificate(start, tmp_path):
    certificate, key = tmp_path / "certificate.pem", tmp_path / "key.pem"
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", certificate],
                   check=True, capture_output=True)
    daemon = start("--tls-cert", certificate, "--tls-key", key, "--token", WRITE)
    assert daemon.url.startswith("https://")
    secure = http.client.HTTPSConnection("127.0.0.1", daemon.port, timeout=60,
                                         context=ssl.create_default_context(cafile=certificate))
    large = {**FIT, "metadata": {"padding": "x" * 300000}}
    secure.request("POST", "/fit?wait=60", json.dumps(large), bearer(WRITE))
    assert json.load(secure.getresponse())["surrogate"] == "line@1"
    secure.request("GET", "/surrogates/line", None, bearer(WRITE))
    assert json.load(secure.getresponse())["metadata"] == large["metadata"]
    with pytest.raises((OSError, http.client.HTTPException)):
        daemon.get("/health")

    following = "--follow", daemon.url, "--follow-token", WRITE
    assert start(*following, "--follow-ca", certificate).get(EVALUATE).ok()["value"] == pytest.approx([1.5])
    start(*following).get(EVALUATE).error(503)


def test_cors_is_for_the_listed_origins_only(start):
    daemon = start("--cors", "https://lab.example", "--cors", "http://localhost:3000/", "--token", WRITE)
    asking = {"Access-Control-Request-Method": "DELETE", "Access-Control-Request-Headers": "authorization"}
    for origin in "https://lab.example", "http://localhost:3000":
        preflight = daemon.request("OPTIONS", "/surrogates/line", None, {"Origin": origin, **asking})
        assert preflight.status == 204 and preflight.headers["Access-Control-Allow-Origin"] == origin
        assert "DELETE" in preflight.headers["Access-Control-Allow-Methods"]
        assert "Authorization" in preflight.headers["Access-Control-Allow-Headers"]
        refused = daemon.get("/jobs", Origin=origin)  # The page must be able to read the error too.
        assert refused.status == 401 and refused.headers["Access-Control-Allow-Origin"] == origin
        assert refused.headers["Vary"] == "Origin"
    for origin in "https://lab.example.org", "https://lab.exam", "http://lab.example", "https://lab.example:1", "null":
        preflight = daemon.request("OPTIONS", "/surrogates/line", None, {"Origin": origin, **asking})
        preflight.error(403, None, "--cors")
        for reply in preflight, daemon.get("/health", Origin=origin):
            assert "Access-Control-Allow-Origin" not in reply.headers


def test_without_a_token_other_pages_cannot_write(start):
    daemon = start("--cors", "https://lab.example", "--allow-host", "box.example")
    own = f"127.0.0.1:{daemon.port}"
    for origin in "https://other.example", "null", "http://127.0.0.1:1", f"http://{own}.other.example":
        assert refusals(daemon, {"Origin": origin, "Content-Type": "text/plain"}) == dict.fromkeys(WRITES, 403)
    assert "Access-Control-Allow-Origin" not in daemon.get("/jobs", Origin="https://other.example").headers
    for headers in ({}, {"Origin": f"http://{own}"}, {"Origin": "https://lab.example"},
                    {"Origin": "http://localhost:9", "Host": "localhost:9"},
                    {"Origin": "http://[::1]:9", "Host": "[::1]:9"},
                    {"Origin": "https://box.example", "Host": "box.example"}):
        assert refusals(daemon, headers) == {}


def test_without_a_token_a_rebound_name_gets_nothing(start):
    daemon = start()
    for host in "other.example:8080", "127.0.0.1.other.example", "localhost.other.example":
        for headers in {"Host": host}, {"Host": host, "Origin": f"http://{host}"}:
            assert refusals(daemon, headers) == {route: 403 for route in ROUTES if route[1] not in OPEN}
    daemon.get("/jobs", Host="other.example").error(403, None, "other.example", "--allow-host")


def test_a_wildcard_origin_may_read_but_not_write_without_a_token(start):
    daemon = start("--cors", "*")
    assert daemon.get("/jobs", Origin="https://other.example").headers["Access-Control-Allow-Origin"] == "*"
    assert refusals(daemon, {"Origin": "https://other.example"}) == dict.fromkeys(WRITES, 403)
