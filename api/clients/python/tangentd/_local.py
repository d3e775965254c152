"""A daemon that belongs to this process, and ends with it."""
from __future__ import annotations

import contextlib
import os
import pathlib
import shutil
import signal
import subprocess
import tempfile
import weakref
from typing import Any, Mapping

from ._client import Client
from ._errors import TangentdError
from ._native import program
from ._transport import Transport

# The daemon's parent. Its input is a pipe that only Python holds, so `read` returns however Python ends. The two are
# a session of their own: `kill 0` reaches nothing else, and a Ctrl-C that is meant for a fit does not reach them.
_KEEPER = """
folder=$1 socket_folder=$2
shift 2
"$@" </dev/null &
trap : HUP INT TERM
exec >/dev/null
read -r line
trap '' TERM
kill 0
wait
rm -rf -- "$folder" "$socket_folder"
"""

_SOCKET = "api.sock"
_LONGEST_SOCKET_PATH = 107  # of Linux's sockaddr_un
_STOP_SECONDS = 15  # The daemon promises 10.
_PATIENCE = 30  # Nothing restarts this daemon, so only a 503 is worth waiting out.

_lifelines: set[int] = set()


def _drop_lifelines() -> None:
    """A forked child may use its parent's daemon, but must not keep it alive."""
    while _lifelines:
        os.close(_lifelines.pop())


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_drop_lifelines)


def _flags(options: Mapping[str, Any]) -> list[str]:
    flags = []
    for key, given in options.items():
        if key in ("listen", "follow") or "token" in key:
            raise TypeError(f"a private daemon takes no `{key}`; to share one, run `tangentd serve`")
        flag = "--" + key.replace("_", "-")
        for value in given if isinstance(given, (list, tuple)) else [given]:
            if value is not None and value is not False:
                flags.append(flag if value is True else f"{flag}={value}")
    return flags


class _Daemon:
    """Its socket lies in a folder that only this user may enter."""

    def __init__(self, db: str | None, flags: list[str]) -> None:
        command = [program(), "serve", *flags]
        self._owner = os.getpid()
        self._keeper: subprocess.Popen[bytes] | None = None
        folder = tempfile.mkdtemp(prefix="tangentd-")
        fits = len(os.fsencode(os.path.join(folder, _SOCKET))) <= _LONGEST_SOCKET_PATH
        self._folders = [folder, folder if fits else tempfile.mkdtemp(prefix="tangentd-", dir="/tmp")]
        self.url = "unix:" + os.path.join(self._folders[1], _SOCKET)
        far_end, self._lifeline = os.pipe()
        _lifelines.add(self._lifeline)
        try:
            self._start([*command, f"--listen={self.url}", f"--db={db or f'{folder}/tangentd.db'}"], far_end)
        except BaseException:
            self.stop()
            raise
        finally:
            os.close(far_end)

    def _start(self, command: list[str], far_end: int) -> None:
        # Those variables are meant for another daemon, and could give this one a port.
        environment = {key: value for key, value in os.environ.items() if not key.startswith("TANGENTD_")}
        # By this the wheel's program finds its libraries where there is no /proc, as in a chroot.
        environment["LD_ORIGIN_PATH"] = os.path.dirname(os.path.realpath(command[0]))
        log = pathlib.Path(self._folders[0], "log")
        with log.open("wb") as errors:
            keeper = self._keeper = subprocess.Popen(
                ["/bin/sh", "-c", _KEEPER, "tangentd-keeper", *self._folders, *command], stdin=far_end,
                stdout=subprocess.PIPE, stderr=errors, env=environment, start_new_session=True)
        assert keeper.stdout
        with keeper.stdout:
            if not keeper.stdout.readline().startswith(b"listening on "):
                said = [line for line in log.read_text(errors="replace").splitlines() if not line.startswith("{")]
                raise TangentdError(f"the private daemon did not start: {said[0] if said else 'it gave no reason'}",
                                    "unavailable")

    def stop(self) -> None:
        if os.getpid() != self._owner:
            return
        _lifelines.discard(self._lifeline)
        os.close(self._lifeline)
        if self._keeper:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._keeper.wait(_STOP_SECONDS)
            if self._keeper.returncode != 0:  # It hangs, or was itself killed.
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(self._keeper.pid, signal.SIGKILL)
                self._keeper.wait()
        for folder in self._folders:
            shutil.rmtree(folder, ignore_errors=True)


class _PrivateTransport(Transport):
    """The daemon lasts while a client, a job or a surrogate holds this. A pickled copy is a plain Transport."""

    advice_when_refused = ". This private daemon has ended; to keep a surrogate, take `s.offline()` before then"

    def __init__(self, daemon: _Daemon, db: str | None) -> None:
        self._stop = weakref.finalize(self, daemon.stop)
        super().__init__(daemon.url, None, None, None, _PATIENCE)
        self.home = db or self.url

    def end(self) -> None:
        super().end()
        self.patience = 0
        self._stop()


def local(db: str | os.PathLike[str] | None = None, **options: Any) -> Client:
    """Starts a private daemon and returns its client. The daemon ends with the `with` block, at `client.close()`,
    or with this process, even if that is killed.

    Without `db`, all that it holds ends with it. With a path, surrogates and runs are kept there, and a fit that was
    interrupted goes on when it is called again. `options` are flags of `tangentd serve`, as in `workers=2`.
    """
    path = None if db is None else os.path.realpath(db)
    transport = _PrivateTransport(_Daemon(path, _flags(options)), path)
    client = Client(transport.url)
    client._transport = transport
    return client
