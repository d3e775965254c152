"""Points whose numbers have names: data frames, their rows, structured arrays, named tuples and mappings."""
from __future__ import annotations

from typing import Any, Mapping

import numpy as np

from ._arrays import as_points


def column_names(points: Any) -> list[Any]:
    """Empty if they have none."""
    if isinstance(points, Mapping):
        return list(points)
    if _is_list_of_named(points):
        return row_names(points[0])
    fields = getattr(getattr(points, "dtype", None), "names", None) or getattr(points, "_fields", None)
    return list(fields if fields else getattr(points, "columns", ()))


def row_names(row: Any) -> list[Any]:
    """One row of a data frame has only `keys`."""
    return column_names(row) or (list(row.keys()) if hasattr(row, "keys") else [])


def _is_list_of_named(points: Any) -> bool:
    is_list = isinstance(points, (list, tuple)) and not hasattr(points, "_fields")
    return is_list and len(points) > 0 and bool(row_names(points[0]))


def _columns(points: Any, names: list[Any]) -> Any:
    return np.stack(np.broadcast_arrays(*[as_points(points[name]) for name in names]), axis=-1)


def in_order(points: Any, inputs: Any) -> Any:
    """By name where they have all the inputs' names, and otherwise as they stand."""
    if _is_list_of_named(points):
        order = row_names(points[0]) if inputs is None else inputs
        return [in_order(row, order) for row in points]
    if isinstance(points, tuple) and hasattr(points, "_fields"):
        points = dict(zip(points._fields, points))
    own, names = column_names(points), row_names(points)
    inputs = [] if inputs is None else list(inputs)
    if inputs and len(set(inputs)) == len(inputs) and all(names.count(name) == 1 for name in inputs):
        return _columns(points, inputs)
    if any(name in inputs and inputs[place:place + 1] != [name] for place, name in enumerate(names)):
        raise ValueError(f"the inputs are {inputs}, and the points have {names}; give all of those names, or none")
    is_array_like = hasattr(points, "columns") or not own
    return points if is_array_like else _columns(points, own)
