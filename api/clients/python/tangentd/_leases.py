"""The points that one worker holds. Leases are short and renewed, so those of a worker that dies soon go to others."""
from __future__ import annotations

import contextlib
import os
import re
import socket
import threading
from typing import Any, Hashable

import numpy as np

from ._arrays import Array, Nested, flatten, shape_of, to_npy
from ._errors import TangentdError
from ._transport import NPY, Transport, path_of

ENDED = ("done", "failed", "cancelled")
_REFUSALS_OF_VALUES = (409, 413, 422)
_LONGEST_NAME = 128  # The daemon's limit.


class Leases:
    """Within `with`, a thread renews the leases. On the way out, the points without a result are given back."""

    def __init__(self, transport: Transport, job: str, seconds: float, worker: str | None = None) -> None:
        self._transport, self._job, self._seconds = transport, job, seconds
        self._worker = re.sub("[^ -~]", "?", worker or f"{socket.gethostname()}:{os.getpid()}")[:_LONGEST_NAME].strip()
        self._points: dict[int, Array] = {}
        self._accepted_shapes: set[Hashable] = set()
        self._lock = threading.Lock()
        self._closing = threading.Event()
        self._renewer = threading.Thread(target=self._keep_renewing, name="tangentd-leases", daemon=True)
        self.has_ended = False

    def __enter__(self) -> Leases:
        self._renewer.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._closing.set()
        self._renewer.join()
        self._renew(0)

    def _renew(self, seconds: float) -> None:
        # The lock spans the request: a renewal that overtook a failed run's report would keep its point from others.
        with self._lock, contextlib.suppress(TangentdError):
            if self._points:
                self._transport.call("POST", path_of("jobs", self._job, "claim"),
                                     {"count": 0, "lease": seconds, "renew": list(self._points)}, retry=False,
                                     worker=self._worker)

    def _keep_renewing(self) -> None:
        while not self._closing.wait(self._seconds / 3):
            self._renew(self._seconds)

    def claim(self, count: int, wait: float) -> dict[int, Array]:
        """New points by their ids. Each is the caller's own copy."""
        reply = self._transport.call("POST", path_of("jobs", self._job, "claim", wait=wait),
                                     {"count": count, "lease": self._seconds}, patient=True, worker=self._worker)
        self.has_ended = reply["state"] in ENDED
        with self._lock:
            # After an outage, a lease of our own may have lapsed and come back.
            new = {run: np.array(x, dtype=np.float64)
                   for run, x in zip(reply["ids"], reply["points"]) if run not in self._points}
            self._points.update(new)
        return {run: x.copy() for run, x in new.items()}

    def _send(self, results: dict[int, Nested | None]) -> dict[str, Any]:
        """A .npy table is faster, but flat. So a shape travels as JSON until the daemon has accepted it."""
        path = path_of("jobs", self._job, "samples")
        values = [value for value in results.values() if value is not None]
        shapes = {shape_of(value) for value in values}
        if len(values) == len(results) and len(shapes) == 1 and shapes <= self._accepted_shapes:
            table = np.column_stack([list(results), np.array([flatten(value) for value in values])])
            return self._transport.send("POST", path, to_npy(table), content_type=NPY, patient=True).json()
        job = self._transport.call("POST", path, {"ids": list(results), "values": list(results.values())}, patient=True)
        self._accepted_shapes |= shapes
        return job

    def _send_held(self, results: dict[int, Nested | None]) -> dict[str, Any]:
        """The points are not renewed meanwhile. Unless their results are stored, they are held again."""
        with self._lock:
            points = {run: self._points.pop(run) for run in results}
        try:
            return self._send(results)
        except BaseException:
            with self._lock:
                self._points.update(points)
            raise

    def _send_singly(self, results: dict[int, Nested | None]) -> None:
        """The daemon stores all or nothing, and one bad value must not cost the runs beside it."""
        refusals = []
        for run, value in results.items():
            self._accepted_shapes.clear()  # Only JSON can mix the full form of one part with the short form of another.
            try:
                self._send_held({run: value})
            except TangentdError as refusal:
                if refusal.status not in _REFUSALS_OF_VALUES:
                    raise
                if refusal.status == 409:  # Another worker was first, and got other last digits.
                    with self._lock:
                        del self._points[run]
                else:
                    refusal.message += f" (returned for the point {self._points[run].tolist()})"
                    refusals.append(refusal)
        if refusals:
            raise refusals[0]

    def post(self, results: dict[int, Nested | None]) -> dict[str, Any] | None:
        """Stores values, with None for a failed run. Returns the job, if the daemon took them all at once."""
        try:
            return self._send_held(results)
        except TangentdError as refusal:
            if refusal.status not in _REFUSALS_OF_VALUES:
                raise
        self._send_singly(results)
        return None
