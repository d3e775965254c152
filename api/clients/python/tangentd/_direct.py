"""libtangent's evaluating functions, called with as little Python as will do.

Workspaces wait in a deque. Taking one and putting it back are atomic, so threads need no lock, and a fork finds none
held. A list would do, but it frees its memory each time that it is emptied.
"""
from __future__ import annotations

import ctypes
import functools
import math
import struct
from collections import deque
from typing import Any, Callable, TypeVar, cast, get_args

import numpy as np

from ._arrays import Array, Layout
from ._native import LibraryOrder
from ._opened import Opened
from ._surrogate import Outside, Result

Method = TypeVar("Method", bound=Callable[..., Any])

RULES = get_args(Outside)
_RESULTS = get_args(Result)
_DOUBLE, _ARRAY = np.dtype(np.float64), np.ndarray
_PLAIN_NUMBERS = frozenset({float, int, np.float64})


class _Workspace:
    address = None

    def __init__(self, opened: Opened) -> None:
        self._opened = opened  # It must be closed after this.
        self.address = opened.library.tangent_workspace_new(opened.handle)
        if not self.address:
            raise MemoryError

    def __del__(self) -> None:
        if self.address:
            self._opened.library.tangent_workspace_free(self.address)


class Direct:
    def __init__(self, opened: Opened, inputs: int, layout: Layout) -> None:
        self._opened, self._layout, self._inputs = opened, layout, inputs
        self._shapes = {"value": (layout.size,), "jacobian": (inputs, layout.size), "bound": (1,)}
        self._workspaces: deque[_Workspace] = deque()

    def kits(self) -> list[tuple[Any, ...]]:
        """For each result, all that the shortcut needs. One unpacking costs less than a look at an attribute."""
        pack = struct.Struct(f"{self._inputs}d").pack
        return [(self._inputs, pack, self._opened.library.tangent_fill, deque()) for _ in _RESULTS]

    def new_place(self, result: Result) -> tuple[Any, ...]:
        """An order for that result at one point, the functions that copy it out folded and flat, and its workspace."""
        work, room = _Workspace(self._opened), np.empty(self._shapes[result])
        order = LibraryOrder(self._opened.handle, work.address, **{str(result): room.ctypes.data})
        folded = functools.partial(room.__getitem__, 0) if result == "bound" else self._layout.copier(room)
        return ctypes.byref(order), folded, room.copy, work

    def table(self, points: Array, result: Result) -> Array | None:
        """A row for each point; None if one is outside the domain, or a result is near overflow."""
        points = points if points.flags.c_contiguous and points.flags.aligned else points.copy()
        table = np.empty(points.shape[:-1] + (math.prod(self._shapes[result]),))
        rooms = [table.ctypes.data if result == each else None for each in _RESULTS]
        try:
            work = self._workspaces.pop()
        except IndexError:
            work = _Workspace(self._opened)
        failed = self._opened.library.tangent_answer_batch(work.address, points.size // self._inputs,
                                                           points.ctypes.data, *rooms)
        self._workspaces.append(work)
        return None if failed or not (result == "bound" or math.isfinite(np.vdot(table, table))) else table


def with_shortcut(general: Method, result: Result) -> Method:
    """The method, with a way round it for one plain point inside the domain. Its object has `_direct` and `_kits`.

    The shortcut is one function on purpose: each call within it would add a sixth to its time.
    """
    harmless, index = {"outside"} if result == "bound" else {"outside", "flat"}, _RESULTS.index(result)

    @functools.wraps(general)
    def method(self: Any, x: Any = None, **options: Any) -> Any:
        if options and not (options.keys() <= harmless and options.get("outside", "error") in RULES):
            return general(self, x, **options)
        inputs, pack, fill, idle = self._kits[index]
        kind = type(x)
        try:
            # An array that was pickled has a type of its own, which is equal.
            if kind is _ARRAY and x.ndim == 1 and len(x) == inputs and (x.dtype is _DOUBLE or x.dtype == _DOUBLE):
                point = x.tobytes()
            elif (kind is list or kind is tuple) and len(x) == inputs:
                for number in x:
                    if type(number) is not float and type(number) not in _PLAIN_NUMBERS:
                        return general(self, x, **options)
                point = pack(*x)
            elif inputs == 1 and kind in _PLAIN_NUMBERS:
                point = pack(x)
            else:
                return general(self, x, **options)
        except struct.error:  # An integer that is too large for a float.
            return general(self, x, **options)
        try:
            order, folded, flat, _ = place = idle.pop()
        except IndexError:
            order, folded, flat, _ = place = self._direct.new_place(result)
        if fill(order, point):
            idle.append(place)
            return general(self, x, **options)
        answer = flat() if options and options.get("flat") else folded()
        idle.append(place)
        return answer

    return cast(Method, method)
