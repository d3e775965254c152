"""A surrogate's description as a notebook shows it. It asks the daemon nothing, and all text is escaped."""
from __future__ import annotations

import datetime
import html
from typing import Any, Iterable, Mapping

from ._frames import input_names

_EVIDENCE = {"validated": "validated on fresh samples", "estimated": "estimated from the fitted samples"}


def _manifold_text(manifold: Mapping[str, Any]) -> str:
    parameters = [", ".join(map(_manifold_text, item)) if key == "factors"
                  else key if key in ("weights", "generators") else f"{key}={item}"
                  for key, item in manifold.items() if key != "type"]
    return f"{manifold['type']}({', '.join(parameters)})" if parameters else str(manifold["type"])


def _end_text(end: float, is_time: bool) -> str:
    try:
        return str(datetime.datetime.fromtimestamp(end, datetime.timezone.utc)) if is_time else f"{end:.7g}"
    except (OverflowError, ValueError, OSError):  # No calendar has it.
        return f"{end:.7g}"


def _row(cells: Iterable[object], *, tag: str = "td") -> str:
    texts = [html.escape(str(cell)) for cell in cells]
    return "<tr>" + "".join(f'<{tag} style="text-align: left">{text}</{tag}>' for text in texts) + "</tr>"


def _facts(info: Mapping[str, Any]) -> Iterable[tuple[str, object]]:
    yield "manifold", _manifold_text(info["manifold"])
    evidence = _EVIDENCE.get(info["evidence"], info["evidence"])
    yield "error bound", "none" if info["bound"] is None else f"{info['bound']:.3g}, {evidence}"
    if info.get("tolerance") is not None:
        yield "tolerance", f"{info['tolerance']:.3g}, {'met' if info.get('converged', True) else 'NOT MET'}"
    if (rms := (info.get("cross_validation") or {}).get("rms")) is not None:
        yield "cross-validation", f"{rms:.3g} rms"
    yield from ((key, info[key]) for key in ("samples", "patches") if key in info)
    yield from (("warning", warning) for warning in info.get("warnings") or [])


def as_html(info: Mapping[str, Any], scales: list[str], times: list[bool]) -> str:
    inputs = [_row([name, _end_text(low, is_time), _end_text(high, is_time), scale])
              for name, (low, high), scale, is_time in zip(input_names(info), info["domain"], scales, times)]
    # The classes keep MathJax from reading dollar signs in names.
    return (f'<div class="tex2jax_ignore mathjax_ignore"><strong>Surrogate {html.escape(info["surrogate"])}</strong>'
            f'<table>{"".join(map(_row, _facts(info)))}</table>'
            f'<table>{_row(["input", "from", "to", "scale"], tag="th")}{"".join(inputs)}</table></div>')
