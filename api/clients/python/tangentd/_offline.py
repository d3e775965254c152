"""A surrogate with no daemon behind it.

libtangent answers the same routes as a daemon, so all of Surrogate works as it stands. What is added here is speed:
points inside the domain go straight to the library's functions. Whenever one of those does not succeed, the route is
asked after all, so that the rules for `outside` and the words of every error exist only once.
"""
from __future__ import annotations

import os
import pathlib
from typing import Any, Mapping, get_args

from ._arrays import Array, Layout
from ._direct import at_many_points, at_one_point
from ._errors import TangentdError
from ._opened import Opened
from ._surrogate import Output, Outside, Result, Surrogate

_RULES = get_args(Outside)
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
        inputs, flat = len(self.domain), Layout((self.info["value_size"],))
        self._value_at = at_one_point(opened, "value", inputs, self._layout)
        self._flat_value_at = at_one_point(opened, "value", inputs, flat)
        self._jacobian_at = at_one_point(opened, "jacobian", inputs, self._layout)
        self._flat_jacobian_at = at_one_point(opened, "jacobian", inputs, flat)
        self._bound_at = at_one_point(opened, "bound", inputs, Layout())
        self._table_at = at_many_points(opened, flat.size)

    def __reduce__(self) -> tuple[Any, ...]:
        return OfflineSurrogate, (self._file, self._identity)

    def _results(self, x: Any, result: Result, outside: Outside) -> Array:
        points = self._points(x)
        table = self._table_at(points, result) if outside in _RULES else None
        return super()._results(points, result, outside) if table is None else table

    def __call__(self, x: Any, *, outside: Outside = "error", output: Output = "value", flat: bool = False) -> Any:
        if output == "value" and outside in _RULES:
            value = (self._flat_value_at if flat else self._value_at)(x)
            if value is not None:
                return value
        return super().__call__(x, outside=outside, output=output, flat=flat)

    def jacobian(self, x: Any, *, outside: Outside = "error", flat: bool = False) -> Any:
        jacobian = (self._flat_jacobian_at if flat else self._jacobian_at)(x) if outside in _RULES else None
        return super().jacobian(x, outside=outside, flat=flat) if jacobian is None else jacobian

    def bound(self, x: Any = None, *, outside: Outside = "error") -> Any:
        bound = self._bound_at(x) if outside in _RULES else None
        return super().bound(x, outside=outside) if bound is None else bound

    def samples(self, *, flat: bool = False) -> tuple[Array, Any]:
        raise TangentdError(f"{self.reference} is offline, and its file holds no samples; the daemon that fitted it "
                            "has them", "not_found")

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
