"""Surrogates for simulations whose output lies on a manifold: the client of the tangentd daemon."""
import typing

from ._client import Client
from ._errors import FitWarning, JobError, TangentdError, Unreachable
from ._job import Job
from ._local import local
from ._offline import OfflineSurrogate, load
from ._surrogate import Surrogate

__version__ = "1.1.0"
__all__ = ["Client", "FitWarning", "Job", "JobError", "OfflineSurrogate", "Surrogate", "TangentdError", "Unreachable",
           "load", "local"]

if typing.TYPE_CHECKING:
    from ._estimator import SurrogateRegressor as SurrogateRegressor  # noqa: F401
else:
    def __getattr__(name: str) -> typing.Any:
        """scikit-learn is optional, and slow to import."""
        if name != "SurrogateRegressor":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from . import _estimator

        return _estimator.SurrogateRegressor
