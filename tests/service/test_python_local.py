"""The private daemon: who can reach it, and that it never outlives its owner."""
import concurrent.futures
import gc
import os
import pathlib
import pickle
import signal
import stat
import subprocess
import sys
import tempfile

import numpy as np
import pytest

import tangentd
from tangentd import FitWarning, TangentdError, Unreachable
from tests.service.daemon import ROOT, eventually

pytestmark = [pytest.mark.outside, pytest.mark.usefixtures("native")]

ARC = {"manifold": "sphere(1)", "domain": [(0, 1)], "tolerance": 1e-8}


def arc(x):
    return [np.cos(x[0] ** 2), np.sin(x[0] ** 2)]


def folder_of(url):
    return pathlib.Path(url.removeprefix("unix:")).parent


def processes_of(url):
    """Those whose command line names the socket: the keeper first, and the daemon."""
    found = {}
    for entry in pathlib.Path("/proc").glob("[0-9]*"):
        try:
            words = (entry / "cmdline").read_bytes().split(b"\0")
        except OSError:
            continue
        if f"--listen={url}".encode() in words:
            found[int(entry.name)] = words[0] != b"/bin/sh"
    return sorted(found, key=found.get)


def is_gone(url):
    return not processes_of(url) and not folder_of(url).exists()


def test_it_fits_and_is_gone_after_the_block():
    with pytest.raises(ZeroDivisionError), tangentd.local() as client:
        s = client.fit("arc", arc, **ARC)
        kept = s.offline()
        assert len(processes_of(client.url)) == 2 and pickle.loads(pickle.dumps(client)).surrogates()[0].name == "arc"
        1 / 0
    assert is_gone(client.url) and np.allclose(kept(0.5), arc([0.5]), rtol=0, atol=1e-8)
    with pytest.raises(Unreachable, match=r"has ended.*s\.offline\(\)"):
        s(0.5)
    client.close()


def test_it_is_private_whatever_the_environment_says(monkeypatch, tmp_path):
    for key, value in {"LISTEN": "127.0.0.1:0", "DB": f"{tmp_path}/other.db", "TOKEN": "t", "EXAMPLES": "1"}.items():
        monkeypatch.setenv(f"TANGENTD_{key}", value)
    with tangentd.local() as client:
        assert stat.S_IMODE(folder_of(client.url).stat().st_mode) == 0o700 and client.surrogates() == []
        daemon = pathlib.Path(f"/proc/{processes_of(client.url)[1]}")
        ports = {f"socket:[{line.split()[9]}]" for line in (daemon / "net/tcp").read_text().splitlines()[1:]}
        assert not ports & {os.path.realpath(link).rpartition("/")[2] for link in (daemon / "fd").iterdir()}
    assert not (tmp_path / "other.db").exists()


def test_it_lasts_while_anything_of_it_is_held_and_outlives_the_thread_that_started_it():
    with concurrent.futures.ThreadPoolExecutor(1) as pool:
        client = pool.submit(tangentd.local).result()
    s, url = client.fit("arc", arc, **ARC), client.url
    del client
    gc.collect()
    assert s(0.5).shape == (2,)
    del s
    gc.collect()
    assert is_gone(url)


def test_a_named_database_keeps_surrogates_and_an_interrupted_fit(tmp_path, monkeypatch):
    calls = []

    def interrupted(x):
        if len(calls) == 5:
            calls.append(None)
            raise KeyboardInterrupt
        calls.append(x[0])
        return arc(x)

    monkeypatch.chdir(tmp_path)
    with pytest.raises(KeyboardInterrupt), tangentd.local("my runs.db") as client:
        client.fit("arc", interrupted, **ARC)
    with tangentd.local(tmp_path / "my runs.db") as client:
        with pytest.raises(TangentdError, match="did not start: .*in use"):
            tangentd.local("my runs.db")
        with pytest.warns(FitWarning, match="going on with the 5 samples"):
            client.fit("arc", interrupted, **ARC)
    assert len(set(calls)) == len(calls)
    with tangentd.local("my runs.db") as client:
        assert client.surrogate("arc").converged


def test_flags_and_what_it_says_of_wrong_ones(monkeypatch, tmp_path):
    deep = tmp_path / ("too long for a socket's path $HOME " * 4)
    deep.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(deep))
    with tangentd.local(max_batch=2, fit_when_idle=True, examples=False, cors=["http://a", "http://b"]) as client:
        with pytest.raises(TangentdError, match="--max-batch"):
            client.fit("arc", arc, **ARC)([0, 0.5, 1])
    assert is_gone(client.url)
    with pytest.raises(TangentdError, match="did not start: .*--wokers is not an option"):
        tangentd.local(wokers=2)
    with pytest.raises(TangentdError, match="did not start: .*absent"):
        tangentd.local(tmp_path / "absent/runs.db")
    with pytest.raises(TypeError, match="no `listen`"):
        tangentd.local(listen="127.0.0.1:0")
    monkeypatch.setenv("TANGENTD_PROGRAM", str(tmp_path / "absent"))
    with pytest.raises(TangentdError, match="TANGENTD_PROGRAM"):
        tangentd.local()
    assert not list(deep.iterdir())


def test_it_ends_though_its_keeper_was_killed():
    with tangentd.local() as client:
        os.kill(processes_of(client.url)[0], signal.SIGKILL)
    eventually(lambda: is_gone(client.url))


OWNER = """
import os, signal, sys, tangentd
client = tangentd.local()
if not (child := os.fork()):
    client.health()
    client.close()
    sys.exit()
assert os.waitpid(child, 0)[1] == 0
if not os.fork():  # It outlives the owner, until the test closes its input.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdin.read()
    os._exit(0)
try:
    print(client.url, flush=True)
    os.read(int(sys.argv[1]), 1)
except KeyboardInterrupt:
    print(client.health()["version"], flush=True)
"""


@pytest.mark.parametrize("ending", ["exit", "Ctrl-C", "kill", "kill of the group"])
def test_it_ends_with_its_owner_and_not_with_a_forked_child(ending):
    awaited, go = os.pipe()
    with subprocess.Popen([sys.executable, "-c", OWNER, str(awaited)], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                          text=True, pass_fds=[awaited], start_new_session=True,
                          preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
                          env={**os.environ, "PYTHONPATH": str(ROOT / "api/clients/python")}) as owner:
        url = owner.stdout.readline().strip()
        assert tangentd.Client(url).health() and len(processes_of(url)) == 2
        if ending == "exit":
            os.write(go, b".")
        elif ending == "kill":
            owner.kill()
        else:
            os.killpg(owner.pid, signal.SIGINT if ending == "Ctrl-C" else signal.SIGKILL)
        assert ending != "Ctrl-C" or owner.stdout.readline().strip() == tangentd.__version__
        eventually(lambda: is_gone(url))
    os.close(awaited)
    os.close(go)
