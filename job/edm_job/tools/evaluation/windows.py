"""Cut one tenant's answers into windows, and score each."""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edm_core import Event, Parameters
from edm_job.tools.evaluation.cmm import NOTHING
from edm_job.tools.evaluation.distances import all_distances
from edm_job.tools.evaluation.scores import Scores, score

# Times, features or texts, classes, clusters and their origins.
Answers = tuple[NDArray[np.int64], NDArray[Any], NDArray[np.int64], NDArray[np.int64], NDArray[np.int64]]


@dataclass(frozen=True, slots=True)
class Window:
    tenant: str
    time: int  # of its last point
    points: int
    classes: int
    clusters: int  # live at its end
    scores: Scores


class TenantWindows:
    def __init__(self, tenant: str, parameters: Parameters, size: int) -> None:
        self._tenant, self._parameters, self._size = tenant, parameters, size
        self.half_life = parameters.half_life
        self.events: deque[Event] = deque()
        self.scored: list[Window] = []
        self._waiting: list[Answers] = []
        self._count = 0
        self._live: set[int] = set()
        self._newest_id = NOTHING

    def add(self, answers: Answers) -> None:
        times, values, classes, clusters, origins = answers
        if self._waiting and values.shape[1:] != self._waiting[0][1].shape[1:]:
            self.close()  # a tenant that expired may come back with other features
        start = 0
        while start < len(times):
            rows = slice(start, start + self._size - self._count)
            self._waiting.append((times[rows], values[rows], classes[rows], clusters[rows], origins[rows]))
            self._count += len(times[rows])
            start = rows.stop
            if self._count == self._size:
                self.close()

    def close(self) -> None:
        """Score the points that wait."""
        if not self._waiting:
            return
        times, values, classes, clusters, origins = map(np.concatenate, zip(*self._waiting, strict=True))
        self._waiting, self._count = [], 0
        end = int(times.max())
        self._follow_events(end, clusters, origins)
        weights = 2.0 ** ((times - end) / (self.half_life or np.inf))
        scores = score(all_distances(values, self._parameters), classes, origins, weights)
        class_count = len(np.unique(classes[classes != NOTHING]))
        self.scored.append(Window(self._tenant, end, len(times), class_count, len(self._live), scores))

    def _follow_events(self, until: int, clusters: NDArray[np.int64], origins: NDArray[np.int64]) -> None:
        # The points of a warm-up are answered with clusters that emerge after them.
        newest_answer = clusters.max()
        while self.events and (self.events[0].time <= until or self._newest_id < newest_answer):
            event = self.events.popleft()
            self._live = (self._live - set(event.before)) | set(event.after)
            self._newest_id = max([self._newest_id, *event.after])
            if event.type == "merge":
                merged = np.isin(clusters, event.before)
                survivor = next(each for each in event.clusters if each.id in event.after)
                clusters[merged], origins[merged] = survivor.id, survivor.origin
