"""libtangent's evaluating functions, called with as little Python as will do.

Workspaces wait in a list. Taking one and putting it back are atomic, so threads need no lock, and a fork finds none
held.
"""
from __future__ import annotations

import ctypes
import functools
import math
import struct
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
_are_plain_numbers = frozenset({float, int, np.float64}).issuperset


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
        self._opened, self._layout, self.shape = opened, layout, (inputs,)
        self._shapes = {"value": (layout.size,), "jacobian": (inputs, layout.size), "bound": (1,)}
        self._workspaces: list[_Workspace] = []
        self.fill, self.pack = opened.library.tangent_fill, struct.Struct(f"{inputs}d").pack
        self.places: dict[Result, list[tuple[Any, ...]]] = {result: [] for result in _RESULTS}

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
        failed = self._opened.library.tangent_answer_batch(work.address, points.size // self.shape[0],
                                                           points.ctypes.data, *rooms)
        self._workspaces.append(work)
        return None if failed or not (result == "bound" or math.isfinite(np.vdot(table, table))) else table


def with_shortcut(general: Method, result: Result) -> Method:
    """The method, with a way round it for one plain point inside the domain. Its object has a `_direct`.

    The shortcut is one function on purpose: each call within it would add a sixth to its time.
    """
    harmless = {"outside"} if result == "bound" else {"outside", "flat"}

    @functools.wraps(general)
    def method(self: Any, x: Any = None, **options: Any) -> Any:
        direct, kind = self._direct, type(x)
        if options and not (options.keys() <= harmless and options.get("outside", "error") in RULES):
            return general(self, x, **options)
        if kind is _ARRAY and x.shape == direct.shape and x.dtype is _DOUBLE:
            point = x.tobytes()
        elif (kind is list or kind is tuple) and len(x) == direct.shape[0] and _are_plain_numbers(map(type, x)):
            point = direct.pack(*x)
        elif _are_plain_numbers((kind,)) and direct.shape == (1,):
            point = direct.pack(x)
        else:
            return general(self, x, **options)
        idle = direct.places[result]
        try:
            order, folded, flat, _ = place = idle.pop()
        except IndexError:
            order, folded, flat, _ = place = direct.new_place(result)
        if direct.fill(order, point):
            idle.append(place)
            return general(self, x, **options)
        answer = flat() if options and options.get("flat") else folded()
        idle.append(place)
        return answer

    return cast(Method, method)
