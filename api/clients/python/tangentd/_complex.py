"""Real matrices as values of complex manifolds. The daemon would read their numbers as pairs."""
from __future__ import annotations

import re
from typing import Any, Callable, Mapping

import numpy as np

from ._arrays import COMPLEX_TYPES, LISTS, to_json

_with_masks: Callable[[Any], Any] = np.ma.asarray  # NumPy has no types for it.
_COMPLEX_NAME = re.compile(rf"\b({'|'.join(COMPLEX_TYPES)}|U|SU)\b", re.IGNORECASE)


def may_be_complex(manifold: Any) -> bool:
    """From a shorthand or an object, so that other manifolds cost no request."""
    return bool(_COMPLEX_NAME.search(manifold if isinstance(manifold, str) else to_json(manifold).decode()))


def _entries(manifold: Mapping[str, Any]) -> int:
    rows: int = manifold["n"] * (2 if manifold["type"] == "compact_symplectic" else 1)
    columns: int = manifold.get("k", rows)
    return rows * columns


def _is_even(value: Any) -> bool:
    """Whether its lists make one array."""
    return not isinstance(value, LISTS) or (all(map(_is_even, value)) and len(set(map(np.shape, value))) <= 1)


def complex_value(value: Any, manifold: Mapping[str, Any]) -> Any:
    """A part with one number for each entry becomes complex. Anything else is left for the daemon to judge."""
    factors = manifold.get("factors", [])
    has_parts = isinstance(value, LISTS) or (isinstance(value, np.ndarray) and value.ndim > 0)
    if factors and has_parts and len(value) == len(factors) and any(map(_has_complex_part, factors)):
        return tuple(complex_value(part, factor) for part, factor in zip(value, factors))
    if manifold["type"] not in COMPLEX_TYPES or not _is_even(value):
        return value
    array = _with_masks(value)
    if array.dtype.kind not in "biufc" or array.size != _entries(manifold):
        return value
    return np.asarray(array.astype(np.complex128).filled(np.nan))


def _has_complex_part(manifold: Mapping[str, Any]) -> bool:
    return manifold["type"] in COMPLEX_TYPES or any(map(_has_complex_part, manifold.get("factors", [])))


def complex_values(values: Any, manifold: Mapping[str, Any]) -> Any:
    """The same for a list of values, or an array with a row for each."""
    if not _has_complex_part(manifold):
        return values
    is_stack = isinstance(values, np.ndarray) and values.ndim > 0
    if is_stack and values.dtype != object and "factors" not in manifold:
        is_real = values.dtype.kind in "biuf" and values.size == len(values) * _entries(manifold)
        return values.astype(np.complex128) if is_real else values
    return [complex_value(value, manifold) for value in values] if is_stack or isinstance(values, LISTS) else values
