"""A surrogate with no daemon behind it.

libtangent answers the same routes as a daemon, so all of Surrogate works as it stands. What is added here is speed:
points inside the domain go straight to the library's functions. Whenever one of those does not succeed, the route is
asked after all, so that the rules for `outside` and the words of every error exist only once.
"""
from __future__ import annotations

import os
import pathlib
from typing import Any, Mapping

from ._arrays import Array
from ._direct import RULES, Direct, with_shortcut
from ._errors import TangentdError
from ._opened import Opened
from ._surrogate import Outside, Result, Surrogate

# What a daemon knows of a surrogate and its file does not.
_IDENTITY = ("surrogate", "name", "version", "versions", "created")


class OfflineSurrogate(Surrogate):
    """From `tangentd.load` or `s.offline()`. Threads may share it, it survives a fork, and it pickles whole.

    It has no samples, so `bound_report` cannot tell a validation point from one that was fitted, except on a grid.
    """

    def __init__(self, file: bytes, identity: Mapping[str, Any]) -> None:
        opened, self._file = Opened(file), file
        self._identity = {key: identity[key] for key in _IDENTITY if key in identity}
        super().__init__(opened, {**self._identity, **opened.call("GET", "/surrogates/this")})
        self._subject = "this"
        self._direct = Direct(opened, len(self.domain), self._layout)
        self._kits = self._direct.kits()

    __call__ = with_shortcut(Surrogate.__call__, "value")
    jacobian = with_shortcut(Surrogate.jacobian, "jacobian")
    bound = with_shortcut(Surrogate.bound, "bound")

    def __reduce__(self) -> tuple[Any, ...]:
        return OfflineSurrogate, (self._file, self._identity)

    def _results(self, x: Any, result: Result, outside: Outside) -> Array:
        points = self._points(x)
        table = self._direct.table(points, result) if outside in RULES else None
        return super()._results(points, result, outside) if table is None else table

    def _without_samples(self) -> TangentdError:
        return TangentdError(f"{self.reference} is offline, and its file holds no samples; the daemon that fitted it "
                             "has them", "not_found")

    def samples(self, *, flat: bool = False) -> tuple[Array, Any]:
        raise self._without_samples()

    def residuals(self, **options: Any) -> dict[str, Any]:
        raise self._without_samples()

    def _exported(self) -> bytes:
        return self._file

    def offline(self) -> OfflineSurrogate:
        return self


def load(file: bytes | str | os.PathLike[str]) -> OfflineSurrogate:
    """Opens an export, given by its path or its bytes. It is named after the file, and its `version` is 0."""
    if isinstance(file, (bytes, bytearray, memoryview)):
        name, data, source = "surrogate", bytes(file), None
    else:
        name, data, source = pathlib.Path(file).stem, pathlib.Path(file).read_bytes(), os.fspath(file)
    try:
        return OfflineSurrogate(data, {"surrogate": name, "name": name, "version": 0})
    except TangentdError as refusal:
        refusal.field = source if refusal.type == "bad_file" else refusal.field
        raise
