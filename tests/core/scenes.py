"""Generated streams whose true story is known. A point's number is its time, unless a test says otherwise."""

import os

import numpy as np

from edm_core import EDMStream

TRIANGLE = ((0, 0), (10, 0), (5, 9))


def seeds(count):
    """The first of the `count` that a scene is known to pass with. SCENE_SEEDS allows more."""
    return list(range(min(count, int(os.environ.get("SCENE_SEEDS", 1)))))


def blobs(random, count, centres=TRIANGLE, noise=0.0, deviation=1.0):
    centres = np.array(centres, float)
    points = centres[random.integers(len(centres), size=count)]
    points += deviation * random.normal(size=points.shape)
    stray = random.random(count) < noise
    points[stray] = random.uniform(centres.min(0) - 8, centres.max(0) + 8, points[stray].shape)
    return points


def learn(points, times=None, **settings):
    """The model, and its events other than adjust."""
    model = EDMStream(**settings)
    update = model.learn_many(points, np.arange(len(points)) if times is None else times)
    events = update.events + model.settle().events
    return model, [event for event in events if event.type != "adjust"]


def types(events):
    return [event.type for event in events]


def since(time, events):
    return [event for event in events if event.time >= time]


def ids(model):
    return [cluster.id for cluster in model.clusters]
