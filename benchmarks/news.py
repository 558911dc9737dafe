"""The paper's news experiment: headlines under the Jaccard distance, at its radius and at a wider one."""

import numpy as np

from benchmarks.headlines import DATA_SETS, read_texts, text_ari
from benchmarks.timing import data_file, table
from edm_core import EDMStream

_RADII = (0.4, 0.7)


def _row(name: str, radius: float) -> list[object]:
    (texts, classes), model = read_texts(data_file(name)), EDMStream(radius, metric="jaccard", method="paper")
    on_arrival = model.learn_many(texts).labels
    labels = model.predict_many(texts)
    held = labels >= 0
    scores = text_ari(classes[held], labels[held]), text_ari(classes, labels), text_ari(classes, on_arrival)
    figures = [len(model.clusters), f"{np.mean(~held):.0%}", *(f"{each:.2f}" for each in scores)]
    return [f"`{name}`, {len(set(classes))} stories", radius, *figures]


def measure() -> str:
    header = ["", "radius", "clusters", "outliers", "ARI of the others", "of all", "on arrival"]
    return table(header, [_row(name, radius) for name in DATA_SETS for radius in _RADII])
