"""The tracker on one feature whose noise is a step of 2, up and down in turns."""

import numpy as np
import pytest

from edm_core.states.dependence import Order
from edm_core.states.fitted import FIT
from edm_core.states.following import Settings
from edm_core.states.noise import first_noise
from edm_core.states.profiles import MEAN
from edm_core.states.table import CONFIRMING_POINTS
from edm_core.states.tracker import train


def readings(*stays):
    levels = np.concatenate([np.full(count, float(level)) for level, count in stays])
    return (levels + np.resize([1, -1], len(levels)))[:, None]


def test_the_first_noise_leaves_a_jump_out():
    points = readings((0, 100), (1_000, 101))
    noise = first_noise(points, np.maximum(np.arange(201) - 1, 0), np.zeros(1))
    # 199 steps have half a square of 2, and the jump counts for four of them.
    assert (noise.steps[0], noise.moving[0], noise.least_step[0]) == pytest.approx(
        ((199 * 2 + 8) / 200, 1, 2)
    )


@pytest.mark.parametrize(
    ("stays", "means"),
    [
        ([(0, 300)], [0]),
        ([(0, 100), (50, 100), (0, 100)], [0, 50]),
        ([(0, 150), (50, 4), (0, 150)], [0]),
    ],
    ids=["one level", "away and back", "a glitch"],
)
def test_a_state_is_a_level_at_which_the_stream_stays(stays, means):
    _, states = train(readings(*stays), Order.ONE_SOURCE, np.zeros(1), np.zeros(1), Settings(FIT, False))
    assert states.profiles[states.counts >= CONFIRMING_POINTS, MEAN, 0] == pytest.approx(means, abs=0.1)
