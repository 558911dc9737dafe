"""The quality of text clustering on labelled short texts, beside River's TextClust at its best setting."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.metrics import adjusted_rand_score

from benchmarks.peers import DRIVERS, peer_python
from benchmarks.timing import data_file, table
from edm_core.arrays import Ints
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from edm_job.outputs.folder import read_lines

DATA_SETS = ("nads_first6k", "googlenews_titles")
_BROAD = ("texts/text_agnews", "texts/text_banking77", "texts/text_stackoverflow")


def read_texts(path: Path) -> tuple[list[str], Ints]:
    rows = pd.read_csv(path, keep_default_na=False)
    return list(rows.text), pd.factorize(rows.label)[0]


def text_ari(classes: Ints, labels: Ints) -> float:
    """Each outlier is alone."""
    return float(adjusted_rand_score(classes, np.where(labels < 0, -1 - np.arange(len(labels)), labels)))


def score_run(path: Path) -> float:
    """The ARI of the assignments that the command writes for one tenant, with merges followed."""
    with tempfile.TemporaryDirectory() as out:
        run = ["run", str(path), "--engine", "inline", "--text", "text", "--tenant", "none", "--out", out]
        subprocess.run([sys.executable, "-m", "edm_job", *run], check=True, capture_output=True)
        assignments = sorted(map(json.loads, read_lines(Path(out), "assignments")), key=lambda a: a["id"])
        events = list(map(json.loads, read_lines(Path(out), "events")))
    heirs: dict[int | None, int] = {None: -1}
    for event in reversed(events):
        if event["type"] == "merge":
            heirs |= dict.fromkeys(event["before"], heirs.get(event["after"][0], event["after"][0]))
    labels = [heirs.get(each["cluster"], each["cluster"]) for each in assignments]
    return text_ari(read_texts(path)[1], np.array(labels))


def _score_textclust(path: Path) -> float:
    """TextClust gets the same words as EDMStream."""
    texts, classes = read_texts(path)
    words = json.dumps([lexicon(DEFAULT).keys_of(text) for text in texts])
    found = subprocess.check_output([peer_python(), DRIVERS / "run_textclust.py"], input=words, text=True)
    return max(text_ari(classes, np.array(labels)) for labels in json.loads(found))


def measure() -> str:
    paths = list(map(data_file, (*DATA_SETS, *_BROAD)))
    rows = [
        [name, *(f"{score(path):.2f}" for path in paths)]
        for name, score in (("edmstream", score_run), ("River TextClust", _score_textclust))
    ]
    names = [f"`{Path(name).name}`" for name in (*DATA_SETS, *_BROAD)]
    return table(["ARI", *names], rows)
