"""Close groups keep their own clusters, whether they stand or travel together."""

import numpy as np
import pytest
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.methods.graph.motion import find_motion
from edm_core.summary.sample import Columns

ROWS = 8_000


def convoy(gap, speed, groups=2, dimensions=2, axis=0, stride=1):
    """Unit Gaussians in a row on axis 0, which move `speed` along `axis` in 400 points, every `stride`."""
    random = np.random.default_rng(0)
    classes, points = random.integers(groups, size=ROWS), random.normal(size=(ROWS, dimensions))
    points[:, 0] += gap * classes
    points[:, axis] += speed * (np.arange(ROWS) // stride * stride) / 400
    return points, classes


def motion_of(points):
    numbers, clusters = np.arange(len(points)), np.zeros(len(points), np.int32)
    sample = Columns(points.astype(np.float32), numbers, numbers.astype(float), clusters)
    return find_motion(sample, clusters, len(points))


def test_points_are_carried_to_the_end_of_a_curved_track():
    angles = np.arange(3_000) / 1_000
    track = 10 * np.c_[np.cos(angles), np.sin(angles)]
    motion = motion_of(track + np.random.default_rng(0).normal(size=track.shape))
    assert np.abs(track + motion.shifts - track[-1]).max() < 0.6
    assert motion.speeds[0] == pytest.approx(0.01, rel=0.3)


@pytest.mark.parametrize("copies", [1, 30])
def test_a_standing_blob_has_no_motion(copies):
    assert motion_of(np.repeat(np.random.default_rng(0).normal(size=(3_000 // copies, 2)), copies, 0)) is None


@pytest.mark.parametrize(
    ("stream", "floor"),
    [
        ({"gap": 3, "speed": 0}, 0.6),
        ({"gap": 3, "speed": 1, "axis": 1, "stride": 400}, 0.6),
        ({"gap": 4, "speed": 1, "stride": 400}, 0.75),
        ({"gap": 4, "speed": 1, "groups": 3}, 0.75),
        ({"gap": 5, "speed": 3, "dimensions": 10}, 0.8),
    ],
)
def test_answers_on_arrival(stream, floor):
    points, classes = convoy(**stream)
    labels = EDMStream().learn_many(points).labels
    assert adjusted_rand_score(classes[ROWS // 2 :], labels[ROWS // 2 :]) > floor


def test_following_depends_on_neither_batches_nor_restarts():
    points, _ = convoy(5, 2)
    points[:, 1] = points[:, 1].round()
    whole, pieces, labels = EDMStream(), EDMStream(), []
    expected = whole.learn_many(points)
    for part in np.array_split(points, 97):
        labels += pieces.learn_many(part).labels.tolist()
        pieces = EDMStream.from_bytes(pieces.to_bytes())
    assert labels == expected.labels.tolist() and pieces.to_bytes() == whole.to_bytes()
