"""What each mechanism of the default method is worth: it is switched off, and all is scored again.

    python -m benchmarks.ablation [--together] [--every-scene] [--rows N] [WORD...]

The words choose mechanisms by name. The scenes are the tests on generated streams, and only the first that
fails is given. A mechanism plays the scenes that it names, or all under `--every-scene`.
"""

import io
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import redirect_stdout
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numba import config

from benchmarks import arrival, labelled
from benchmarks.ablation.mechanisms import MECHANISMS, Mechanism
from benchmarks.ablation.switching import replace
from benchmarks.timing import DATA, table
from edm_core.adapters.sklearn import EDMStreamClusterer

ROWS = 15_000  # of each stream that is scored by windows
_SCENES = Path(__file__).parents[2] / "tests" / "core" / "methods"
_EVERY_SCENE = "not public and not stages"

Scorers = dict[str, list[Callable[[], float]]]  # by group of sets
_scorers: Scorers = {}  # forked workers inherit it


class Result(NamedTuple):
    scores: dict[str, list[float]]
    failed_scene: str


def _score_table(path: Path) -> Callable[[], float]:
    rows = pd.read_csv(path, keep_default_na=False)
    stream = arrival.Stream(
        path.name, rows.drop(columns="label").to_numpy(float), pd.factorize(rows.label)[0]
    )
    return lambda: arrival.score(stream, EDMStreamClusterer().fit_predict(stream.points), 0).ari


def _score_arrival(path: Path) -> Callable[[], float]:
    stream = arrival.read_stream(path)
    return lambda: arrival.score_edmstream(stream).ari


def _score_windows(stream: labelled.Stream, rows: int) -> Callable[[], float]:
    start = stream._replace(points=stream.points[:rows])
    stream = start if start.scored_ends() else stream
    return lambda: stream.ari(labelled.run_edmstream(stream).labels)


def _read_sets(rows: int) -> Scorers:
    scorers = {
        "streams": list(map(_score_arrival, sorted((DATA / "streams").glob("*.csv.gz")))),
        "tables": list(map(_score_table, sorted((DATA / "tables").glob("*.csv.gz")))),
    }
    for name, folder in (("data", DATA), ("wide", DATA / "wide"), ("crowded", DATA / "crowded")):
        scorers[name] = [_score_windows(stream, rows) for stream in labelled.read_streams(folder)]
    if not all(scorers.values()):
        raise SystemExit("Public data is missing. Set EDMSTREAM_DATA to the folder that holds it.")
    return scorers


class _FirstFailure:
    name = ""

    def pytest_runtest_logreport(self, report: pytest.TestReport) -> None:
        if report.failed:
            self.name = report.nodeid.rpartition("::test_")[2].partition("[")[0]


def _play(scenes: str) -> str:
    first, folders = _FirstFailure(), [str(_SCENES / "graph"), str(_SCENES / "default")]
    with redirect_stdout(io.StringIO()) as printed:
        status = pytest.main([*folders, "-x", "-k", f"({scenes}) and {_EVERY_SCENE}"], plugins=[first])
    if status and not first.name:
        raise RuntimeError(printed.getvalue())
    return first.name


def _try(trial: Sequence[int], scenes: str) -> Result:
    """Each runs in a process of its own. Mechanisms go by number, since their switches cannot be pickled."""
    for number in trial:
        for path, value in MECHANISMS[number].switch.items():
            replace(path, value)
    scores = {group: [score() for score in scorers] for group, scorers in _scorers.items()}
    return Result(scores, _play(scenes) if scenes else "")


def compare(trials: Sequence[Sequence[Mechanism]], rows: int, every_scene: bool) -> Iterator[list[str]]:
    """The header, a row of scores with nothing off, and then a row of changes for each trial."""
    _scorers.update(_read_sets(rows))
    with (
        tempfile.TemporaryDirectory() as config.CACHE_DIR,
        get_context("fork").Pool(maxtasksperchild=1) as pool,
    ):
        results = [pool.apply_async(_try, ([], ""))]
        for trial in trials:
            scenes = (
                _EVERY_SCENE if every_scene else " or ".join(each.scenes for each in trial if each.scenes)
            )
            results.append(pool.apply_async(_try, ([MECHANISMS.index(each) for each in trial], scenes)))
        whole = results[0].get().scores
        yield ["switched off", *whole, "a scene that fails"]
        yield ["nothing", *(f"{np.mean(each):.3f}" for each in whole.values()), ""]
        for trial, result in zip(trials, results[1:], strict=True):
            scores, scene = result.get()
            changes = [np.subtract(scores[group], whole[group]) for group in whole]
            yield [
                "; ".join(each.name for each in trial),
                *(f"{change.mean():+.3f}" if change.any() else "" for change in changes),
                scene.replace("_", " "),
            ]


def measure() -> str:
    header, *rows = compare([[each] for each in MECHANISMS], ROWS, every_scene=False)
    return table(header, rows)
