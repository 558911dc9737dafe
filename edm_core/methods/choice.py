"""The method that goes with the settings."""

from operator import attrgetter

from edm_core.methods.default.method import DefaultMethod
from edm_core.methods.method import Method
from edm_core.methods.paper.method import AdaptiveCut, Paper
from edm_core.methods.topics.method import Topics
from edm_core.parameters import TAU_SETTINGS, Parameters

_tau_settings = attrgetter(*TAU_SETTINGS)


def choose_method(parameters: Parameters) -> Method:
    if parameters.method == "paper":
        return Paper(parameters)
    if any(_tau_settings(parameters)):
        return AdaptiveCut(parameters)
    return Topics(parameters) if parameters.metric == "jaccard" else DefaultMethod(parameters)
