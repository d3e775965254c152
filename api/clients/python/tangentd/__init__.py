"""Surrogates for simulations whose output lies on a manifold: the client of the tangentd daemon."""
from ._client import Client
from ._errors import FitWarning, JobError, TangentdError, Unreachable
from ._job import Job
from ._local import local
from ._offline import OfflineSurrogate, load
from ._surrogate import Surrogate

__version__ = "1.1.0"
__all__ = ["Client", "FitWarning", "Job", "JobError", "OfflineSurrogate", "Surrogate", "TangentdError", "Unreachable",
           "load", "local"]
