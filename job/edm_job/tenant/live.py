"""A tenant's model, once it has warmed up."""

import dataclasses
import sys
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from edm_core import EDMStream, Parameters, Update
from edm_core.levels import regroup
from edm_core.results import Events, LearningError
from edm_job.outputs.streams import Answers, Output
from edm_job.records.points import Points
from edm_job.tenant.features import Features, as_input
from edm_job.tenant.in_hand import InHand
from edm_job.tenant.ledger import Ledger
from edm_job.tenant.outline import Encoded, Outline, next_tick
from edm_job.tenant.plan import Plan

_POINTS_BETWEEN_MEASURES = 20  # of a model's memory, which take as long as that many points


class Live:
    """Whoever gets the model may change it, so `borrow` renews the `version`, which saving.py compares.

    The properties are what can be known of the model without causing a save, or decoding it.
    """

    def __init__(self, model: EDMStream | Encoded, features: Features) -> None:
        self.__model, self.features = model, features
        self.version = object()
        self._size, self._unmeasured = 0, _POINTS_BETWEEN_MEASURES

    def borrow(self) -> EDMStream:
        """For use at once: do not keep it."""
        self.version = object()
        if isinstance(self.__model, Encoded):
            self.__model = EDMStream.from_bytes(self.__model.data)
        return self.__model

    def to_store(self) -> EDMStream | Encoded:
        return self.__model

    def differs_from(self, parameters: Parameters) -> bool:
        return not isinstance(self.__model, Encoded) and self.__model.parameters != parameters

    @property
    def half_life(self) -> float | None:
        model = self.__model
        return model.outline.half_life if isinstance(model, Encoded) else model.half_life

    @property
    def next_tick(self) -> int | None:
        model = self.__model
        return model.outline.next_tick if isinstance(model, Encoded) else next_tick(model)

    @property
    def cells(self) -> int:
        model = self.__model
        return model.outline.cells if isinstance(model, Encoded) else sum(model.cell_counts)

    @property
    def outline(self) -> Outline:
        return Outline(self.half_life, self.next_tick, self.cells)

    def memory_bytes(self, per_point: int) -> int:
        if isinstance(self.__model, Encoded):
            return len(self.__model.data)
        if self._unmeasured >= _POINTS_BETWEEN_MEASURES:
            self._size, self._unmeasured = sys.getsizeof(self.__model), 0
        return self._size

    def screen(self, hand: InHand, plan: Plan) -> Points | None:
        """The points in hand that the model can take. A model of an earlier release gets its names here."""
        model = self.borrow()
        if not self.features.keys:
            self.features = hand.find_keys(self.features, model.parameters)
        if (names := self.features.names(plan)) and names != model.feature_names:
            model.feature_names = names
        return hand.screen(model, self.features)

    def learn(
        self,
        points: Points,
        times: NDArray[np.int64],
        late: int,
        hand: InHand,
        ledger: Ledger,
        output: Output,
    ) -> None:
        """Learn the screened points in hand at these times, and flag the first `late` of them.

        What was learned before a fault is still told.
        """
        self._unmeasured += len(points)
        try:
            update = self.borrow().learn_many(as_input(points), times, texts=points.texts)
        except LearningError as error:
            self._tell(error.update, points, late, hand, ledger, output)
            raise
        self._tell(update, points, late, hand, ledger, output)

    def _tell(
        self, update: Update, points: Points, late: int, hand: InHand, ledger: Ledger, output: Output
    ) -> None:
        ledger.announce(update.events, output)
        if count := len(update.labels):
            answers = Answers.of(update, self.borrow().feature_names)
            hand.answer(answers, range(min(count, late)), ledger, output)
        ledger.raise_alerts(update, points.ids, output)

    def decay(self, time: int, ledger: Ledger, output: Output) -> None:
        self._review(lambda model: model.advance(float(time)), ledger, output)

    def regroup(self, ledger: Ledger, output: Output) -> None:
        self._review(regroup, ledger, output)

    def _review(self, step: Callable[[EDMStream], Events], ledger: Ledger, output: Output) -> None:
        try:
            events = step(self.borrow())
        except LearningError as error:
            ledger.announce(error.update.events, output)
            ledger.raise_alerts(error.update, [], output)
            raise
        ledger.announce(events, output)
        ledger.tell_alerts(events.alerts, output)

    def reconfigure(self, parameters: Parameters, picks_tau: bool = False) -> None:
        if picks_tau:
            # The same pick again must learn α again, from the cells as they are now.
            self.borrow().reconfigure(dataclasses.replace(parameters, initial_tau=None, alpha=0.5))
        if self.borrow().parameters != parameters:
            self.borrow().reconfigure(parameters)
