"""The claim loop: takes the points that a job wants, runs the function on them, and posts the values."""
from __future__ import annotations

import concurrent.futures
import contextlib
import functools
import logging
import multiprocessing.reduction
import pickle
import time
from typing import Any, Callable

import numpy as np

from ._arrays import Array, Nested, flatten, nested
from ._leases import Leases

Function = Callable[[Array], Any]
Exceptions = tuple[type[BaseException], ...]

_log = logging.getLogger("tangentd")

# Every post waits for the daemon's disk, so quick runs travel together; a slow one is stored as soon as it ends.
_BATCH_SECONDS, _BATCH_NUMBERS, _LARGEST_BATCH = 0.5, 1 << 23, 4096
_GATHER_SECONDS, _CLAIM_SECONDS = 0.05, 0.5

# What an executor raises for a run that it could not make. The point is not at fault, whatever `catch` holds.
_EXECUTOR_FAULTS = (concurrent.futures.BrokenExecutor, concurrent.futures.CancelledError, pickle.PicklingError)


def _outcome(run: Callable[[], Any], convert: Callable[[Any], Any], catch: Exceptions,
             but: Exceptions = ()) -> Nested | None:
    """The value, or None for a failed run."""
    try:
        value = run()
    except but:
        raise
    except catch as error:
        _log.warning("a run failed: %r", error)
        return None
    copy = None if value is None else nested(convert(value))
    return copy if copy is not None and np.isfinite(flatten(copy)).all() else None


def _submit_to_dask(client: Any, f: Function, x: Array) -> concurrent.futures.Future[Any]:
    """Dask's own adapter takes a result for an exception if the worker that holds it dies as it is fetched."""
    remote = client.submit(f, x, pure=False)  # Or Dask would answer a retry from its cache.
    local: concurrent.futures.Future[Any] = concurrent.futures.Future()

    def fetch(ended: Any) -> None:
        if local.set_running_or_notify_cancel():
            try:
                local.set_result(ended.result())
            except BaseException as error:
                local.set_exception(error)

    local.add_done_callback(lambda _: remote.cancel() if local.cancelled() else None)
    remote.add_done_callback(fetch)
    return local


def _submit(executor: Any, f: Function, x: Array) -> concurrent.futures.Future[Any]:
    if hasattr(executor, "get_executor"):
        return _submit_to_dask(executor, f, x)
    future: concurrent.futures.Future[Any] = executor.submit(f, x)
    return future


class Sampler:
    """`show` is told of the job after each post, and of None after a wait in which nothing came.

    `look` is called when this worker has ended a round, and the job has gone on from there. It is given a way to make
    a run that is not for the job.
    """

    def __init__(self, leases: Leases, f: Function, catch: Exceptions, show: Callable[[dict[str, Any] | None], None],
                 convert: Callable[[Any], Any], look: Callable[[Function], None]) -> None:
        self._leases, self._f, self._catch, self._show, self._convert = leases, f, catch, show, convert
        self._look, self._has_ended_round, self._run_aside = look, False, f
        self._results: dict[int, Nested | None] = {}

    def _post(self) -> None:
        results, self._results = self._results, {}
        if results:
            job = self._leases.post(results)
            self._has_ended_round = job is not None and job["state"] == "queued" and "repeat" not in job
            self._show(job)

    def _claim(self, count: int, is_idle: bool) -> dict[int, Array]:
        points = self._leases.claim(count, wait=_CLAIM_SECONDS if is_idle else 0)
        if is_idle and not points:
            self._show(None)
        if self._has_ended_round and (points or self._leases.has_ended):
            self._has_ended_round = False
            self._look(lambda x: _outcome(functools.partial(self._run_aside, x), self._convert, ()))
        return points

    def _run_batch(self, points: dict[int, Array]) -> bool:
        """False if the results were too slow or too large to travel together."""
        due, numbers, is_light = time.monotonic() + _BATCH_SECONDS, 0, True
        for run, x in points.items():
            value = self._results[run] = _outcome(functools.partial(self._f, x), self._convert, self._catch)
            numbers += 0 if value is None else flatten(value).size
            if time.monotonic() > due or numbers > _BATCH_NUMBERS:
                self._post()
                due, numbers, is_light = time.monotonic() + _BATCH_SECONDS, 0, False
        return is_light

    def run_here(self) -> None:
        """In the calling thread. It claims about as many points as it runs in a moment, and leaves the rest."""
        count = 1
        while not self._leases.has_ended:
            points = self._claim(count, is_idle=True)
            try:
                if not self._run_batch(points):
                    count = max(count // 2, 1)
                elif len(points) == count:
                    count = min(2 * count, _LARGEST_BATCH)
            finally:
                self._post()

    def _collect(self, pending: dict[concurrent.futures.Future[Any], int]) -> None:
        """Takes every finished run before it raises the error of one."""
        errors = []
        for future in [future for future in pending if future.done()]:
            run = pending.pop(future)
            try:
                self._results[run] = _outcome(future.result, self._convert, self._catch, but=_EXECUTOR_FAULTS)
            except Exception as error:
                errors.append(error)
        self._post()
        if errors:
            raise errors[0]

    def run_on(self, executor: Any, max_pending: int) -> None:
        """On a concurrent.futures executor, or a Dask client."""
        if isinstance(executor, concurrent.futures.ProcessPoolExecutor):
            # The pool would report this as each run's own AttributeError or TypeError, which `catch` may hold.
            multiprocessing.reduction.ForkingPickler.dumps(self._f)
        self._run_aside = lambda x: _submit(executor, self._f, x).result()
        pending: dict[concurrent.futures.Future[Any], int] = {}
        try:
            while not self._leases.has_ended:
                if len(pending) < max_pending:
                    for run, x in self._claim(max_pending - len(pending), is_idle=not pending).items():
                        pending[_submit(executor, self._f, x)] = run
                if concurrent.futures.wait(pending, _CLAIM_SECONDS, concurrent.futures.FIRST_COMPLETED).done:
                    concurrent.futures.wait(pending, _GATHER_SECONDS)
                    self._collect(pending)
        except BaseException:
            with contextlib.suppress(Exception):  # The first error is the one to tell.
                self._collect(pending)
            raise
        finally:
            for future in pending:
                future.cancel()
