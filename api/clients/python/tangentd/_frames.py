"""pandas's data frames. It is imported only to make one."""
from __future__ import annotations

import sys
from typing import Any, Mapping

import numpy as np

from ._arrays import Array

# What the daemon keeps: bytes in a name, and columns that have one.
_LONGEST_NAME, _MOST_NAMES = 255, 1000


def _is_pandas(item: Any, *classes: str) -> bool:
    module = sys.modules.get("pandas")
    return module is not None and isinstance(item, tuple(getattr(module, name) for name in classes))


def plain(item: Any) -> Any:
    """A frame or series with NaN for pandas's NA, which NumPy takes for an object."""
    if not _is_pandas(item, "DataFrame", "Series"):
        return item
    types = item.dtypes.items() if item.ndim == 2 else [(None, item.dtype)]
    nullable = {name: "float64" for name, own in types if own.kind in "biuf" and not isinstance(own, np.dtype)}
    return item.astype(nullable if item.ndim == 2 else "float64") if nullable else item


def index_of(values: Any) -> Any:
    """The points that a frame's index stands for, or None if it only counts the rows."""
    if not _is_pandas(values, "DataFrame", "Series"):
        return None
    index = values.index
    if None not in index.names:
        return index.to_frame(index=False)
    return index if index.dtype.kind in "fM" else None


def with_index(points: Any, inputs: Any) -> Any:
    """A frame with its index among its columns, if that holds an input."""
    if _is_pandas(points, "MultiIndex"):
        return points.to_frame(index=False)
    is_indexed = _is_pandas(points, "DataFrame") and any(
        name in points.index.names and name not in points.columns for name in inputs or [])
    return plain(points.reset_index() if is_indexed else points)


def names_of(item: Any) -> list[str] | None:
    """Those of a table's columns of real numbers or times, where the daemon can keep them."""
    if _is_pandas(item, "Series", "Index"):
        names, is_plain = [item.name], item.dtype.kind in "biufM"
    else:
        names = list(getattr(item, "columns", ()))
        is_plain = 0 < len(names) <= _MOST_NAMES and np.asarray(item[:1]).dtype.kind in "biuf"
    names = ["/".join(filter(None, map(str, name))) if isinstance(name, tuple) else name for name in names]
    are_kept = all(isinstance(name, str) and len(name.encode()) <= _LONGEST_NAME for name in names)
    return names if is_plain and are_kept else None


def _named(names: Any, prefix: str, count: int) -> list[str]:
    return [name or f"{prefix}{i}" for i, name in enumerate(names or [None] * count)]


def input_names(info: Mapping[str, Any]) -> list[str]:
    return _named(info.get("inputs") or info.get("column_names", {}).get("points"), "x", len(info["domain"]))


def value_names(info: Mapping[str, Any]) -> list[str]:
    return _named(info.get("column_names", {}).get("values"), "value", info["value_size"])


def _as_dates(seconds: Array) -> Any:
    """To the microsecond, which is about what a double holds of a date."""
    import pandas

    whole = np.floor(seconds)
    ticks = whole.astype(np.int64) * 10**6 + np.round((seconds - whole) * 1e6).astype(np.int64)
    return pandas.DatetimeIndex(ticks.astype("datetime64[us]")).tz_localize("UTC")


def as_frame(info: Mapping[str, Any], x: Any, points: Array, values: Array) -> Any:
    """A row for each point. The index is that of x if it has one, and otherwise the points."""
    import pandas

    if _is_pandas(x, "Index") and len(x) == len(values):
        index = x
    elif _is_pandas(x, "DataFrame", "Series") and len(x) == len(values):
        index = x.index
    else:
        inputs = input_names(info)
        times = info.get("times", [False] * len(inputs))
        levels = [_as_dates(column) if is_time else column for column, is_time in zip(points.T, times)]
        index = (pandas.MultiIndex.from_arrays(levels, names=inputs) if len(levels) > 1
                 else pandas.Index(levels[0], name=inputs[0]))
    return pandas.DataFrame(values, index=index, columns=value_names(info))
