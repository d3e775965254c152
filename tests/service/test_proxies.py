"""Python and the command line use the same proxy, or none. The proxy is a mock that answers by itself."""
import pytest

from tangentd import Client, Unreachable
from tests.service.daemon import run_program
from tests.service.mocks import MockServer


class Proxy(MockServer):
    def answer(self, method, path, body, headers):
        self.credentials = headers["Proxy-Authorization"]
        return 200, {"status": "proxied"}, {}


@pytest.fixture
def proxy():
    with Proxy() as server:
        yield server


def health_by_both(monkeypatch, url, **environment):
    for key, value in environment.items():
        monkeypatch.setenv(key, value)
    return Client(url).health()["status"], run_program("health", "--url", url, **environment).stdout.strip()


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost", "LOCALHOST", "[::ffff:127.0.0.1]"])
def test_loopback_never_goes_through_a_proxy(daemon, proxy, monkeypatch, host):
    named = dict.fromkeys(["http_proxy", "all_proxy", "TANGENTD_PROXY"], proxy.url)
    assert health_by_both(monkeypatch, f"http://{host}:{daemon.port}", **named) == ("ok", "ok") and not proxy.paths


def test_another_host_is_reached_through_the_proxy_that_is_named(proxy, monkeypatch):
    named = proxy.url.replace("//", "//me:p%40ss@")
    assert health_by_both(monkeypatch, "http://daemon.invalid/a", TANGENTD_PROXY=named) == ("proxied", "proxied")
    assert proxy.paths == ["http://daemon.invalid/a/health"] * 2 and proxy.credentials == "Basic bWU6cEBzcw=="
    with pytest.raises(Unreachable, match="Tunnel connection failed: 501"):  # The mock knows no CONNECT.
        Client("https://daemon.invalid").health()
    with pytest.raises(ValueError, match="expected a proxy"):
        Client("http://daemon.invalid", proxy="socks5://proxy")
