"""NumPy arrays to and from the wire: .npy, flat values, and the nested shape of each manifold."""
from __future__ import annotations

import io
import json
import math
from dataclasses import dataclass
from typing import Any, Mapping

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_COMPLEX_TYPES = ("unitary", "special_unitary", "compact_symplectic")
_FACTORED_TYPES = ("segre", "fixed_rank")


def to_npy(array: NDArray[Any]) -> bytes:
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue()


def from_npy(data: bytes) -> Array:
    array: Array = np.load(io.BytesIO(data), allow_pickle=False)
    return array


def _plain(item: Any) -> Any:
    if isinstance(item, complex):
        return [item.real, item.imag]
    if hasattr(item, "__array__"):
        return np.asarray(item).tolist()
    raise TypeError(f"a {type(item).__name__} cannot be sent as JSON")


def to_json(body: object) -> bytes:
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def flatten(value: Any) -> Array:
    """The numbers of a value, depth first. Its parts may differ in shape, and a complex number gives two."""
    if isinstance(value, (list, tuple)) and any(isinstance(part, (list, tuple, np.ndarray)) for part in value):
        return np.concatenate([flatten(part) for part in value])
    array = np.asarray(value)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"expected numbers, found {value!r:.80}")
    if array.dtype.kind == "c":
        return np.ascontiguousarray(array, dtype=np.complex128).ravel().view(np.float64)
    return array.astype(np.float64).ravel()


def flatten_each(values: Any) -> Array:
    """A row for each value."""
    if isinstance(values, (list, tuple)) or np.asarray(values).dtype == object:
        rows = [flatten(value) for value in values]
        for index, row in enumerate(rows):
            if row.size != rows[0].size:
                raise ValueError(f"row {index} has {row.size} numbers, and row 0 has {rows[0].size}")
        return np.array(rows)
    return flatten(values).reshape(len(values), -1) if len(values) else np.empty(0)


@dataclass(frozen=True)
class Layout:
    """How a flat value folds: into one array, or into a tuple of parts."""

    shape: tuple[int, ...] = ()
    is_complex: bool = False
    parts: tuple[Layout, ...] = ()

    @classmethod
    def of(cls, manifold: Mapping[str, Any], value: Any) -> Layout:
        """From any one value as the daemon writes it, so that the client needs no table of shapes."""
        if manifold["type"] == "product":
            return cls(parts=tuple(cls.of(factor, part) for factor, part in zip(manifold["factors"], value)))
        if manifold["type"] in _FACTORED_TYPES:
            return cls(parts=tuple(cls(np.shape(part)) for part in value))
        return cls(np.shape(value), manifold["type"] in _COMPLEX_TYPES)

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts) if self.parts else math.prod(self.shape)

    def fold(self, flat: Array) -> Any:
        """Folds the last axis, and keeps those before it."""
        if self.parts:
            pieces = np.split(flat, np.cumsum([part.size for part in self.parts[:-1]], dtype=int), axis=-1)
            return tuple(part.fold(piece) for part, piece in zip(self.parts, pieces))
        array = flat.reshape(flat.shape[:-1] + self.shape)
        return np.ascontiguousarray(array).view(np.complex128)[..., 0] if self.is_complex else array[()]
