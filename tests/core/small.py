"""Small summaries and graphs, built by hand for the tests of single stages."""

import numpy as np

from edm_core import Parameters
from edm_core.methods.graph.graph import Graph
from edm_core.spaces.vectors.euclidean import EuclideanSpace
from edm_core.summary.clock import StreamClock
from edm_core.summary.rules import Threshold
from edm_core.summary.sample import Columns, Sample
from edm_core.summary.summary import Summary


def rows(*values):
    return np.array(values, np.int32)


def floats(*values):
    return np.array(values, np.float64)


def on_a_line(places):
    return np.array(places, np.float32).reshape(-1, 1)


def graph_of(neighbours, distances=1.0, overlaps=1.0, dimension=1.0):
    neighbours = np.array(neighbours, np.int32)
    lengths, weights = (np.full(neighbours.shape, each, np.float32) for each in (distances, overlaps))
    return Graph(neighbours, lengths, weights, np.full(len(neighbours), 1 / dimension))


def chain(count, **values):
    """Each point's neighbours are the one before and the one after. The ends have their one twice."""
    return graph_of(
        [(abs(point - 1), count - 1 - abs(count - 2 - point)) for point in range(count)], **values
    )


def sample_of(homes, numbers=None, times=None, places=None):
    numbers = np.arange(len(homes)) if numbers is None else np.array(numbers)
    coordinates = on_a_line(np.zeros(len(homes)) if places is None else places)
    return Columns(coordinates, numbers, np.array(numbers if times is None else times, float), rows(*homes))


def summary_of(seeds, weights, labels, sample=None, points=100, **settings):
    """Cells on a line, in the space's own frame, after so many points of one time unit each.

    A cell is active from a weight of 2 on, and nothing has decayed.
    """
    space = EuclideanSpace()
    space.calibrate(floats(-1, 1)[:, None])
    summary = Summary.start(space, 0.0, 1e9)
    summary.configure(Parameters(**settings), Threshold(0.0, 2.0))
    times = dict.fromkeys(("latest", "now", "horizon", "epoch"), points - 1)
    summary.clock = StreamClock(points=points, half_life=1e9, total=sum(weights), **times)
    summary.lengths.radius = summary.lengths.own_radii = 1.0
    added, cells = summary.add_cells(on_a_line(seeds)), summary.cells
    cells.weight[added], cells.label[added], cells.seen[added] = weights, labels, points - 1
    cells.delta[added], cells.reach[added] = np.where(np.array(weights) >= 2, np.inf, -1), 1.0
    summary.relink()
    summary.sample = Sample(1)
    if sample is not None:
        summary.sample.room, summary.sample.size.count = sample, len(sample.homes)
    return summary
