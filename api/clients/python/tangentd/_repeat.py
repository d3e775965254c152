"""A function that does not reproduce its values looks to a fit like noise or a jump. One call more tells which."""
from __future__ import annotations

import logging
import math
from typing import Any, Callable

import numpy as np

from ._arrays import Array, Nested
from ._errors import warn
from ._transport import Transport, path_of

_log = logging.getLogger("tangentd")

# A difference of this share of the noise or the jump may be its cause. The command line has the same.
_TELLING_SHARE = 0.03


def _distance_from_stored(transport: Transport, job: dict[str, Any], value: Nested) -> float:
    sample = job["repeat"]["sample"]
    page = transport.call("GET", path_of("jobs", job["id"], "samples", limit=1, with_manifold=True,
                                         after=sample - 1 if sample else None))
    stored, = page["values"]
    # The first shows the rounding of a distance. The job may allow any `repair`.
    rounding, distance = transport.call("POST", "/distance", {
        "manifold": page["manifold"], "repair": 1, "a": stored, "b_values": [stored, value]
    })["distances"]
    return math.inf if distance is None else float(distance) if distance > rounding else 0


def repeat_run(transport: Transport, job: dict[str, Any], run: Callable[[Array], Nested | None]) -> None:
    """Makes again the run that the job names, if any, and warns unless it gives the same value."""
    if "repeat" not in job:
        return
    name, x, found = job["name"], job["repeat"]["x"], job["repeat"]["found"]
    try:
        value = run(np.array(x))
        if value is None:
            raise ValueError("it gave no finite value")
        distance = _distance_from_stored(transport, job, value)
    except Exception as error:  # The fit does not depend on it.
        warn(f"{name}: The run at {x} gave a value before, but could not be repeated: {error!r}")
        return
    if distance > _TELLING_SHARE * job["repeat"]["size"]:
        warn(f"{name}: The function does not reproduce: two calls at {x} gave values {distance:.2g} apart, which the "
             f"fit took for {'a jump' if found == 'jump' else 'noise'}. Unless it is meant to be random, mend that "
             "and fit anew, without these runs. Look for a random seed, or for files or state that calls share.")
    else:
        _log.info("%s: the run at %s gave the same value again, to within %.2g, so the %s is probably in the "
                  "function itself", name, x, distance, found)
