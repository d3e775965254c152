"""All clients use the same proxy, or none. The proxy is a mock that answers by itself."""
import os
import select
import socket
import socketserver
import subprocess
import sys
import threading

import pytest

from tangentd import Client
from tests.service.daemon import ROOT, plain_environment, run_program
from tests.service.mocks import MockServer
from tests.service.node import HAS_NODE, needs_node

# Its first label is too long to be looked up, so a client that goes to it directly sends nothing anywhere.
REMOTE = "x" * 64 + ".cluster.invalid"
PYTHON = "import sys, tangentd; print(tangentd.Client(sys.argv[1]).health()['status'])"
NODE = f"""import {{ Client }} from "{(ROOT / 'api/clients/js/tangentd.js').as_uri()}";
           console.log((await new Client(process.argv[1]).health()).status);"""
CLIENTS = 3 if HAS_NODE else 2


class Proxy(MockServer):
    def answer(self, method, path, body, headers):
        self.credentials, self.body = headers["Proxy-Authorization"], body
        return 403 if method == "CONNECT" else 200, {"status": "proxied"}, {}


@pytest.fixture
def proxy():
    with Proxy() as server:
        yield server


def run(*command, **environment):
    environment = plain_environment(PYTHONPATH=os.pathsep.join(sys.path), **environment)
    return subprocess.run(command, env=environment, capture_output=True, text=True, timeout=60)


def health_by_all(url, **environment):
    results = [run_program("health", "--url", url, **environment),
               run(sys.executable, "-c", PYTHON, url, **environment)]
    if HAS_NODE:
        results.append(run("node", "--input-type=module", "-e", NODE, url, **environment))
    return [result.stdout.strip() for result in results]


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "LOCALHOST", "[::ffff:127.0.0.1]"])
def test_loopback_never_goes_through_a_proxy(daemon, proxy, host):
    named = dict.fromkeys(["http_proxy", "all_proxy", "TANGENTD_PROXY"], proxy.url)
    assert health_by_all(f"http://{host}:{daemon.port}", **named) == ["ok"] * CLIENTS and not proxy.paths


@pytest.mark.parametrize("variable", ["TANGENTD_PROXY", "http_proxy", "all_proxy", "ALL_PROXY"])
@pytest.mark.parametrize("scheme", ["http://", ""])
def test_another_host_is_reached_through_the_proxy(proxy, variable, scheme):
    named = {variable: f"{scheme}me:p%40ss@127.0.0.1:{proxy.port}", "no_proxy": "other.invalid,uster.invalid"}
    assert health_by_all(f"http://{REMOTE}/a", **named) == ["proxied"] * CLIENTS
    assert proxy.paths == [f"http://{REMOTE}/a/health"] * CLIENTS and proxy.credentials == "Basic bWU6cEBzcw=="


@pytest.mark.parametrize("variable", ["TANGENTD_PROXY", "https_proxy", "HTTPS_PROXY"])
def test_https_asks_the_proxy_for_a_tunnel(proxy, variable):
    assert health_by_all("https://daemon.invalid:8443", **{variable: proxy.url}) == [""] * CLIENTS
    assert proxy.paths == ["daemon.invalid:8443"] * CLIENTS


class Tunnel(socketserver.StreamRequestHandler):
    """Leads to the test's own daemon, whatever host is asked for."""

    def handle(self):
        while self.rfile.readline().strip():
            pass
        self.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
        with socket.create_connection(("127.0.0.1", self.server.daemon_port)) as onward:
            other = {self.request: onward, onward: self.request}
            while (ready := select.select(other, [], [], 30)[0]) and (data := ready[0].recv(65536)):
                other[ready[0]].sendall(data)


def test_tls_goes_through_the_tunnel_and_checks_the_daemons_name(start, tmp_path):
    certificate, key = str(tmp_path / "certificate.pem"), str(tmp_path / "key.pem")
    subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
                    "-subj", "/CN=test", "-addext", "subjectAltName=DNS:daemon.invalid", "-keyout", key,
                    "-out", certificate], check=True, capture_output=True)
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Tunnel) as tunnel:
        tunnel.daemon_port = start("--tls-cert", certificate, "--tls-key", key, "--token", "secret").port
        threading.Thread(target=tunnel.serve_forever, args=(0.01,), daemon=True).start()
        named = {"https_proxy": f"http://127.0.0.1:{tunnel.server_address[1]}", "TANGENTD_CA_FILE": certificate,
                 "NODE_EXTRA_CA_CERTS": certificate}
        answers = [health_by_all(f"https://{host}.invalid", **named) for host in ("daemon", "other")]
        tunnel.shutdown()
    assert answers == [["ok"] * CLIENTS, [""] * CLIENTS]


@pytest.mark.parametrize("variable, exempt", [
    ("http_proxy", {"no_proxy": "*"}), ("http_proxy", {"NO_PROXY": "a.invalid, .CLUSTER.invalid"}),
    ("all_proxy", {"no_proxy": REMOTE}), ("https_proxy", {}), ("HTTP_PROXY", {})])
def test_a_host_that_the_variables_do_not_cover_is_not_proxied(proxy, variable, exempt):
    assert health_by_all(f"http://{REMOTE}", **{variable: proxy.url}, **exempt) == [""] * CLIENTS and not proxy.paths


def test_the_named_proxy_comes_before_the_standard_variables(proxy):
    with Proxy() as other:
        assert health_by_all(f"http://{REMOTE}", TANGENTD_PROXY=proxy.url, http_proxy=other.url,
                             no_proxy="*") == ["proxied"] * CLIENTS and not other.paths
    with pytest.raises(ValueError, match="expected a proxy"):
        Client(f"http://{REMOTE}", proxy="socks5://proxy")


@needs_node
def test_javascript_sends_its_body_through_the_proxy(proxy):
    script = NODE.replace("health()).status", 'request("POST", "/bound", { json: { sigma: 1 } })).status')
    result = run("node", "--input-type=module", "-e", script, f"http://{REMOTE}", http_proxy=proxy.url)
    assert (result.stdout, proxy.body) == ("200\n", b'{"sigma":1}'), result.stderr
