"""Generated streams of machines, which dwell in a state, wander in it, leave it and come back."""

from collections import Counter

import numpy as np
from scipy.signal import lfilter

from edm_core import EDMStream


def noise(random, count, sensors, carry):
    """Deviation 1. Each reading carries this share of the one before."""
    shocks = random.normal(size=(count + 1_000, sensors)) * np.sqrt(1 - carry * carry)
    return lfilter([1], [1, -carry], shocks, axis=0)[1_000:]


def levels(random, states, sensors, gap=14.0):
    centres = random.normal(size=(states, sensors))
    nearest = min(np.linalg.norm(centres[:row] - centres[row], axis=1).min() for row in range(1, states))
    return centres * gap / nearest


def rota(random, states, count, shortest, longest):
    """Each point's state. All states come once before any comes again."""
    parts = []
    while sum(map(len, parts)) < count:
        parts += [np.full(random.integers(shortest, longest), state) for state in random.permutation(states)]
    return np.concatenate(parts)[:count]


def machine(random, truth, carry=0.8, sensors=5, gap=14.0):
    return levels(random, truth.max() + 1, sensors, gap)[truth] + noise(random, len(truth), sensors, carry)


def in_any_units(random, points):
    width = points.shape[1]
    return (points + random.uniform(-50, 50, width)) * 10 ** random.uniform(-2, 2, width)


def run(points, times=None, **settings):
    """The model, each point's origin on arrival, and the events other than adjust."""
    model = EDMStream(**settings)
    update = model.learn_many(points, np.arange(len(points)) if times is None else times)
    origins = update.origins
    origins[:500] = update.warm_up[0]
    return model, origins, [event for event in update.events if event.type != "adjust"]


def assert_one_answer_a_state(truth, answers, start=0, wait=50, share=0.95):
    """From `start` on, each state has an answer of its own, which comes soon in every visit."""
    truth, answers = truth[start:], answers[start:]
    own = {state: Counter(answers[truth == state].tolist()).most_common(1)[0][0] for state in set(truth)}
    assert sorted(own.values()) == sorted(set(answers.tolist()) - {-1})
    right = answers == np.array([own[state] for state in truth])
    assert right.mean() >= share
    for visit in np.split(right, np.flatnonzero(np.diff(truth)) + 1):
        assert len(visit) <= wait or visit[: wait + 1].any()


def assert_replays(events, model):
    live, used = set(), set()
    for event in events:
        born = set(event.after) - set(event.before)
        assert set(event.before) <= live and not born & used
        live, used = live - set(event.before) | set(event.after), used | born
    assert live == {cluster.id for cluster in model.clusters}
    assert len({cluster.origin for cluster in model.clusters}) == len(live)
