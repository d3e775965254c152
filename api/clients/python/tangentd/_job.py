"""A fit under way: waiting for it, and running its simulation."""
from __future__ import annotations

import contextlib
import functools
import time
from typing import Any, Callable, Iterator

from ._arrays import Array, from_npy
from ._complex import complex_value
from ._errors import JobError, TangentdError, warn
from ._leases import ENDED, Leases
from ._progress import progress_of
from ._repeat import repeat_run
from ._rotations import Manifold, one_value
from ._sampling import Exceptions, Function, Sampler
from ._surrogate import Surrogate
from ._transport import NPY, Transport, path_of

_POLL_SECONDS = 0.5


class Job:
    """`info` is the daemon's description of it, as last seen."""

    def __init__(self, transport: Transport, info: dict[str, Any]) -> None:
        self._transport, self.info = transport, info
        self.id: str = info["id"]

    def __repr__(self) -> str:
        return f"<Job {self.id} for {self.info['name']}, {self.state} with {self.info['samples']} samples>"

    @property
    def state(self) -> str:
        """sampling, queued, running, done, failed or cancelled, as last seen."""
        return str(self.info["state"])

    def refresh(self) -> Job:
        self.info = self._transport.call("GET", path_of("jobs", self.id))
        return self

    def cancel(self) -> Job:
        """It keeps its samples."""
        self.info = self._transport.call("DELETE", path_of("jobs", self.id))
        return self

    def resume(self) -> Job:
        """Takes up a job that has failed or was cancelled, with the samples that it has."""
        self.info = self._transport.call("POST", path_of("jobs", self.id, "resume"), once=True)
        return self

    def samples(self) -> tuple[Array, Array]:
        """Its points and flat values, in any state: those that it started from, and then its finished runs."""
        path = path_of("jobs", self.id, "samples")
        first = self._transport.call("GET", f"{path}?limit=1")["points"]
        table = from_npy(self._transport.send("GET", path, accept=NPY).body)
        inputs = len(first[0]) if first else 0
        return table[:, :inputs], table[:, inputs:]

    @functools.cached_property
    def _manifold(self) -> Manifold:
        page = self._transport.call("GET", path_of("jobs", self.id, "samples", limit=1, with_manifold=True),
                                    patient=True)
        return dict(page["manifold"])

    def _numbers_of(self, value: Any) -> Any:
        return complex_value(one_value(value, lambda: self._manifold), self._manifold)

    def _poll(self, wait: float) -> dict[str, Any]:
        return self._transport.call("GET", path_of("jobs", self.id, wait=wait), patient=True)

    @contextlib.contextmanager
    def _progress_bar(self, progress: bool | None) -> Iterator[Callable[[dict[str, Any] | None], None]]:
        with progress_of(self.info["name"], progress) as update:

            def show(info: dict[str, Any] | None) -> None:
                self.info = info or self._poll(0)
                estimate = f", error about {self.info['estimate']:.2g}" if self.info["estimate"] else ""
                update(self.info["progress"], f"{self.state}, {self.info['samples']} samples{estimate}")

            yield show

    def _result(self) -> Surrogate:
        if self.state != "done":
            cause = self.info.get("error") or {"message": f"job {self.id} was {self.state}", "type": self.state}
            error = JobError(cause["message"], cause["type"], cause.get("field"))
            error.job = self.id
            raise error
        for warning in self.info["warnings"]:
            warn(f"{self.info['surrogate']}: {warning}")
        return Surrogate(self._transport, self._transport.call("GET", path_of("surrogates", self.info["surrogate"])))

    def wait(self, timeout: float | None = None, *, progress: bool | None = None) -> Surrogate:
        """Returns its surrogate, or raises JobError; after `timeout` seconds, TimeoutError."""
        deadline = time.monotonic() + (float("inf") if timeout is None else timeout)
        with self._progress_bar(progress) as show:
            while True:
                show(self._poll(max(0, min(_POLL_SECONDS, round(deadline - time.monotonic(), 3)))))
                if self.state in ENDED:
                    break
                if time.monotonic() >= deadline:
                    raise TimeoutError(f"job {self.id} is still {self.state} after {timeout} seconds")
        return self._result()

    def _wait_without_workers(self, progress: bool | None) -> Surrogate:
        """The runs at hand may be all that a sampled job needs, so it is given up only when it asks for one."""
        while self.info["source"] == "sampled" and self.state not in ENDED:
            if self.state == "sampling":
                self.cancel()
                raise ValueError("this fit takes new runs: give the function, or more_runs=False to do without")
            self.info = self._poll(_POLL_SECONDS)
        return self.wait(progress=progress)

    def _cancel_if_fruitless(self, samples_at_first: int) -> None:
        """The function will be mended and the call made again, which must not leave a job open each time."""
        with contextlib.suppress(TangentdError):
            if self.refresh().state not in ENDED and self.info["samples"] == samples_at_first:
                self.cancel()

    def work(self, f: Function, *, executor: Any = None, max_pending: int = 1024, catch: Exceptions = (),
             lease: float = 30, progress: bool | None = None, repeat: bool = True,
             worker: str | None = None) -> Surrogate:
        """Runs `f` on the points that the job wants, beside any other workers, and returns its surrogate.

        `f` takes a point as a vector, with times as Unix seconds, and returns the value. A run has failed if it
        returns None or a number that is not finite, or raises one of the exceptions in `catch`; the job then tries
        the point again. Any other exception is raised here, once the values so far are stored.

        `executor` is a concurrent.futures executor or a Dask client, and is given up to `max_pending` runs at a
        time. If this process dies, its points go to other workers after `lease` seconds. The `progress` bar is shown
        on a terminal or in a notebook by default. The job lists this `worker` as HOST:PID, or by that name.

        If the fit finds noise or a jump, one worker will `repeat` a run, and warn if `f` does not reproduce it.
        """
        if max_pending < 1 or not lease > 0:
            raise ValueError(f"max_pending and lease must be above 0, and are {max_pending} and {lease}")
        if self.info["source"] != "sampled":
            raise ValueError(f"the job's source is {self.info['source']}, so it takes no function")
        with self._progress_bar(progress) as show, Leases(self._transport, self.id, lease, worker) as leases:
            sampler = Sampler(leases, f, catch, show, self._numbers_of,
                              lambda run: repeat_run(self._transport, self._poll(0), run) if repeat else None)
            if executor is None:
                sampler.run_here()
            else:
                sampler.run_on(executor, max_pending)
            show(None)
        return self._result()
