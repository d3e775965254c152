"""The request and the reply of POST /statistics, in Python's own types."""
from __future__ import annotations

import datetime
from typing import Any, Mapping

import numpy as np

from ._arrays import Layout, flatten, nested
from ._errors import warn
from ._names import row_names


def distributions_json(given: Any) -> Any:
    """Whatever has names goes by them: a Series, a data frame's columns, a named tuple or a structured row."""
    given = given._asdict() if hasattr(given, "_asdict") else given
    names = [] if isinstance(given, (list, tuple)) else row_names(given)
    return _with_iso_dates({name: given[name] for name in names} if names else given)


def _with_iso_dates(item: Any) -> Any:
    """So that the daemon can refuse a date for an input that is no time."""
    if isinstance(item, Mapping) or (hasattr(item, "keys") and all(isinstance(key, str) for key in item.keys())):
        return {str(key): _with_iso_dates(part) for key, part in item.items()}
    if isinstance(item, (list, tuple)) or getattr(item, "ndim", 0) > 0:
        return [_with_iso_dates(part) for part in item]
    if isinstance(item, datetime.timedelta):
        return item.total_seconds()
    if isinstance(item, np.timedelta64):
        return item / np.timedelta64(1, "s")
    if isinstance(item, np.datetime64):
        return str(item.astype("datetime64[us]"))
    return item.isoformat() if isinstance(item, datetime.date) else item


def with_arrays(reply: dict[str, Any], manifold: Mapping[str, Any], part: Any) -> dict[str, Any]:
    """A figure that the daemon cannot give is NaN."""
    for index in np.ravel([] if part is None else part):
        manifold = manifold["factors"][int(index)] if "factors" in manifold else manifold
    for figures in reply, reply["sampling_error"]:
        figures.update({key: np.array(figures[key], dtype=np.float64) for key in ("first_order", "total")})
        figures.update({key: np.nan for key, figure in figures.items() if figure is None})
    for warning in reply["warnings"]:
        warn(f"{reply['surrogate']}: {warning}")
    return {**reply, "mean": Layout.of(manifold, reply["mean"]).fold(flatten(nested(reply["mean"])))}
