"""The points that are being worked on, so that a fault can answer each of them once."""

from collections.abc import Iterable

import numpy as np

from edm_core import EDMStream, Parameters
from edm_job.outputs.streams import Answers, Output
from edm_job.records.points import Points
from edm_job.records.rejection import Reason
from edm_job.tenant.features import Features, first_keys, screen
from edm_job.tenant.ledger import Ledger
from edm_job.tenant.refusals import Refusal, wrong_length


class InHand:
    """Runs of points, each in order and of one width. It is empty between calls, and so is never stored."""

    def __init__(self) -> None:
        self._to_learn: list[Points] = []
        self._refused: list[tuple[Points, Refusal]] = []

    def __bool__(self) -> bool:
        return bool(self._to_learn or self._refused)

    @property
    def newest(self) -> int | None:
        runs = self._to_learn + [run for run, _ in self._refused]
        return max((int(run.times[-1]) for run in runs), default=None)

    def take(self, runs: list[Points]) -> None:
        self._to_learn = runs

    def refuse(self, points: Points, refusal: Refusal) -> None:
        self._refused.append((points, refusal))

    def find_keys(self, features: Features, parameters: Parameters) -> Features:
        """For a model that has no keys. Points from before the first that gives them must fit by position."""
        if (found := first_keys(self._to_learn, features)) is None:
            return features
        named, time, runs = *found, []
        for run in self._to_learn:
            early = 0 if run.width == features.width else int(run.times.searchsorted(time))
            if early:
                self.refuse(run.slice(0, early), wrong_length(run, features.width, parameters))
            runs.append(run.slice(early, len(run)))
        self._to_learn = [run for run in runs if run]
        return named

    def screen(self, model: EDMStream, features: Features) -> Points | None:
        """Return the points that this model can take, and refuse the others."""
        kept, refused = screen(self._to_learn, features, model)
        self._to_learn, self._refused = [] if kept is None else [kept], self._refused + refused
        return kept

    def answer(self, answers: Answers, late_rows: Iterable[int], ledger: Ledger, output: Output) -> None:
        """Assign as many of the screened points as there are answers."""
        (points,), count = self._to_learn, len(answers.labels)
        ledger.assign(points.slice(0, count), answers, late_rows, output)
        self._to_learn = [points.slice(count, len(points))] if count < len(points) else []

    def reject_refused(self, output: Output) -> None:
        while self._refused:
            points, refusal = self._refused[-1]
            output.reject(points, *refusal)
            self._refused.pop()

    def give_up(self, time: int, cause: str, output: Output) -> list[Points]:
        """After a fault: reject the points up to its time, and return the later ones."""
        later = []
        for run, refusal in [(run, (Reason.FAULT, cause)) for run in self._to_learn] + self._refused:
            due = run.times <= time
            output.reject(run.take(np.flatnonzero(due)), *refusal)
            if not due.all():
                later.append(run.take(np.flatnonzero(~due)))
        self._to_learn, self._refused = [], []
        return later
