"""What a model tells of itself."""

import math

import numpy as np

from edm_core.arrays import Floats
from edm_core.diagnosis import diagnose, judge_features, judge_leap, judge_lone_times
from edm_core.inputs.schema import Schema
from edm_core.learner import Learner
from edm_core.parameters import Parameters
from edm_core.results import ActiveCells, Cluster
from edm_core.summary.summary import Summary
from edm_core.warm_up import WarmUp


class Inspected:
    """The properties of `EDMStream` that can only be read."""

    _schema: Schema
    _stage: WarmUp | Learner

    @property
    def _summary(self) -> Summary | None:
        return self._stage.summary if isinstance(self._stage, Learner) else None

    @property
    def parameters(self) -> Parameters:
        """The arguments, frozen. Change one with `dataclasses.replace`, and pass that to `reconfigure`."""
        return self._stage.method.parameters

    @property
    def warming_up(self) -> bool:
        """Whether points are still being held back."""
        return isinstance(self._stage, WarmUp)

    @property
    def scale(self) -> str:
        """The scale in force: "none" for the input's units, "standard", or "auto" for units that it fitted.

        In the warm-up, "auto" says that the choice is yet to be made.
        """
        if self._summary is None or self.parameters.scale == "standard":
            return self.parameters.first_scale
        return "auto" if np.count_nonzero(self._stage.space.units != 1) else "none"

    @property
    def units(self) -> Floats | None:
        """What each feature is divided by before a distance is taken. None if nothing is, as yet."""
        if self._summary is None or self.scale == "none":
            return None
        units, coding = self._stage.space.units, self._schema.coding
        return units[coding.first_axes][coding.measured] if coding else units

    @property
    def next_id(self) -> int:
        """The id of the next new cluster."""
        return self._stage.next_id

    @property
    def next_due(self) -> float | None:
        """No `advance` to an earlier time gives an event. None when only a new point can."""
        return self._stage.summary.next_due if isinstance(self._stage, Learner) else None

    @property
    def radius(self) -> float | None:
        """The value in use, or None while there is none."""
        summary = self._summary
        return self.parameters.radius or self._length(summary.lengths.radius if summary else 0)

    @property
    def tau(self) -> float | None:
        """The value in use, or None while there is none."""
        summary = self._summary
        return self.parameters.tau or self._length(summary.tau if summary else 0)

    @property
    def cuts_at_tau(self) -> bool:
        """Whether `tau` decides the clusters. If not, it only describes them."""
        return self._stage.method.cuts_at_tau

    def _length(self, length: float) -> float | None:
        return float(self._stage.space.to_user(length)) if 0 < length < math.inf else None

    @property
    def half_life(self) -> float | None:
        """The value in use, or None while there is none."""
        return self._stage.half_life

    @property
    def alpha(self) -> float | None:
        """The value in use, or None while there is none."""
        return self._stage.method.alpha or self.parameters.alpha

    @property
    def clusters(self) -> list[Cluster]:
        """The live clusters in order of id, with weights as of the model's clock."""
        return self._stage.clusters() if isinstance(self._stage, Learner) else []

    @property
    def cell_counts(self) -> tuple[int, int]:
        """The numbers of active cells and of cells in the outlier reservoir."""
        if (summary := self._summary) is None:
            return 0, 0
        return summary.counts.active, summary.counts.used - summary.counts.active

    @property
    def cells(self) -> ActiveCells:
        """The tree, as arrays with a row for each active cell."""
        if isinstance(self._stage, Learner):
            return self._stage.active_cells()
        seeds = None if self.parameters.metric == "jaccard" else np.empty((0, 0))
        return ActiveCells(seeds, np.empty(0), np.empty(0), np.empty(0, np.int64), np.empty(0, np.int64))

    @property
    def warnings(self) -> list[str]:
        """What looks wrong, each with the setting to change."""
        if not isinstance(stage := self._stage, Learner):
            return []
        leaps, clock = stage.summary.leaps, self._schema.clock
        # After a wrong leap, every other sign would blame a setting.
        signs = judge_leap(leaps, clock) or diagnose(stage.summary, stage.method.signs, self.parameters)
        return judge_features(stage.monitor) + judge_lone_times(leaps, clock) + signs
