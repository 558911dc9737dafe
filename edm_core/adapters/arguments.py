"""The arguments of `EDMStream` as attributes, which is how scikit-learn and River clone an estimator."""

import inspect
from collections.abc import Iterable
from datetime import timedelta
from typing import Any

from edm_core.model import EDMStream


class Arguments:
    def __init__(
        self,
        radius: float | None = None,
        half_life: float | timedelta | None = None,
        tau: float | None = None,
        metric: str = "euclidean",
        *,
        scale: str = "auto",
        method: str = "auto",
        alpha: float | None = None,
        initial_tau: float | None = None,
        peaks: int | None = None,
        beta: float | None = None,
        max_cells: int | None = None,
        stop_words: Iterable[str] | None = None,
        granularity: float | None = None,
    ) -> None:
        self.radius, self.half_life, self.tau, self.metric = radius, half_life, tau, metric
        self.scale, self.method, self.alpha, self.initial_tau = scale, method, alpha, initial_tau
        self.peaks, self.beta, self.max_cells, self.stop_words = peaks, beta, max_cells, stop_words
        self.granularity = granularity

    def _new_model(self, **changes: Any) -> EDMStream:
        given = {name: getattr(self, name) for name in inspect.signature(Arguments).parameters}
        return EDMStream(**given | changes, missing="reject")
