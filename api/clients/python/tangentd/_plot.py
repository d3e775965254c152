"""Slices of a surrogate, drawn with matplotlib."""
from __future__ import annotations

import math
from typing import Any, Sequence

import numpy as np
from matplotlib import pyplot, ticker

from ._arrays import Array
from ._frames import input_names, value_names
from ._surrogate import Surrogate

_POINTS_ON_A_SLICE = 400
_MOST_LINES = 12  # A pose has as many numbers; more lines cannot be told apart.
_MOST_DOTS = 20_000
_LOG_AXIS_RATIO = 100  # With less, a log axis may have one label, or many that collide.
_PANELS_ACROSS = 4
_PANEL_WIDTH, _PANEL_HEIGHT = 3.2, 4.2  # inches


def _chosen(wanted: Any, names: list[str], what: str) -> list[int]:
    items = [wanted] if isinstance(wanted, (str, int, np.integer)) else list(wanted)
    for item in items or [wanted]:
        if item not in (names if isinstance(item, str) else range(len(names))):
            raise ValueError(f"`{what}` takes names such as {names[0]!r}, or indices below {len(names)}, not {item!r}")
    return [names.index(item) if isinstance(item, str) else int(item) for item in items]


def _as_text(name: str) -> str:
    """matplotlib reads a formula between dollar signs, and hides a label that starts with an underscore."""
    return (" " if name.startswith("_") else "") + name.replace("$", r"\$")


def _spaced(s: Surrogate, index: int, count: int) -> Array:
    low, high = s.domain[index]
    spaced: Array = np.geomspace(low, high, count) if s.scales[index] == "log" else np.linspace(low, high, count)
    return spaced.clip(low, high)


def _abscissa(s: Surrogate, index: int, numbers: Array) -> Any:
    return np.round(numbers * 1e6).astype("datetime64[us]") if s.times[index] else numbers


def _draw_components(s: Surrogate, axes: Any, x: Any, values: Array, bounds: Array, components: list[int]) -> None:
    # Elsewhere a bound on the distance is no bound on a number.
    has_band = s.manifold["type"] == "euclidean" and "weights" not in s._geometry.manifold
    for colour, component in enumerate(components):
        line = values[:, component]
        axes.plot(x, line, color=f"C{colour}", linestyle="-" if colour < 10 else "--")
        if has_band:
            axes.fill_between(x, line - bounds, line + bounds, color=f"C{colour}", alpha=0.2, linewidth=0)


def _draw_samples(s: Surrogate, axes: Any, components: list[int]) -> None:
    points, values = s.samples(flat=True)
    for colour, component in enumerate(components if len(points) else []):
        axes.scatter(_abscissa(s, 0, points[:, 0]), values[:, component], s=8, color=f"C{colour}")


def _draw_bound(axes: Any, x: Any, bounds: Array) -> None:
    axes.plot(x, bounds, color="0.3")
    if np.any(bounds > 0):
        axes.set_yscale("log")
    if np.isnan(bounds).any():
        axes.fill_between(x, 0, 1, where=np.isnan(bounds), color="0.85", transform=axes.get_xaxis_transform())
        axes.relim()  # That was not in the bound's units.
        axes.text(0.02, 0.95, "grey: no bound", transform=axes.transAxes, verticalalignment="top", size="small")


def _span_whole_decades(axes: Any) -> None:
    """A bound is often nearly constant, and within a decade a log axis has labels that collide."""
    if axes.get_yscale() == "log":
        low, high = np.log10(axes.get_ylim())
        axes.set_ylim(10 ** np.floor(low), 10 ** np.ceil(high))
        axes.yaxis.set_minor_formatter(ticker.NullFormatter())


def _label_input(s: Surrogate, axes: Any, index: int) -> None:
    axes.set_xlabel(_as_text(input_names(s.info)[index]) + (" (UTC)" if s.times[index] else ""))
    if s.times[index]:
        axes.tick_params(axis="x", labelrotation=30)
    elif s.scales[index] == "log" and s.domain[index, 1] >= _LOG_AXIS_RATIO * s.domain[index, 0]:
        axes.set_xscale("log")


def plot(s: Surrogate, at: Any, inputs: Sequence[int | str] | None, components: Sequence[int | str] | None,
         with_samples: bool) -> Any:
    count, size, names = len(s.domain), s.info["value_size"], value_names(s.info)
    centre = np.array([_spaced(s, index, 3)[1] for index in range(count)]) if at is None else s._points(at)
    if centre.size != count:
        raise ValueError(f"`at` must be one point, and these make the shape {centre.shape[:-1]}")
    centre = centre.ravel()
    reference = s(centre, flat=True)
    varied = list(range(count)) if inputs is None else _chosen(inputs, input_names(s.info), "inputs")
    all_if_few = list(range(size if size <= _MOST_LINES else 0))
    lines = all_if_few if components is None else _chosen(components, names, "components")
    down = math.ceil(len(varied) / _PANELS_ACROSS)
    across = math.ceil(len(varied) / down)
    figure = pyplot.figure(figsize=(_PANEL_WIDTH * max(across, 2), _PANEL_HEIGHT * down), constrained_layout=True)
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 1] * down)
    for place, index in enumerate(varied):
        row, column = divmod(place, across)
        # One scale for all, so that the inputs can be compared.
        upper = figure.add_subplot(grid[2 * row, column], sharey=figure.axes[0] if place else None)
        lower = figure.add_subplot(grid[2 * row + 1, column], sharex=upper, sharey=figure.axes[1] if place else None)
        points = np.tile(centre, (_POINTS_ON_A_SLICE, 1))
        points[:, index] = _spaced(s, index, len(points))
        x, values, bounds = _abscissa(s, index, points[:, index]), s(points, flat=True), s.bound(points)
        bounds[np.isinf(bounds)] = np.nan
        if lines:
            _draw_components(s, upper, x, values, bounds, lines)
        else:
            upper.plot(x, s.distance(reference, values))
        if lines and with_samples and count == 1 and s.info.get("samples", 0) <= _MOST_DOTS:
            _draw_samples(s, upper, lines)
        _draw_bound(lower, x, bounds)
        _label_input(s, lower, index)
        upper.tick_params(which="both", labelbottom=False)
        if column == 0:
            upper.set_ylabel("distance from the value there" if not lines
                             else _as_text(names[lines[0]]) if len(lines) == 1 else "value")
            lower.set_ylabel("bound" if s.evidence == "none" else f"bound\n({s.evidence})")
    _span_whole_decades(figure.axes[1])
    if len(lines) > 1:
        figure.axes[2 * across - 2].legend(figure.axes[0].lines, [_as_text(names[line]) for line in lines],
                                           loc="upper left", bbox_to_anchor=(1, 1), fontsize="small")
    where = ", ".join(str(_abscissa(s, index, centre[index])) if s.times[index] else f"{centre[index]:.4g}"
                      for index in range(count))
    figure.suptitle(_as_text(s.reference) + (f" through ({where})" if count > 1 or not lines else ""), wrap=True)
    return figure
