import numpy as np


def groups(count, width=4, seed=0):
    """Even rows lie around 0, and odd ones around 20."""
    return np.random.default_rng(seed).normal(size=(count, width)) + 20 * (np.arange(count) % 2)[:, None]


def timed(*sources, seed=0):
    """Each source is a place, a rate, and the times at which it starts and stops. Return points and times."""
    random = np.random.default_rng(seed)
    times = [random.uniform(start, stop, round(rate * (stop - start))) for _, rate, start, stop in sources]
    points = [
        source[0] + random.normal(size=(len(own), 3)) for source, own in zip(sources, times, strict=True)
    ]
    order = np.concatenate(times).argsort()
    return np.concatenate(points)[order], np.concatenate(times)[order]


def machine(states, visit=600, seed=0):
    """It dwells in each of these states in turn."""
    random = np.random.default_rng(seed)
    centres, noise = 12 * random.normal(size=(9, 6)), random.normal(size=(visit * len(states), 6))
    for row in range(1, len(noise)):
        noise[row] = 0.8 * noise[row - 1] + 0.6 * noise[row]
    return centres[np.repeat(states, visit)] + noise


def eventful():
    """Points and times with a new source, a surge and a run of outliers, in that order."""
    points, times = timed((0, 1, 0, 3_000), (20, 1, 0, 3_000), (-20, 1, 900, 3_000), (20, 60, 1_800, 1_810))
    scattered = times.searchsorted(2_500) + 2 * np.arange(25)
    points[scattered] = 300 * np.random.default_rng(1).normal(size=(25, 3))
    return points, times
