"""NumPy arrays to and from the wire: .npy, flat values, and the nested shape of each manifold."""
from __future__ import annotations

import collections
import io
import json
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Callable, Hashable, Iterator, Mapping, Union

import numpy as np

if TYPE_CHECKING:  # NumPy 1.19 has no numpy.typing.
    from numpy.typing import NDArray
    Array = NDArray[np.float64]
else:
    Array = np.ndarray
Nested = Union[Array, list["Nested"]]

LISTS = (list, tuple, collections.deque)
COMPLEX_TYPES = ("unitary", "special_unitary", "compact_symplectic", "hpd", "complex_grassmann")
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
        return (_numbers(item) if isinstance(item, np.ma.MaskedArray) else np.asarray(item)).tolist()
    raise TypeError(f"a {type(item).__name__} cannot be sent as JSON")


def to_json(body: object) -> bytes:
    return json.dumps(body, default=_plain, separators=(",", ":")).encode()


def _numbers(item: Any) -> NDArray[Any]:
    """A real or complex copy. A masked number is a missing one."""
    array = np.asarray(item)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"expected numbers, found {item!r:.80}")
    copy = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, order="C")
    if isinstance(item, np.ma.MaskedArray):
        copy[item.mask] = np.nan
    return copy


def as_points(x: Any) -> Array:
    """As np.asarray, which would drop the masks of x and of its rows."""
    if isinstance(x, LISTS) and _holds_a_mask(x):
        return np.array([as_points(row) for row in x])
    return np.asarray(_numbers(x) if isinstance(x, np.ma.MaskedArray) else x, dtype=np.float64)


def _holds_a_mask(x: Any) -> bool:
    return any(map(_holds_a_mask, x)) if isinstance(x, LISTS) else isinstance(x, np.ma.MaskedArray)


def _as_real(array: NDArray[Any], leading_axes: int) -> Array:
    """After the leading axes, a complex number gives two, and a row or a column is a flat vector."""
    leading, long_axes = array.shape[:leading_axes], tuple(n for n in array.shape[leading_axes:] if n != 1)
    width = 2 if array.dtype.kind == "c" else 1
    shape = (width * math.prod(long_axes),) if len(long_axes) < 2 else long_axes + (2,) * (width - 1)
    return array.reshape(-1).view(np.float64).reshape(leading + shape)


def _gathered(value: Any) -> Any:
    """One array where the parts make one, and otherwise a list of the parts."""
    if not isinstance(value, LISTS) or not any(isinstance(part, (*LISTS, np.ndarray)) for part in value):
        return _numbers(value)
    parts = [_gathered(part) for part in value]
    is_lone_factor = len(parts) == 1 and isinstance(parts[0], np.ndarray) and parts[0].ndim > 1
    kinds = {(part.shape, part.dtype) if isinstance(part, np.ndarray) else None for part in parts}
    return np.array(parts) if len(kinds) == 1 and None not in kinds and not is_lone_factor else parts


def _real_parts(gathered: Any) -> Nested:
    return [_real_parts(part) for part in gathered] if isinstance(gathered, list) else _as_real(gathered, 0)


def nested(value: Any) -> Nested:
    """A copy in the shape that the value has, for the daemon to check against the manifold's."""
    return _real_parts(_gathered(value))


def shape_of(value: Nested) -> Hashable:
    return tuple(shape_of(part) for part in value) if isinstance(value, list) else value.shape


def flatten(value: Nested) -> Array:
    """Its numbers, depth first."""
    return np.concatenate([flatten(part) for part in value]) if isinstance(value, list) else value.ravel()


def nested_each(values: Any) -> Nested:
    """An array with a row for each value, or a list of them where they make none."""
    if not isinstance(values, LISTS) and np.asarray(values).dtype != object:
        return _as_real(_numbers(values), 1) if len(values) else np.empty(0)
    rows = [nested(value) for value in (values if isinstance(values, LISTS) else np.asanyarray(values))]
    sizes = [flatten(row).size for row in rows]
    for index, size in enumerate(sizes):
        if size != sizes[0]:
            raise ValueError(f"row {index} has {size} numbers, and row 0 has {sizes[0]}")
    is_even = len({shape_of(row) for row in rows}) <= 1 and not any(isinstance(row, list) for row in rows)
    return np.array(rows) if is_even else rows


def flatten_each(points: Any) -> Array:
    rows = nested_each(points)
    if isinstance(rows, list):
        return np.array([flatten(row) for row in rows])
    return rows.reshape(len(rows), -1) if len(rows) else rows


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
        return cls(np.shape(value), manifold["type"] in COMPLEX_TYPES)

    @property
    def size(self) -> int:
        return sum(part.size for part in self.parts) if self.parts else math.prod(self.shape)

    def _pieces(self, flat: Array) -> Iterator[tuple[Layout, Array]]:
        return zip(self.parts, np.split(flat, np.cumsum([part.size for part in self.parts[:-1]], dtype=int), axis=-1))

    def fold(self, flat: Array) -> Any:
        """Folds the last axis, and keeps those before it."""
        if self.parts:
            return tuple(part.fold(piece) for part, piece in self._pieces(flat))
        array = flat.reshape(flat.shape[:-1] + self.shape)
        return np.ascontiguousarray(array).view(np.complex128)[..., 0] if self.is_complex else array[()]

    def unfold(self, folded: Any) -> Array | None:
        """Undoes `fold`, and takes flat values too. None for any other form; parts must come as a tuple."""
        if self.parts and isinstance(folded, tuple) and len(folded) == len(self.parts):
            pieces = [piece for part, given in zip(self.parts, folded) if (piece := part.unfold(given)) is not None]
            if len(pieces) == len(folded) and len({piece.shape[:-1] for piece in pieces}) == 1:
                return np.concatenate(pieces, axis=-1)
        array = None if getattr(folded, "dtype", None) == object else _gathered(folded)
        if not isinstance(array, np.ndarray):
            return None
        if array.dtype.kind == "c":
            array = np.stack([array.real, array.imag], axis=-1)
        elif self.parts or array.shape[array.ndim - len(self.shape):] != self.shape:
            return array if array.shape[-1:] == (self.size,) else None
        leading = array.shape[:array.ndim - len(self.shape)]
        return array.reshape(leading + (self.size,)) if not self.parts and leading + self.shape == array.shape else None

    def copier(self, flat: Array) -> Callable[[], Any]:
        """A quick function that gives a folded copy of whatever `flat` holds when it is called."""
        if self.parts:
            copiers = [part.copier(piece) for part, piece in self._pieces(flat)]
            return lambda: tuple([copy() for copy in copiers])
        folded = self.fold(flat)
        if isinstance(folded, np.ndarray) and np.may_share_memory(folded, flat):
            return folded.copy
        return lambda: self.fold(flat)  # Folding it makes a copy.
