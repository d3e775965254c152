"""A surrogate as an estimator of scikit-learn."""
from __future__ import annotations

import contextlib
import secrets
from typing import Any, Mapping

import numpy as np
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_array, check_consistent_length, check_is_fitted

from ._arrays import Array
from ._client import Client
from ._errors import TangentdError
from ._local import local
from ._rotations import has_rotations, holds_rotations
from ._surrogate import Outside, Surrogate

# A step towards the mean that lowers the variance by less than this share changes no score that is printed.
_SETTLED, _MOST_STEPS = 1e-10, 100
_STARTS = 8


def _variance(s: Surrogate, values: Any, weights: Any) -> float:
    """The mean square distance from the values' Fréchet mean, which is found by Karcher's iteration."""
    def around(centre: Any) -> float:
        return float(np.average(s.distance(centre, values) ** 2, weights=weights))

    rows = s._geometry.rows_of(values)
    mean = min(rows[::max(1, len(rows) // _STARTS)], key=around)
    least, share = around(mean), 1.0
    with contextlib.suppress(TangentdError):  # A value has no logarithm there, so the best so far must do.
        for _ in range(_MOST_STEPS):
            moved = s.exp(mean, share * np.average(s.log(mean, values), axis=0, weights=weights), flat=True)
            gain = least - around(moved)
            if gain > 0:
                mean, least = moved, least - gain
            else:  # Where the curvature is negative, a whole step can overshoot.
                share /= 2
            if abs(gain) <= _SETTLED * least:
                break
    return least


class SurrogateRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Fits rows of points X to values y, on a `manifold` or by default as plain numbers.

    The parameters are fields of POST /fit, and `options` has any others. `outside` is for points beyond the domain,
    which without `domain` is the box around X: cross-validation always has some. A fit is made by `client`'s daemon,
    which does not keep it, or by a private one. The result is `surrogate_`, which is offline.
    """

    def __init__(self, manifold: str | Mapping[str, Any] | None = None, *, domain: Any = None, scales: Any = None,
                 tolerance: float | None = None, nodes: Any = None, interpolate: bool = False,
                 outside: Outside = "linear", options: Mapping[str, Any] | None = None,
                 client: Client | None = None) -> None:
        self.manifold, self.domain, self.scales, self.tolerance, self.nodes = manifold, domain, scales, tolerance, nodes
        self.interpolate, self.outside, self.options, self.client = interpolate, outside, options, client

    def _more_tags(self) -> dict[str, Any]:
        """Before scikit-learn 1.6."""
        return {"multioutput": True}

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    @staticmethod
    def _points(X: Any, fewest: int = 1) -> Any:
        """A data frame keeps its names and its dates."""
        return X if hasattr(X, "columns") else check_array(X, dtype=np.float64, ensure_min_samples=fewest)

    def _fitted(self, client: Client, **fields: Any) -> Surrogate:
        fitted = client.fit(f"estimator-{secrets.token_hex(8)}", progress=False, domain=self.domain, scales=self.scales,
                            tolerance=self.tolerance, nodes=self.nodes, interpolate=self.interpolate or None,
                            **fields, **(self.options or {}))
        try:
            return fitted.offline()
        finally:
            client.delete(fitted.name)

    def fit(self, X: Any, y: Any) -> SurrogateRegressor:
        if y is None:
            raise ValueError("SurrogateRegressor requires y to be passed, but the target y is None")
        X, manifold = self._points(X, fewest=2), self.manifold
        if manifold is None:
            y = check_array(y, dtype=np.float64, ensure_2d=False, allow_nd=True)
            check_consistent_length(X, y)
            manifold = f"euclidean({y[0].size})"
        values = y.reshape(len(y), -1) if self.manifold is None else y
        with contextlib.ExitStack() as private:
            client = self.client or private.enter_context(local())
            self.surrogate_ = self._fitted(client, manifold=manifold, points=X, values=values)
        self.n_features_in_ = len(self.surrogate_.domain)
        self.__dict__.pop("feature_names_in_", None)
        if hasattr(X, "columns") and all(isinstance(name, str) for name in X.columns):
            self.feature_names_in_ = np.array(X.columns, dtype=object)
        self._gives_rotations = holds_rotations(y) and has_rotations(self.surrogate_.manifold)
        is_array = hasattr(y, "shape") and not self._gives_rotations and not np.iscomplexobj(y)
        size = self.surrogate_.info["value_size"]
        self._row_shape = y.shape[1:] if is_array and np.prod(y.shape[1:]) == size else None
        return self

    def _checked(self, X: Any) -> Any:
        check_is_fitted(self, "surrogate_")
        X = self._points(X)
        if not hasattr(X, "columns") and X.shape[1] != self.n_features_in_:
            raise ValueError(f"X has {X.shape[1]} features, but SurrogateRegressor is expecting {self.n_features_in_} "
                             "features as input")
        return X

    def predict(self, X: Any) -> Any:
        """In the form that y had: rows of its shape, or Rotations. Otherwise as the surrogate gives them."""
        X = self._checked(X)
        if self._gives_rotations:
            return self.surrogate_.rotation(X, outside=self.outside)
        values = self.surrogate_(X, outside=self.outside, flat=self._row_shape is not None)
        return values if self._row_shape is None else values.reshape(len(values), *self._row_shape)

    def score(self, X: Any, y: Any, sample_weight: Array | None = None) -> float:
        """R². For plain numbers it is scikit-learn's own. On a manifold it is 1 less the mean square distance from
        the predictions, over that from the mean of y."""
        X = self._checked(X)
        s, predicted = self.surrogate_, self.surrogate_(X, outside=self.outside, flat=True)
        if s.manifold["type"] == "euclidean" and "weights" not in s.manifold:
            return float(r2_score(np.reshape(np.asarray(y), (len(y), -1)), predicted, sample_weight=sample_weight))
        if (count := len(s._geometry.rows_of(y))) != len(predicted):
            raise ValueError(f"X has {len(predicted)} rows, and y has {count} values")
        if len(predicted) < 2:
            return np.nan
        missed = float(np.average(s.distance(predicted, y) ** 2, weights=sample_weight))
        variance = _variance(s, y, sample_weight)
        return 1 - missed / variance if variance > 0 else float(missed == 0)
