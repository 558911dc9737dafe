"""A tenant's model, once it has warmed up."""

import dataclasses
import math
import sys

from edm_core import EDMStream, Parameters, Update
from edm_core.results import LearningError
from edm_job.outputs.streams import Output
from edm_job.records.points import Points
from edm_job.tenant.in_hand import InHand
from edm_job.tenant.ledger import Answers, Ledger


class Live:
    """Whoever gets the model may change it, so `borrow` renews the `version`, which saving.py compares.

    The properties are what can be known of the model without causing a save.
    """

    def __init__(self, model: EDMStream, width: int) -> None:
        self.__model, self.width = model, width
        self.version = object()

    def borrow(self) -> EDMStream:
        """For use at once: do not keep it."""
        self.version = object()
        return self.__model

    @property
    def parameters(self) -> Parameters:
        return self.__model.parameters

    @property
    def half_life(self) -> float | None:
        return self.__model.half_life

    @property
    def next_tick(self) -> int | None:
        due = self.__model.next_due
        return None if due is None else math.ceil(due)

    @property
    def cells(self) -> int:
        return sum(self.__model.cell_counts)

    def memory_bytes(self, per_point: int) -> int:
        return sys.getsizeof(self.__model)

    def learn(self, points: Points, late: bool, hand: InHand, ledger: Ledger, output: Output) -> None:
        """`points` are the screened ones in hand. What was learned before a fault is still told."""
        try:
            update = self.borrow().learn_many(points.values, points.times)
        except LearningError as error:
            _tell(error.update, late, hand, ledger, output)
            raise
        _tell(update, late, hand, ledger, output)

    def decay(self, time: int, ledger: Ledger, output: Output) -> None:
        try:
            events = self.borrow().advance(float(time))
        except LearningError as error:
            ledger.announce(error.update.events, output)
            raise
        ledger.announce(events, output)

    def reconfigure(self, parameters: Parameters, picks_cut: bool = False) -> None:
        if picks_cut:
            # The same pick again must learn α again, from the cells as they are now.
            self.borrow().reconfigure(
                dataclasses.replace(parameters, peaks=None, initial_tau=None, alpha=0.5)
            )
        if self.parameters != parameters:
            self.borrow().reconfigure(parameters)


def _tell(update: Update, late: bool, hand: InHand, ledger: Ledger, output: Output) -> None:
    ledger.announce(update.events, output)
    if count := len(update.labels):
        answers = Answers(update.labels, update.origins, update.distances)
        hand.answer(answers, range(count if late else 0), ledger, output)
