"""Text clustering: its speed with 7,000 live topics, and its quality on labelled headlines.

    python -m benchmarks.text                                   speed
    python -m benchmarks.text quality [--river-python PYTHON]   ARI, and River's TextClust beside it

`quality` reads $EDMSTREAM_DATA or ../shared/data. River needs a newer numpy than PyFlink allows, so give the
Python of an environment that has `river`.
"""

import argparse
import csv
import gzip
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from sklearn.metrics import adjusted_rand_score

from edm_core import EDMStream
from edm_core.spaces.words.lexicon import lexicon
from edm_core.spaces.words.stop_words import DEFAULT
from edm_job.outputs.folder import read_lines

TOPICS = 7_000
FILLING, TIMED, BATCH = 150_000, 100_000, 1_000
DATA_SETS = ("nads_first6k", "googlenews_titles")


def headlines(count: int, topics: int = TOPICS) -> tuple[list[str], NDArray[np.int64]]:
    """Each has four of its topic's seven words, three of 20,000 that all share, and two stop words."""
    random = np.random.default_rng(0)
    letters = random.choice(list("abcdefghijklmnopqrtuvwxyz"), (20_000 + 7 * topics, 7))
    vocabulary = np.array(list(map("".join, letters)), object)
    # Zipf's law, less the 20 commonest words, which are stop words. The next is in 2% of headlines.
    usage = 1 / np.arange(20, 20_020)
    common = random.choice(20_000, (count, 3), p=usage / usage.sum())
    classes = random.integers(topics, size=count)
    own = 20_000 + 7 * classes[:, None] + random.random((count, 7)).argsort(axis=1)[:, :4]
    rows = vocabulary[np.hstack([own, common])]
    return ["{} {} to {} {}, {} in {} {}".format(*row).capitalize() for row in rows], classes


def measure() -> str:
    """The core's speed with default settings, in process time, from raw text to labels and events."""
    texts, classes = headlines(FILLING + TIMED)
    times = np.arange(len(texts))
    model = EDMStream(metric="jaccard")
    model.learn_many(texts[:FILLING], times[:FILLING])
    fewest = len(model.clusters)
    started = time.process_time()
    labels = [
        model.learn_many(texts[start : start + BATCH], times[start : start + BATCH]).labels
        for start in range(FILLING, len(texts), BATCH)
    ]
    rate = TIMED / (time.process_time() - started)
    ari = _ari(classes[FILLING:].tolist(), [None if c < 0 else c for c in np.concatenate(labels).tolist()])
    return (
        "| stream | live clusters | cells | ARI | headlines/s |\n|---|---:|---:|---:|---:|\n"
        f"| synthetic headlines on {TOPICS:,} topics | {min(fewest, len(model.clusters)):,} "
        f"| {sum(model.cell_counts):,} | {ari:.2f} | {round(rate, -2):,.0f} |"
    )


def _ari(classes: list[str] | list[int], clusters: list[int | None]) -> float:
    """Each outlier is alone."""
    alone = [-1 - row if cluster is None else cluster for row, cluster in enumerate(clusters)]
    return float(adjusted_rand_score(np.unique(classes, return_inverse=True)[1], alone))


def _read(path: Path) -> list[dict[str, str]]:
    with gzip.open(path, "rt", encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


def score_run(path: Path, *options: str) -> float:
    """The ARI of the assignments that the command writes for one tenant, with merges followed."""
    with tempfile.TemporaryDirectory() as out:
        run = ["run", str(path), "--engine", "inline", "--text", "text", "--tenant", "none", "--out", out]
        subprocess.run([sys.executable, "-m", "edm_job", *run, *options], check=True, capture_output=True)
        assignments = sorted(map(json.loads, read_lines(Path(out), "assignments")), key=lambda a: a["id"])
        events = list(map(json.loads, read_lines(Path(out), "events")))
    heirs: dict[int, int] = {}
    for event in reversed(events):
        if event["type"] == "merge":
            heirs |= dict.fromkeys(event["before"], heirs.get(event["after"][0], event["after"][0]))
    clusters = [heirs.get(each["cluster"], each["cluster"]) for each in assignments]
    return _ari([row["label"] for row in _read(path)], clusters)


def score_textclust(path: Path, python: str) -> dict[str, float]:
    """TextClust gets the same words as EDMStream."""
    rows = _read(path)
    found = subprocess.run(
        [python, str(Path(__file__).with_name("textclust.py"))],
        input=json.dumps([lexicon(DEFAULT).keys_of(row["text"]) for row in rows]),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    classes = [row["label"] for row in rows]
    return {setting: _ari(classes, clusters) for setting, clusters in json.loads(found.stdout).items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", nargs="?", choices=["speed", "quality"], default="speed")
    parser.add_argument("--river-python")
    arguments = parser.parse_args()
    if arguments.what == "speed":
        print(measure())
        return
    folder = Path(os.environ.get("EDMSTREAM_DATA", Path(__file__).parents[2] / "shared" / "data"))
    paths = [folder / f"{name}.csv.gz" for name in DATA_SETS]
    if missing := [path for path in paths if not path.is_file()]:
        parser.error(f"{missing[0]} is missing; set EDMSTREAM_DATA")
    columns = []
    for path in paths:
        scores = {"defaults": score_run(path)}
        scores["`method: paper`, radius 0.4"] = score_run(path, "--set", "method=paper", "--radius", "0.4")
        if arguments.river_python:
            scores |= score_textclust(path, arguments.river_python)
        columns.append(scores)
    print(f"| | {' | '.join(f'`{name}`' for name in DATA_SETS)} |\n|---|---:|---:|")
    for method in columns[0]:
        print(f"| {method} | {' | '.join(f'{scores[method]:.2f}' for scores in columns)} |")


if __name__ == "__main__":
    main()
