"""`EDMStream` as a River clusterer.

River runs no checks on data for a `Clusterer`, and some would not apply. `check_pickling` and
`check_shuffle_features_no_impact` pass a label to `learn_one`. `check_emerging_features` and
`check_disappearing_features` change the features, which a distance needs to be the same in every point.
"""

from functools import cached_property
from typing import Any

try:
    from river.base import Clusterer
except ImportError as error:
    error.msg += ". This adapter needs: pip install 'river>=0.22'"
    raise

from edm_core.adapters.arguments import Arguments
from edm_core.model import EDMStream
from edm_core.results import Event


class EDMStreamClusterer(Arguments, Clusterer):  # type: ignore[misc]
    """Takes the arguments of `EDMStream`. A label is a cluster's id, or -1 for an outlier or in the warm-up.

    Attributes
    ----------
    events
        The events that the last point brought about.
    model
        The `EDMStream`.
    """

    events: tuple[Event, ...] = ()

    @cached_property
    def model(self) -> EDMStream:
        return self._new_model()

    def learn_one(self, x: Any, *, t: Any = None) -> None:
        """Learn a dict of features, or a text. With no time `t`, its row number is its time."""
        self.events = tuple(self.model.learn_one(x, t).events)

    def predict_one(self, x: Any) -> int:
        return self.model.predict_one(x)
