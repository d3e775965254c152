"""A manifold's distance, logarithm and exponential, for one value or many."""
from __future__ import annotations

import math
from typing import Any, Mapping, NamedTuple

import numpy as np

from ._arrays import LISTS, Array, Layout, Nested, as_points, flatten, from_npy, nested, nested_each, to_json, to_npy
from ._complex import complex_value, complex_values
from ._errors import warn
from ._frames import plain
from ._rotations import each_value, one_value
from ._transport import NPY, Routes, path_of


class _Operand(NamedTuple):
    """One value if it has no leading axes, and otherwise a row for each."""

    leading: tuple[int, ...]
    numbers: Nested


def _of_the_same_shape(manifold: Any) -> Any:
    """Without weights and generators, which may be too long for a URL."""
    if not isinstance(manifold, Mapping):
        return manifold
    if "generators" in manifold and len(manifold["generators"]):
        return {"type": "general_linear", "n": len(manifold["generators"][0])}
    return {key: [_of_the_same_shape(factor) for factor in item] if key == "factors" else item
            for key, item in manifold.items() if key != "weights"}


def _specimen(shape: list[Any]) -> Any:
    return [_specimen(part) for part in shape] if shape and isinstance(shape[0], list) else np.broadcast_to(0, shape)


def _broadcast(a: _Operand, b: _Operand) -> tuple[_Operand, _Operand]:
    if not a.leading or not b.leading or a.leading == b.leading:
        return a, b
    try:
        leading = np.broadcast(np.broadcast_to(0, a.leading), np.broadcast_to(0, b.leading)).shape
    except ValueError:
        raise ValueError(f"the values of a make the shape {a.leading}, and those of b {b.leading}") from None

    def repeated(each: _Operand) -> _Operand:
        rows = np.broadcast_to(np.arange(len(each.numbers)).reshape(each.leading), leading).ravel()
        return _Operand(leading, [each.numbers[row] for row in rows] if isinstance(each.numbers, list)
                        else each.numbers[rows])

    return repeated(a), repeated(b)


class Geometry:
    def __init__(self, routes: Routes, manifold: Any) -> None:
        self._routes, self.manifold = routes, manifold
        text = manifold if isinstance(manifold, str) else to_json(_of_the_same_shape(manifold)).decode()
        reply = routes.call("GET", path_of("manifolds", manifold=text))
        self._described: Mapping[str, Any] = reply["manifold"]
        sizes = reply["sizes"]
        self._layout = Layout.of(self._described, _specimen(sizes["shape"]))
        self._sizes = sizes["value"], sizes["variant"]
        self._tangent_size = sizes["tangent"]

    def _lists_values(self, given: Any) -> bool:
        """Whether its items have the numbers of whole values, in any form that the daemon takes."""
        items = given if isinstance(given, LISTS) else np.atleast_1d(given)
        if len(items) == 1:  # A product of one factor is a list too.
            is_factor = len(self._layout.parts) == 1 and not isinstance(items[0], tuple)
            return not is_factor and self._layout.unfold(items[0]) is not None
        return all(flatten(nested(complex_value(items[row], self._described))).size in self._sizes
                   for row in range(min(len(items), 2)))

    def _values(self, given: Any) -> _Operand:
        try:
            given = one_value(plain(given), lambda: self._described)
        except TypeError:  # It may be a list of rotations.
            given = each_value(given, lambda: self._described)
        flat = self._layout.unfold(given)
        if flat is not None and flat.ndim > 1:
            return _Operand(flat.shape[:-1], flat.reshape(-1, self._layout.size))
        if flat is None and self._lists_values(given):
            rows = nested_each(complex_values(given, self._described)) if len(given) else np.empty((0, self._sizes[0]))
            return _Operand((len(rows),), rows)
        return _Operand((), nested(complex_value(given, self._described)))

    def rows_of(self, values: Any) -> Nested:
        given = self._values(values)
        return given.numbers if given.leading else [given.numbers]

    def _ask(self, path: str, result: str, fields: dict[str, Any], **operands: tuple[str, _Operand]) -> Array:
        """Each operand comes under its name for one, with its name for many. The result is flat, or has flat rows."""
        leading, files = max((each.leading for _, each in operands.values()), key=len), {}
        for singular, (plural, each) in operands.items():
            if each.leading and isinstance(each.numbers, np.ndarray):
                files[plural] = to_npy(each.numbers)
            else:
                fields[plural if each.leading else singular] = each.numbers
        spec = {"manifold": self.manifold, **{key: item for key, item in fields.items() if item is not None}}
        if leading:
            reply = self._routes.upload(path, {"spec": to_json(spec), **files}, accept=NPY)
            table, warnings = from_npy(reply.body), reply.headers.get_all("Tangentd-Warning") or []
        else:
            answer = self._routes.call("POST", path, spec)
            table = flatten(nested(math.inf if answer[result] is None else answer[result]))
            warnings = answer["warnings"]
        for warning in warnings:
            warn(warning)
        return table.reshape(leading + table.shape[-1:])

    def _chart(self, base_point: Any, chart: str | None) -> dict[str, Any]:
        base = self._values(base_point)
        if math.prod(base.leading) != 1:
            raise ValueError(f"base_point must be one value, and these make the shape {base.leading}")
        return {"base_point": base.numbers[0] if base.leading else base.numbers, "chart": chart}

    def distance(self, a: Any, b: Any) -> Any:
        start, end = _broadcast(self._values(a), self._values(b))
        distances = self._ask("/distance", "distance", {}, a=("a_values", start), b=("b_values", end))[..., 0]
        return distances if distances.ndim else float(distances)

    def log(self, base_point: Any, value: Any, chart: str | None) -> Array:
        return self._ask("/log", "tangent", self._chart(base_point, chart), value=("values", self._values(value)))

    def exp(self, base_point: Any, tangent: Any, chart: str | None, flat: bool) -> Any:
        folded = self._layout.unfold(tangent) if self._tangent_size == self._layout.size else None
        numbers = np.atleast_1d(as_points(tangent)) if folded is None else folded
        leading = numbers.shape[:-1]
        tangents = _Operand(leading, numbers.reshape(math.prod(leading), numbers.shape[-1]) if leading else numbers)
        values = self._ask("/exp", "value", self._chart(base_point, chart), tangent=("tangents", tangents))
        return values if flat else self._layout.fold(values)
