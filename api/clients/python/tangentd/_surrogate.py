"""One version of a surrogate, called like the function that it stands for."""
from __future__ import annotations

import functools
import json
import os
import pathlib
from typing import TYPE_CHECKING, Any, Literal, Sequence

import numpy as np

from ._arrays import Array, Layout, as_points, from_npy, to_npy
from ._frames import as_frame
from ._geometry import Geometry
from ._html import as_html
from ._rotations import as_rotations, has_rotations
from ._samples import check_dates, numbers_of, points_for, validation_json
from ._statistics import distributions_json, with_arrays
from ._transport import NPY, Routes, Transport, path_of

if TYPE_CHECKING:
    from ._offline import OfflineSurrogate

Outside = Literal["error", "clamp", "extrapolate", "linear"]
Axes = Literal["body", "world"]
Output = Literal["value", "tangent", "reduced"]
Result = Literal["value", "jacobian", "bound"]


class Surrogate:
    """It keeps to its version when the name is fitted again. `info` is the daemon's description of it.

    A point is m numbers. An array of the shape (..., m) holds many, and its leading axes lead the result too. With one
    input, a bare number is also a point, and a vector of any length but 1 a list of them. A data frame's columns
    go by their names, where those are the inputs'. An input in `times` takes dates too.
    """

    _known_geometry: Geometry | None = None

    def __init__(self, transport: Routes, info: dict[str, Any]) -> None:
        self._transport, self.info = transport, info
        self.reference: str = info["surrogate"]
        self._subject = self.reference  # What requests call it.
        self.name: str = info["name"]
        self.version: int = info["version"]
        self.manifold: dict[str, Any] = info["manifold"]
        self.domain: Array = np.array(info["domain"], dtype=np.float64)
        self.scales: list[str] = info.get("scales", ["linear"] * len(self.domain))
        self.times: list[bool] = info.get("times", [False] * len(self.domain))
        self.evidence: str = info["evidence"]
        self.converged: bool = info.get("converged", True)

    def __repr__(self) -> str:
        return f"<Surrogate {self.reference} on {self.manifold['type']}, bound {self.bound():.3g} ({self.evidence})>"

    def _repr_html_(self) -> str:
        return as_html(self.info, self.scales, self.times)

    def _path(self, *more: str, **query: object) -> str:
        return path_of("surrogates", self._subject, *more, **query)

    @functools.cached_property
    def _layout(self) -> Layout:
        patch = self._transport.call("GET", self._path("patches", limit=1))["patches"][0]
        return Layout.of(self.manifold, patch["base_point"])

    @property
    def _geometry(self) -> Geometry:
        """Not a cached property, whose lock a fork might find held. A brief `info` lacks the manifold's weights."""
        if not self._known_geometry:
            self._known_geometry = Geometry(self._transport, self._transport.call("GET", self._path())["manifold"])
        return self._known_geometry

    def _ordered(self, x: Any) -> Any:
        if type(x) is np.ndarray and x.dtype.kind == "f":  # It has neither names nor dates.
            return x
        points, marks = points_for(x, self.info.get("inputs"))
        check_dates(marks, self.times, self.reference)
        return points

    def _points(self, x: Any) -> Array:
        points, inputs = as_points(self._ordered(x)), len(self.domain)
        if inputs == 1 and points.ndim <= 1 and points.shape != (1,):
            points = points[..., np.newaxis]
        if points.shape[-1:] != (inputs,):
            raise ValueError(f"{self.reference} takes points of {inputs} numbers, and x has the shape {points.shape}")
        return points

    def _table(self, x: Any, **options: object) -> Array:
        """The rows of POST /evaluate, under the leading axes of x."""
        points, inputs = self._points(x), len(self.domain)
        reply = self._transport.send("POST", path_of("evaluate", surrogate=self._subject, **options),
                                     to_npy(points.reshape(-1, inputs)), content_type=NPY, accept=NPY)
        table = from_npy(reply.body)
        return table.reshape(points.shape[:-1] + table.shape[-1:])

    def _results(self, x: Any, result: Result, outside: Outside) -> Array:
        """Only the columns of that result."""
        if result == "value":
            return self._table(x, outside=outside)
        return self._table(x, outside=outside, **{str(result): True})[..., self.info["value_size"]:]

    def _ask(self, path: str, fields: dict[str, Any]) -> dict[str, Any]:
        reply = self._transport.call("POST", path, {"surrogate": self._subject, **fields})
        return {**reply, "surrogate": self.reference}

    def __call__(self, x: Any, *, outside: Outside = "error", output: Output = "value",
                 flat: bool = False) -> Any:
        """The value: an array, complex if the manifold is, or a tuple of arrays where the manifold has parts.

        With `flat`, or another `output`, it is a vector; a tangent ends with the index of its patch.
        """
        if output != "value":
            return self._table(x, outside=outside, output=output)
        table = self._results(x, "value", outside)
        return table if flat else self._layout.fold(table)

    def rotation(self, x: Any, *, outside: Outside = "error") -> Any:
        """The value as SciPy's Rotation, stacked for a list of points.

        A pose is the pair (rotation, position), and a product a tuple with a Rotation for each factor that is one.
        """
        if not has_rotations(self.manifold):
            raise TypeError(f"the values of {self.reference} hold no rotation of space")
        table = self._results(x, "value", outside)
        if table.ndim > 2:
            raise ValueError(f"a Rotation holds a list, and these points make the shape {table.shape[:-1]}")
        return as_rotations(self._layout.fold(table), self.manifold)

    def frame(self, x: Any = None, *, outside: Outside = "error") -> Any:
        """A pandas DataFrame of the flat values at x, or of the samples, under the names that the fit was given.

        Its index is that of x if that has one, and otherwise the points, with times in UTC.
        """
        if x is None:
            return as_frame(self.info, None, *self.samples(flat=True))
        points = self._points(x).reshape(-1, len(self.domain))
        return as_frame(self.info, x, points, self._results(points, "value", outside))

    def jacobian(self, x: Any, *, outside: Outside = "error", flat: bool = False) -> Any:
        """For each input, the derivative in the value's shape: (m, ...) at a point, and (count, m, ...) at many."""
        table = self._results(x, "jacobian", outside)
        derivatives = table.reshape(table.shape[:-1] + (len(self.domain), self.info["value_size"]))
        return derivatives if flat else self._layout.fold(derivatives)

    def velocity(self, x: Any, axes: Axes, *, outside: Outside = "error") -> Array:
        """For each input, the velocity of a rotation or pose: (m, size) at a point, and (count, m, size) at many.

        It is in radians, and the position's units, per unit of the input. Its parts are in the order of the value's.
        """
        table = self._table(x, outside=outside, velocity=axes)[..., self.info["value_size"]:]
        inputs = len(self.domain)
        return table.reshape(table.shape[:-1] + (inputs, table.shape[-1] // inputs))

    def bound(self, x: Any = None, *, outside: Outside = "error") -> Any:
        """The bound on the error over the whole domain, or at each point; NaN where there is none."""
        if x is None:
            return np.nan if self.info["bound"] is None else float(self.info["bound"])
        return self._results(x, "bound", outside)[..., 0].copy()[()]

    def bound_report(self, *, validation: Any = None, **fields: Any) -> dict[str, Any]:
        """The reply of POST /bound, with the parts of the bound. `validation` is the pair (points, values)."""
        if validation is not None:
            fields["validation"] = validation_json(validation, self._ordered,
                                                   lambda values: numbers_of(values, self.manifold))
        if "x" in fields:
            fields["x"] = self._ordered(fields["x"])
        return self._ask("/bound", fields)

    def statistics(self, distributions: Any = None, **fields: Any) -> dict[str, Any]:
        """The reply of POST /statistics, with `mean` as a value and the Sobol indices as arrays.

        The inputs are uniform, or log-uniform where the fit was given a log scale. `distributions` changes that, as a
        list or by name: an interval, a fixed number, or {"mean": ..., "deviation": ...}. Other fields are `part`,
        `tolerance`, `samples` and `seed`.
        """
        reply = self._ask("/statistics", {"distributions": distributions_json(distributions), **fields})
        return with_arrays(reply, self.manifold, fields.get("part"))

    def distance(self, a: Any, b: Any) -> Any:
        """On its manifold, in the metric of its bound. Leading axes broadcast, and lead the result."""
        return self._geometry.distance(a, b)

    def log(self, base_point: Any, value: Any, *, chart: str | None = None) -> Array:
        """As Client.log, on its manifold."""
        return self._geometry.log(base_point, value, chart)

    def exp(self, base_point: Any, tangent: Any, *, chart: str | None = None, flat: bool = False) -> Any:
        """As Client.exp, on its manifold."""
        return self._geometry.exp(base_point, tangent, chart, flat)

    def plot(self, at: Any = None, *, inputs: Sequence[int | str] | None = None,
             components: Sequence[int | str] | None = None) -> Any:
        """A matplotlib Figure of the value and its bound along each input, through `at` or the domain's middle.

        `inputs` and the flat value's `components` are chosen by name or index. For a value of more than 12 numbers,
        the default is its distance from the value at that point.
        """
        from ._plot import plot

        return plot(self, at, inputs, components, with_samples=isinstance(self._transport, Transport))

    def samples(self, *, flat: bool = False) -> tuple[Array, Any]:
        """The points and values that it was fitted to."""
        table = from_npy(self._transport.send("GET", self._path("samples"), accept=NPY).body)
        points, values = table[:, :len(self.domain)], table[:, len(self.domain):]
        return points, values if flat else self._layout.fold(values)

    def residuals(self, *, limit: int | None = None, entry: int | None = None, low: Any = None,
                  high: Any = None) -> dict[str, Any]:
        """How far it lies from its `fitted`, `validation` and `held_out` samples; None for a kind that it lacks.

        Each kind has its `rms`, `max` and `worst_rows`. For up to `limit` samples it has the arrays `points`, `errors`,
        and the flat `values` and `predicted`, or one `entry` of those. `low` and `high` keep to a box.
        """
        low, high = (None if x is None else json.dumps(self._points(x).tolist()) for x in (low, high))
        reply = self._transport.call("GET", self._path("residuals", limit=limit, entry=entry, low=low, high=high))
        entries = self.info["value_size"] if entry is None else 1
        shapes = {"points": (len(self.domain),), "values": (entries,), "predicted": (entries,), "errors": ()}
        for group in (reply[kind] for kind in ("fitted", "validation", "held_out") if reply[kind]):
            group.update({key: np.array(group[key], dtype=np.float64).reshape(-1, *shape)
                          for key, shape in shapes.items()})
        return reply

    def patches(self) -> list[dict[str, Any]]:
        """Each patch's box, base point and bound."""
        return list(self._transport.call("GET", self._path("patches"))["patches"])

    def basis(self) -> Array:
        """The matrix that turns reduced output into the value."""
        return from_npy(self._transport.send("GET", self._path("basis"), accept=NPY).body)

    def _exported(self) -> bytes:
        return self._transport.send("GET", self._path("export")).body

    def export(self, path: str | os.PathLike[str] | None = None) -> bytes:
        """The self-contained file, for another daemon or for libtangent. It is also written to `path`."""
        data = self._exported()
        if path is not None:
            pathlib.Path(path).write_bytes(data)
        return data

    def offline(self) -> OfflineSurrogate:
        """A copy that runs on libtangent in this process, with the same calls. It has no samples, URL or token."""
        from ._offline import OfflineSurrogate

        return OfflineSurrogate(self._exported(), self.info)
