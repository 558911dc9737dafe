"""The distances between all the points of a window, under a tenant's metric."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.distance import pdist, squareform
from sklearn.metrics.pairwise import haversine_distances
from sklearn.preprocessing import MultiLabelBinarizer, normalize, scale

from edm_core import Parameters
from edm_core.monitor.filling import fill_from_neighbours
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from edm_core.summary.units import first_units
from edm_core.warm_up import FEWEST_POINTS


def all_distances(values: NDArray[Any], parameters: Parameters) -> NDArray[np.float64]:
    if parameters.metric == "jaccard":
        return _between_texts(values, parameters)
    if (missing := np.isnan(values)).any():
        values = values.copy()
        values[missing] = 0
        fill_from_neighbours(values, missing)
    if parameters.metric == "haversine":
        return np.asarray(haversine_distances(np.radians(values)))
    if parameters.metric == "cosine":
        values = normalize(values)
    elif parameters.scale == "standard":
        values = scale(values - values[0])
    elif parameters.learns_units and len(values) >= FEWEST_POINTS:
        units, _ = first_units(parameters, values)
        values = values if units is None else values / units
    return np.asarray(squareform(pdist(values)))


def _between_texts(texts: NDArray[Any], parameters: Parameters) -> NDArray[np.float64]:
    words = lexicon(tuple(DEFAULT if parameters.stop_words is None else parameters.stop_words))
    held = MultiLabelBinarizer(sparse_output=True).fit_transform(map(words.keys_of, texts))
    shared = (held @ held.T).toarray()
    sizes = shared.diagonal()
    return np.asarray(1 - shared / np.maximum(sizes[:, None] + sizes - shared, 1), np.float64)
