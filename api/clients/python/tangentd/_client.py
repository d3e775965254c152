"""The daemon: fitting, and finding what has been fitted."""
from __future__ import annotations

import functools
import hashlib
import json
import os
import pathlib
from typing import Any, Mapping, Sequence

import numpy as np

from ._arrays import Array, flatten_each, from_npy, nested_each, to_json, to_npy
from ._bookmark import Bookmark
from ._errors import TangentdError, warn
from ._geometry import Geometry
from ._job import Job
from ._leases import ENDED
from ._rotations import Manifold
from ._samples import prepare
from ._sampling import Exceptions, Function
from ._surrogate import Surrogate
from ._times import undated_domain
from ._transport import NPY, Transport, path_of

_RUNS_AT_HAND = ("values", "file", "from", "from_job")


def _spec(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields as JSON has them: `from_` loses its underscore, and None is left out."""
    return {key.rstrip("_"): value for key, value in fields.items() if value is not None}


def _take_files(spec: dict[str, Any]) -> dict[str, bytes]:
    """Moves the samples out of the spec, into the parts of an upload."""
    files = {"table": pathlib.Path(spec.pop("file")).read_bytes()} if "file" in spec else {}
    for key in ("points", "values"):
        if isinstance(spec.get(key), (str, os.PathLike)):
            files[key] = pathlib.Path(spec.pop(key)).read_bytes()
        elif key in spec:
            spec[key] = flatten_each(spec[key]) if key == "points" else nested_each(spec[key])
            if isinstance(spec[key], np.ndarray):  # Uneven parts stay in the JSON, which keeps their shapes.
                files[key] = to_npy(spec.pop(key))
    return files


def _check_sources(f: Function | None, spec: Mapping[str, Any]) -> None:
    if f is None:
        if not spec.keys() & {"model", "example", *_RUNS_AT_HAND}:
            raise ValueError("give a function, `values`, a `file`, a `model`, an `example`, `from_` or `from_job`")
        return
    if not callable(f):
        raise TypeError(f"f must be a function, not a {type(f).__name__}; samples go in `points` and `values`")
    for key in spec.keys() & {"model", "example"}:
        raise ValueError(f"give a function or `{key}`, not both")
    if "values" in spec and "points" not in spec:
        raise ValueError("give a function or the `values` of a grid, not both; with `points`, it adds to them")
    if not spec.get("more_runs", True):
        raise ValueError("give a function or more_runs=False, not both")


class Client:
    """One daemon. The defaults come from TANGENTD_URL, TANGENTD_TOKEN, TANGENTD_CA_FILE and TANGENTD_PROXY.

    A request that finds the daemon full is repeated for up to `patience` seconds, and a fit under way waits as long
    for a daemon that is down. `timeout` limits the silence within one request. Threads may share a client.
    """

    _last_geometry: tuple[bytes, Geometry] | None = None

    def __init__(self, url: str | None = None, *, token: str | None = None, ca_file: str | None = None,
                 timeout: float | None = 600, patience: float = 600, proxy: str | None = None) -> None:
        self.url = (url or os.environ.get("TANGENTD_URL") or "http://127.0.0.1:8080").rstrip("/")
        self._transport = Transport(self.url, token or os.environ.get("TANGENTD_TOKEN"),
                                    ca_file or os.environ.get("TANGENTD_CA_FILE") or None, timeout, patience,
                                    proxy or os.environ.get("TANGENTD_PROXY"))

    def __repr__(self) -> str:
        return f"Client({self.url!r})"

    def __enter__(self) -> Client:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Closes its idle connections, and stops the daemon if that is from `local`."""
        self._transport.end()

    def submit(self, name: str, *, file: str | os.PathLike[str] | None = None, **fields: Any) -> Job:
        """Starts a fit and returns at once. The fields are those of POST /fit, with `from_` for `from`.

        `points` and `values` are arrays with a row for each sample, or paths of files. `file` is the path of a table
        with both, read by `columns`. `validation` is the pair (points, values). Points and the domain may hold dates,
        values SciPy's rotations, and either may be a data frame; a frame of values may have its points as its index.
        """
        spec = _spec({"name": name, "file": file, **fields})
        self._prepare(spec)
        return self._submit(spec, _take_files(spec))

    def _inherited_inputs(self, spec: Mapping[str, Any]) -> Any:
        if "from" in spec:
            return self.surrogate(spec["from"]).info.get("inputs")
        if "from_job" in spec:
            return self._transport.call("GET", path_of("jobs", spec["from_job"], "samples", limit=1)).get("inputs")
        return None

    def _described(self, manifold: Any) -> Manifold:
        """As an object with all its parameters, however it was written."""
        text = manifold if isinstance(manifold, str) else to_json(manifold).decode()
        return dict(self._transport.call("GET", path_of("manifolds", manifold=text))["manifold"])

    def _manifold_of(self, spec: Mapping[str, Any]) -> Manifold:
        if "manifold" in spec:
            return self._described(spec["manifold"])
        if "from" in spec:
            return self.surrogate(spec["from"]).manifold
        if "from_job" in spec:
            return self.job(spec["from_job"])._manifold
        raise ValueError("give the `manifold` that the rotations are values of")

    def _prepare(self, spec: dict[str, Any]) -> None:
        prepare(spec, lambda: self._inherited_inputs(spec), functools.cache(lambda: self._manifold_of(spec)))

    def _submit(self, spec: Mapping[str, Any], files: Mapping[str, bytes]) -> Job:
        reply = self._transport.upload("/fit", {"spec": to_json(spec), **files}, once=True)
        return Job(self._transport, reply.json())

    def _interrupted_job(self, bookmark: Bookmark) -> Job | None:
        if not (marked := bookmark.read()):
            return None
        try:
            job = self.job(marked)
        except TangentdError as refusal:
            if refusal.status != 404:
                raise
            return None
        return None if job.state in ENDED else job

    def fit(self, name: str, f: Function | None = None, *, manifold: str | Mapping[str, Any] | None = None,
            domain: Any = None, tolerance: float | None = None, nodes: int | Sequence[int] | None = None,
            resume: bool = True, executor: Any = None, max_pending: int = 1024, catch: Exceptions = (),
            lease: float = 30, progress: bool | None = None, repeat: bool = True, **fields: Any) -> Surrogate:
        """Fits a surrogate to the function `f`, or to `points` and `values`, and returns it.

        Given both, or `f` and `from_` or `from_job`, it starts from those runs and calls `f` for what is missing.
        The same call goes on with the samples of one that was interrupted; after a change to `f`, pass
        `resume=False`. Job.work describes `f` and the arguments from `executor` on, and `submit` the other fields.
        """
        spec = _spec({"name": name, "manifold": manifold, "domain": domain, "tolerance": tolerance, "nodes": nodes,
                      **fields})
        _check_sources(f, spec)
        more_runs = {"more_runs": True} if spec.keys() & _RUNS_AT_HAND else {}
        self._prepare(spec)
        files = _take_files(spec)
        if f is None:
            return self._submit(spec, files)._wait_without_workers(progress)
        bookmark = Bookmark(self._transport.home, {**spec, **{f"{part} file": hashlib.sha256(data).hexdigest()
                                                              for part, data in files.items()}})
        earlier = self._interrupted_job(bookmark)
        if earlier and not resume:
            earlier.cancel()
        job = earlier if earlier and resume else self._submit({**spec, **more_runs}, files)
        if job is earlier and job.info["samples"]:
            warn(f"going on with the {job.info['samples']} samples of job {job.id}; if the function has "
                 "changed, pass resume=False")
        bookmark.write(job.id)
        samples_at_first = 0 if job is earlier else job.info["samples"]
        try:
            return job.work(f, executor=executor, max_pending=max_pending, catch=catch, lease=lease, progress=progress,
                            repeat=repeat)
        except Exception:
            job._cancel_if_fruitless(samples_at_first)
            raise
        finally:
            if job.state in ENDED:
                bookmark.remove()

    def job(self, id: str) -> Job:
        return Job(self._transport, self._transport.call("GET", path_of("jobs", id)))

    def jobs(self, *, unfinished: bool = False) -> list[Job]:
        """Newest first: all, or those that have not ended."""
        return [Job(self._transport, info) for info in self._transport.pages("jobs", unfinished=unfinished or None)]

    def surrogate(self, name: str) -> Surrogate:
        """The newest version of `rod`, or `rod@3`."""
        return Surrogate(self._transport, self._transport.call("GET", path_of("surrogates", name)))

    def surrogates(self, *, brief: bool = False) -> list[Surrogate]:
        """The newest version of each, by name. `brief` leaves metadata, weights and generators out of `info`."""
        return [Surrogate(self._transport, info) for info in self._transport.pages("surrogates", brief=brief or None)]

    def import_(self, name: str, file: bytes | str | os.PathLike[str]) -> Surrogate:
        """Adds an export, given by its bytes or its path, as the next version of the name."""
        data = file if isinstance(file, bytes) else pathlib.Path(file).read_bytes()
        reply = self._transport.send("PUT", path_of("surrogates", name), data,
                                     content_type="application/octet-stream", once=True)
        return Surrogate(self._transport, reply.json())

    def delete(self, name: str) -> list[str]:
        """Deletes every version of `rod`, or only `rod@3`, and returns those deleted."""
        return list(self._transport.call("DELETE", path_of("surrogates", name), once=True)["deleted"])

    def nodes(self, domain: Any, nodes: int | Sequence[int], kind: int = 1,
              scales: str | Sequence[str] | None = None) -> Array:
        """The points of a Chebyshev grid, in the order in which a grid fit takes its values."""
        body = to_json(_spec({"domain": np.asanyarray(undated_domain(domain)[0]), "nodes": nodes, "kind": kind,
                              "scales": scales}))
        return from_npy(self._transport.send("POST", "/nodes", body, accept=NPY).body)

    def _geometry(self, manifold: str | Mapping[str, Any]) -> Geometry:
        """The last is kept, which saves a loop half of its requests."""
        text, last = to_json(manifold), self._last_geometry
        if not last or last[0] != text:
            last = self._last_geometry = text, Geometry(self._transport, json.loads(text))
        return last[1]

    def distance(self, manifold: str | Mapping[str, Any], a: Any, b: Any) -> Any:
        """In the metric of tolerances and bounds; infinite between two components of the manifold.

        Either may hold many values, whose leading axes broadcast and lead the result. One distance is a float.
        """
        distances = self._geometry(manifold).distance(a, b)
        return float(distances[0]) if np.shape(distances) == (1,) else distances  # A row is one flat value.

    def log(self, manifold: str | Mapping[str, Any], base_point: Any, value: Any, *, chart: str | None = None) -> Array:
        """The tangent from the base point to each value, in coordinates whose 2-norm is its length."""
        return self._geometry(manifold).log(base_point, value, chart)

    def exp(self, manifold: str | Mapping[str, Any], base_point: Any, tangent: Any, *, chart: str | None = None,
            flat: bool = False) -> Any:
        """The value that each tangent, along the last axis, leads to. It undoes `log`."""
        return self._geometry(manifold).exp(base_point, tangent, chart, flat)

    def manifolds(self) -> list[dict[str, Any]]:
        """The types of manifold, with their parameters, shapes and charts."""
        return list(self._transport.call("GET", "/manifolds")["manifolds"])

    def health(self) -> dict[str, Any]:
        return self._transport.call("GET", "/health")
