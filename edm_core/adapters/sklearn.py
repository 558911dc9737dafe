"""`EDMStream` as a scikit-learn clusterer.

It passes `check_estimator`, whose `check_array_api_input` runs only if SCIPY_ARRAY_API=1 is set.
"""

from typing import Any

import numpy as np

try:
    from sklearn.base import BaseEstimator, ClusterMixin
    from sklearn.utils.validation import check_is_fitted, validate_data
except ImportError as error:
    error.msg += ". This adapter needs: pip install 'scikit-learn>=1.6'"
    raise

from edm_core.adapters.arguments import Arguments
from edm_core.adapters.tables import finer_granularity, shuffled
from edm_core.arrays import NONE, Ints
from edm_core.inputs.masks import read_numbers
from edm_core.model import EDMStream
from edm_core.results import Event
from edm_core.spaces.vectors.euclidean import refuse_masked
from edm_core.warm_up import FEWEST_POINTS


class EDMStreamClusterer(Arguments, ClusterMixin, BaseEstimator):  # type: ignore[misc]
    """Takes the arguments of `EDMStream`. Labels count from 0, are never reused, and are -1 for outliers.

    Attributes
    ----------
    labels_
        The labels of the last call's rows, as of the end of that call.
    events_
        The events of the last call. They name clusters by the model's ids.
    cluster_ids_
        The model's id for each label.
    model_
        The `EDMStream`.
    """

    model_: EDMStream

    def fit(self, X: Any, y: Any = None, times: Any = None) -> "EDMStreamClusterer":
        """Cluster these rows alone.

        With neither `times` nor a half-life they are a table: none fades, and their order means nothing.
        A small table may get a finer granularity, unless one is given.
        """
        points = self._start(X)
        if len(points) < FEWEST_POINTS:
            raise ValueError(f"fit needs at least {FEWEST_POINTS} rows, but n_samples={len(points)}")
        if times is not None or self.half_life is not None:
            return self._label(points, self._learn_all(points, times))
        rows, times = points if self.metric == "jaccard" else shuffled(points), np.zeros(len(points))
        events = self._learn_all(rows, times)
        if granularity := finer_granularity(self.model_, rows):
            self.model_ = self._new_model(granularity=granularity)
            events = self._learn_all(rows, times)
        return self._label(points, events)

    def _learn_all(self, points: Any, times: Any) -> list[Event]:
        return self.model_.learn_many(points, times).events + self.model_.settle().events

    def partial_fit(self, X: Any, y: Any = None, times: Any = None) -> "EDMStreamClusterer":
        """Learn the next rows of a stream. Every label is -1 until the warm-up's 500 rows have come."""
        points = self._points(X, reset=False) if hasattr(self, "model_") else self._start(X)
        return self._label(points, self.model_.learn_many(points, times).events)

    def predict(self, X: Any) -> Ints:
        check_is_fitted(self)
        return self._labels_of(self._points(X, reset=False))

    def _start(self, X: Any) -> Any:
        model, points = self._new_model(), self._points(X, reset=True)
        self.model_, self.cluster_ids_ = model, np.empty(0, np.int64)
        return points

    def _points(self, X: Any, reset: bool) -> Any:
        if self.metric == "jaccard":
            return X
        refuse_masked(read_numbers(X))  # scikit-learn would drop the mask
        return validate_data(self, X, reset=reset)

    def _label(self, points: Any, events: list[Event]) -> "EDMStreamClusterer":
        # Ids only grow, so these stay sorted.
        live = np.array([cluster.id for cluster in self.model_.clusters], np.int64)
        self.cluster_ids_ = np.union1d(self.cluster_ids_, live)
        self.events_, self.labels_ = events, self._labels_of(points)
        return self

    def _labels_of(self, points: Any) -> Ints:
        ids = self.model_.predict_many(points)
        return np.where(ids == NONE, NONE, np.searchsorted(self.cluster_ids_, ids))
