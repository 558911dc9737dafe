"""River's TextClust for `benchmarks.headlines`, which runs this file in the peers' environment.

Reads a JSON list of word lists, and writes each setting's assignments. A text is assigned as it is learned,
and merges of micro-clusters are followed.
"""

import json
import sys
from typing import Any

from river.cluster import TextClust

SETTINGS = [{}, {"auto_r": True}, {"radius": 0.7}, {"radius": 0.8}, {"radius": 0.9}]


def assign(model: Any, texts: list[list[int]]) -> list[int]:
    labels, heirs = [], {}
    for words in texts:
        bag = dict.fromkeys(map(str, words), 1)
        model.learn_one(bag)
        labels.append(model.predict_one(bag) if bag else None)
        if (model.n - 1) % model.tgap == 0:  # it has just merged
            for heir, micro in model.micro_clusters.items():
                heirs |= dict.fromkeys(micro.merged_ids, heir)
    for row, label in enumerate(labels):
        while label in heirs:
            label = labels[row] = heirs[label]
    return [-1 if label is None else label for label in labels]


if __name__ == "__main__":
    texts = json.load(sys.stdin)
    json.dump([assign(TextClust(**options), texts) for options in SETTINGS], sys.stdout)
