"""The space that goes with each metric."""

from edm_core.parameters import Parameters
from edm_core.spaces.space import Space
from edm_core.spaces.vectors.euclidean import EuclideanSpace
from edm_core.spaces.vectors.spheres import CosineSpace, HaversineSpace
from edm_core.spaces.words.jaccard import JaccardSpace


def make_space(parameters: Parameters) -> Space:
    if parameters.metric == "jaccard":
        return JaccardSpace(parameters.stop_words)
    if parameters.metric == "cosine":
        return CosineSpace()
    if parameters.metric == "haversine":
        return HaversineSpace()
    return EuclideanSpace()
