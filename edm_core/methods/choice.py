"""The method that goes with the settings."""

from edm_core.methods.default.method import DefaultMethod
from edm_core.methods.method import Method
from edm_core.methods.paper.method import AdaptiveCut, Paper
from edm_core.methods.topics.method import Topics
from edm_core.parameters import TAU_SETTINGS, Parameters


def choose_method(parameters: Parameters) -> Method:
    if parameters.method == "paper":
        return Paper(parameters)
    if any(getattr(parameters, name) for name in TAU_SETTINGS):
        return AdaptiveCut(parameters)
    return Topics(parameters) if parameters.metric == "jaccard" else DefaultMethod(parameters)
