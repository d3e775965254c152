"""Dates among points, as the Unix seconds that the daemon holds. One without a zone is in UTC."""
from __future__ import annotations

import collections
import datetime
import re
from typing import Any, Callable, Mapping

import numpy as np

from ._arrays import Array, as_points
from ._names import column_names, in_order

_ISO_DATE = re.compile(r"\d{4}-\d\d-\d\d")
_SECOND = np.timedelta64(1, "s")


def _is_time(item: Any) -> bool:
    """A date, or an array of NumPy's or pandas's own."""
    if isinstance(item, str):
        return bool(_ISO_DATE.match(item))
    return isinstance(item, datetime.date) or getattr(getattr(item, "dtype", None), "kind", None) == "M"


def _parsed(text: str) -> Any:
    """Before 3.11, Python reads no Z, and only 3 or 6 digits of a fraction. A label may merely start as a date."""
    padded = re.sub(r"\.(\d+)", lambda digits: "." + digits[1][:6].ljust(6, "0"), text.replace("Z", "+00:00"))
    try:
        return datetime.datetime.fromisoformat(padded)
    except ValueError:
        return None


def _seconds(item: Any) -> Any:
    if isinstance(item, str):
        return item if (parsed := _parsed(item)) is None else _seconds(parsed)
    if hasattr(item, "to_datetime64"):
        item = item.to_datetime64()
    elif isinstance(item, datetime.datetime) and item.utcoffset() is not None:
        item = item.astimezone(datetime.timezone.utc).replace(tzinfo=None)
    is_zoned = getattr(getattr(item, "dtype", None), "tz", None) is not None
    times = np.asarray(item, dtype="datetime64[ns]" if is_zoned else "datetime64")
    whole = times.astype("datetime64[s]")  # Apart, so that they round as the daemon's reading of a file does.
    seconds = (whole - np.datetime64(0, "s")) / _SECOND + (times - whole) / _SECOND
    return np.where(item.mask, np.nan, seconds) if isinstance(item, np.ma.MaskedArray) else seconds


def _parts(item: Any) -> Mapping[Any, Any] | list[Any] | None:
    """What lies within it, if a date may."""
    if isinstance(item, (list, collections.deque)) or type(item) is tuple:
        return list(item)
    if isinstance(item, tuple) and hasattr(item, "_fields"):
        return dict(zip(item._fields, item))
    if names := column_names(item):
        return {name: item[name] for name in names} if len(set(names)) == len(names) else None
    if getattr(getattr(item, "dtype", None), "kind", None) not in ("O", "U") or np.ndim(item) == 0:
        return None
    is_row = hasattr(item, "keys") and all(isinstance(key, str) for key in item.keys())
    return dict(item.items()) if is_row else list(item)


def _holds_times(item: Any) -> bool:
    if isinstance(item, (float, int)):
        return False
    parts = _parts(item)
    if parts is None:
        return _is_time(item)
    return any(map(_holds_times, parts.values() if isinstance(parts, Mapping) else parts))


def _mapped(item: Any, convert: Callable[[Any], Any]) -> Any:
    parts = _parts(item)
    if isinstance(parts, Mapping):
        return {name: _mapped(part, convert) for name, part in parts.items()}
    return convert(item) if parts is None else [_mapped(part, convert) for part in parts]


def _apart(x: Any) -> tuple[Any, Any]:
    """x with seconds for its dates, and x with 1 for those and 0 for the rest."""
    return (_mapped(x, lambda item: _seconds(item) if _is_time(item) else item),
            _mapped(x, lambda item: np.full(np.shape(item), float(_is_time(item)))))


def ordered(points: Any, inputs: Any) -> tuple[Any, Array | None]:
    """As in_order, with seconds for dates; and if there are any, an array of that shape with 1 in their places."""
    if not _holds_times(points):
        return in_order(points, inputs), None
    numbers, marks = (in_order(each, inputs) for each in _apart(points))
    marks = as_points(marks)
    return as_points(numbers), marks if marks.any() else None


def undated_domain(domain: Any) -> tuple[Any, list[bool] | None]:
    """With seconds for its dates; and if there are any, which inputs have them."""
    if not _holds_times(domain):
        return domain, None
    numbers, marks = _apart(domain)
    return as_points(numbers), as_points(marks).reshape(-1, 2).any(axis=1).tolist()
