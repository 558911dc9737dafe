"""EDMStream: clustering of a stream, with events that tell how the clusters evolve."""

from edm_core.model import EDMStream
from edm_core.parameters import Parameters
from edm_core.results import Alert, Cluster, Event, Feature, Update
from edm_core.state import StateError

__all__ = ["Alert", "Cluster", "EDMStream", "Event", "Feature", "Parameters", "StateError", "Update"]
