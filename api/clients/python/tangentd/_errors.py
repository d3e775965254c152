"""What the client raises, and what it warns of."""
from __future__ import annotations

import inspect
import warnings


class TangentdError(Exception):
    """The daemon's refusal. `type`, `message` and `field` are those of its reply, and `status` the HTTP status."""

    def __init__(self, message: str, type: str = "", field: str | None = None, status: int | None = None) -> None:
        super().__init__(message)
        self.message, self.type, self.field, self.status = message, type, field, status

    def __str__(self) -> str:
        return f"{self.field}: {self.message}" if self.field else self.message


class Unreachable(TangentdError, ConnectionError):
    """No reply came."""


class JobError(TangentdError):
    """A job failed or was cancelled. It keeps its samples: `client.job(error.job).resume()` takes it up."""

    job = ""


class FitWarning(UserWarning):
    """Something to know about a fit or a distance that succeeded, such as a tolerance that was not met."""


def warn(message: str) -> None:
    """From the caller's own line, however deep in this package the cause lies."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FitWarning, stacklevel=level)
