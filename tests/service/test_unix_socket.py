"""Listening on a Unix socket, alone or beside a port."""
import json
import pathlib
import pickle
import subprocess
import tempfile

import pytest
from tangentd import Client, TangentdError, Unreachable

from tests.service.daemon import PROGRAM, plain_environment, run_program


@pytest.fixture
def path():
    """Short enough for a socket, which a test's own folder is not."""
    with tempfile.TemporaryDirectory() as folder:
        yield pathlib.Path(folder) / "api.sock"


def test_the_clients_reach_a_socket_beside_a_port(start, path):
    daemon, url = start("--listen", f"unix:{path}"), f"unix:{path}"
    s = Client(url).fit("square", lambda x: [x[0] ** 2], manifold="euclidean(1)", domain=[(0, 1)], nodes=3)
    assert pickle.loads(pickle.dumps(s))([0.5]) == pytest.approx([0.25])
    assert daemon.evaluate("square", [0.5])["values"] == [pytest.approx([0.25])]
    done = run_program("evaluate", "square", "0.5", "--json", "--url", url, http_proxy=daemon.url + "/no-proxy")
    assert json.loads(done.stdout)["value"] == pytest.approx([0.25])
    daemon.stop()
    assert not path.exists() and "tangentd serve" in run_program("list", "--url", url).stderr
    with pytest.raises(Unreachable, match="tangentd serve"):
        Client(url).surrogate("square")


def test_a_socket_alone_asks_for_the_token_too(tmp_path, path):
    command = [PROGRAM, "serve", "--listen", f"unix:{path}", "--db", tmp_path / "a.db", "--token", "secret"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True,
                          env=plain_environment()) as process:
        try:
            assert process.stdout.readline() == f"listening on unix:{path}\n"
            assert run_program("list", "--url", f"unix:{path}", "--token", "secret").returncode == 0
            with pytest.raises(TangentdError, match="token"):
                Client(f"unix:{path}").surrogate("any")
        finally:
            process.terminate()
        assert process.wait() == 0 and process.stdout.read() == ""


def test_only_the_socket_of_a_killed_daemon_is_replaced(start, tmp_path, path):
    def refusal(taken):
        done = run_program("serve", "--listen", f"unix:{taken}", "--db", tmp_path / "other.db")
        assert done.returncode != 0
        return done.stderr

    daemon = start("--listen", f"unix:{path}")
    assert "another daemon" in refusal(path) and run_program("list", "--url", f"unix:{path}").returncode == 0
    daemon.kill()
    daemon.start()
    assert run_program("list", "--url", f"unix:{path}").returncode == 0
    notes = path.with_name("notes")
    notes.write_text("keep")
    assert "another file" in refusal(notes) and notes.read_text() == "keep"
    assert "107 bytes" in refusal("x" * 108)
