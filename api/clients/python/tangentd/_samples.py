"""The samples of a request, from the objects that users hold to plain numbers and what is known of them."""
from __future__ import annotations

import os
from typing import Any, Callable

import numpy as np

from ._arrays import Array, flatten_each, nested, nested_each
from ._complex import complex_value, complex_values, may_be_complex
from ._frames import index_of, names_of, plain, with_index
from ._names import column_names
from ._rotations import Manifold, each_value, one_value
from ._times import ordered, undated_domain


def points_for(x: Any, inputs: Any) -> tuple[Any, Array | None]:
    """In the order of the inputs, and 1 where they were dates."""
    return ordered(with_index(x, inputs), inputs)


def check_dates(marks: Array | None, times: list[bool], reference: str) -> None:
    if marks is not None and marks.size % len(times) == 0:
        for index in np.flatnonzero(marks.reshape(-1, len(times)).any(axis=0) & ~np.array(times)):
            raise ValueError(f"input {index} is given a date, and {reference} was not fitted to dates there; give a "
                             "number, or fit it again with `times`")


def numbers_of(values: Any, manifold: Manifold) -> Any:
    return complex_values(each_value(values, lambda: manifold), manifold)


def validation_json(validation: Any, convert: Callable[[Any], Any], convert_values: Callable[[Any], Any]) -> Any:
    """Takes the pair (points, values) beside the JSON's own form."""
    if isinstance(validation, dict):
        return {key: convert(item) if key == "points" else convert_values(item) for key, item in validation.items()}
    points, values = validation
    return {"points": flatten_each(convert(points)), "values": nested_each(convert_values(plain(values)))}


def _is_at_hand(spec: dict[str, Any], key: str) -> bool:
    return key in spec and not isinstance(spec[key], (str, os.PathLike))


def _note_times(spec: dict[str, Any], *found: Any) -> None:
    flags = [each for each in found if each is not None]
    if flags and len({len(each) for each in flags}) == 1:  # The daemon says what is wrong otherwise.
        spec.setdefault("times", np.any(flags, axis=0).tolist())


def _note_names(spec: dict[str, Any], key: str) -> None:
    """On a grid, a frame's columns may run over an input instead."""
    names = names_of(spec[key])
    if names and "points" not in spec:
        inputs = np.size(spec.get("domain", ())) // 2
        nodes = np.ravel(spec.get("nodes", 0))
        names = names if np.prod(np.tile(nodes, inputs if nodes.size == 1 else 1)) == len(spec[key]) else None
    if names:
        spec["column_names"] = {key: names, **spec.get("column_names", {})}


def prepare(spec: dict[str, Any], inherited_inputs: Callable[[], Any], manifold: Callable[[], Manifold]) -> None:
    """Named columns follow the inputs' names, or give them where there are none."""
    is_inherited = "manifold" not in spec and bool(spec.keys() & {"from", "from_job"})
    asks_if_complex = is_inherited or may_be_complex(spec.get("manifold"))

    def convert_values(values: Any) -> Any:
        return numbers_of(values, manifold()) if asks_if_complex else each_value(values, manifold)

    dated_domain = dated_points = None
    if "domain" in spec:
        spec["domain"], dated_domain = undated_domain(spec["domain"])
    if not spec.keys() & {"points", "nodes"} and (index := index_of(spec.get("values"))) is not None:
        spec["points"] = index
    inputs, names = spec.get("inputs"), column_names(with_index(spec.get("points"), None))
    if inputs is None and (names or "validation" in spec):
        inputs = inherited_inputs()
    if inputs is None and names and all(isinstance(name, str) for name in names):
        inputs = spec["inputs"] = names
    if _is_at_hand(spec, "points"):
        if not names:
            _note_names(spec, "points")
        spec["points"], marks = points_for(spec["points"], inputs if names else None)
        dated_points = None if marks is None else marks.reshape(len(marks), -1).any(axis=0)
    if _is_at_hand(spec, "values"):
        spec["values"] = plain(spec["values"])
        _note_names(spec, "values")
        spec["values"] = convert_values(spec["values"])
    if "base_point" in spec:
        spec["base_point"] = one_value(spec["base_point"], manifold)
        if asks_if_complex and not isinstance(spec["base_point"], str):
            spec["base_point"] = nested(complex_value(spec["base_point"], manifold()))
    if "validation" in spec:
        spec["validation"] = validation_json(spec["validation"], lambda x: points_for(x, inputs)[0], convert_values)
    _note_times(spec, dated_domain, dated_points)
