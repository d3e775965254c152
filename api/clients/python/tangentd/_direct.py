"""libtangent's evaluating functions, called with as little Python as will do. Each gives None if it does not succeed.

Workspaces wait in a list. Taking one and putting it back are atomic, so threads need no lock, and a fork finds none
held.
"""
from __future__ import annotations

import ctypes
import math
import struct
import sys
from typing import Any, Callable, get_args

import numpy as np

from ._arrays import Array, Layout
from ._opened import Opened
from ._surrogate import Result

_FUNCTIONS = {"value": "tangent_evaluate", "jacobian": "tangent_jacobian", "bound": "tangent_bound_at"}
_DOUBLE = np.dtype(np.float64)
_PLAIN_NUMBERS = frozenset({float, int, np.float64})
# The byte of each double that has its sign and the top of its exponent. It is 0x7F or 0xFF from 2^1009 up, and for NaN.
_TOP_BYTES = slice(7 if sys.byteorder == "little" else 0, None, 8)
# Up to about this many numbers, reading those bytes is quicker than a call of NumPy.
_FEW_NUMBERS = 1000


def _argument(address: int) -> Any:
    """In the form that ctypes passes fastest."""
    return ctypes.byref(ctypes.c_char.from_address(address))


def _is_far_from_overflow(numbers: Array) -> bool:
    return math.isfinite(np.vdot(numbers, numbers))


class _Workspace:
    _address = None

    def __init__(self, opened: Opened) -> None:
        self._opened = opened  # It must be closed after this.
        self._address = opened.library.tangent_workspace_new(opened.handle)
        if not self._address:
            raise MemoryError
        self.pointer = _argument(self._address)

    def __del__(self) -> None:
        if self._address:
            self._opened.library.tangent_workspace_free(self._address)


def at_one_point(opened: Opened, result: Result, inputs: int, layout: Layout) -> Callable[[Any], Any]:
    """Its argument is a vector of doubles, a list or tuple of plain numbers, or with one input a number."""
    function, pack, shape = getattr(opened.library, _FUNCTIONS[result]), struct.Struct(f"{inputs}d").pack, (inputs,)
    room_shape = (inputs, layout.size) if result == "jacobian" else (layout.size,)
    is_few, is_bound = math.prod(room_shape) <= _FEW_NUMBERS, result == "bound"
    ndarray, are_plain = np.ndarray, _PLAIN_NUMBERS.issuperset
    idle: list[tuple[Any, ...]] = []

    def new_place() -> tuple[Any, ...]:
        work, memory = _Workspace(opened), bytearray(8 * math.prod(room_shape))
        room = np.frombuffer(memory).reshape(room_shape)
        return work.pointer, _argument(room.ctypes.data), memory, room, layout.copier(room), work

    def at(x: Any) -> Any:
        kind = type(x)
        if kind is ndarray:
            if x.shape != shape or x.dtype is not _DOUBLE:
                return None
            point = x.tobytes()
        elif kind is list or kind is tuple:
            if len(x) != inputs or not are_plain(map(type, x)):
                return None
            point = pack(*x)
        elif inputs == 1 and kind in _PLAIN_NUMBERS:
            point = pack(x)
        else:
            return None
        try:
            place = idle.pop()
        except IndexError:
            place = new_place()
        work, room_pointer, memory, room, copy, _ = place
        if function(work, point, room_pointer):
            answer = None
        elif is_few:
            top = memory[_TOP_BYTES]
            answer = copy() if (0x7F not in top and 0xFF not in top) or is_bound else None
        else:
            answer = copy() if _is_far_from_overflow(room) else None
        idle.append(place)
        return answer

    return at


def at_many_points(opened: Opened, size: int) -> Callable[[Array, Result], Array | None]:
    """Its points have the shape (..., m), and it gives a row for each."""
    idle: list[_Workspace] = []

    def at(points: Array, result: Result) -> Array | None:
        points, inputs = np.require(points, requirements=("C", "A")), points.shape[-1]
        table = np.empty(points.shape[:-1] + ({"value": size, "jacobian": inputs * size, "bound": 1}[result],))
        rooms = [table.ctypes.data if result == each else None for each in get_args(Result)]
        try:
            work = idle.pop()
        except IndexError:
            work = _Workspace(opened)
        failed = opened.library.tangent_answer_batch(work.pointer, points.size // inputs, points.ctypes.data, *rooms)
        idle.append(work)
        return table if not failed and (result == "bound" or _is_far_from_overflow(table)) else None

    return at
