"""Remembers which job a call of `fit` started, so that the same call finds it after an interruption."""
from __future__ import annotations

import contextlib
import hashlib
import os
import pathlib
from typing import Any, Mapping

from ._arrays import to_json


class Bookmark:
    """A small file, named after the daemon and the whole request. Where it cannot be written, a fit starts afresh."""

    def __init__(self, home: str, spec: Mapping[str, Any]) -> None:
        state = os.environ.get("XDG_STATE_HOME") or os.path.expanduser("~/.local/state")
        self._path = pathlib.Path(state, "tangentd", hashlib.sha256(to_json([home, sorted(spec.items())])).hexdigest())

    def read(self) -> str | None:
        with contextlib.suppress(OSError):
            return self._path.read_text()
        return None

    def write(self, job: str) -> None:
        with contextlib.suppress(OSError):
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._path.write_text(job)

    def remove(self) -> None:
        with contextlib.suppress(OSError):
            self._path.unlink()
