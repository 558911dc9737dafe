import random

import numpy as np

from edm_core import EDMStream


def stories(count, topics=12, seed=0, lifetime=None):
    """Texts with four of their topic's seven words and two common ones. Topics end after `lifetime` texts."""
    chance = random.Random(seed)
    classes = [
        chance.randrange(topics) + (row * topics // lifetime if lifetime else 0) for row in range(count)
    ]
    texts = [
        " ".join(
            [f"t{topic}w{word}" for word in chance.sample(range(7), 4)]
            + [f"común{word}" for word in chance.sample(range(40), 2)]
        )
        for topic in classes
    ]
    return texts, classes


def learned(texts, **settings):
    model = EDMStream(metric="jaccard", **settings)
    model.learn_many(texts, np.arange(len(texts)))
    model.settle()
    return model
