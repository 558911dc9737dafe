"""How the scores move with each fitted constant of the default method, and a step towards better ones.

    python -m benchmarks.refit FOLDER... [--rounds N]

Each constant is tried a step lower and a step higher, on the folders' streams that are not held out. The
objective is the mean of the folders' mean ARI, less a penalty for each steady stream with a false event.
A round keeps the steps that help, best first, as long as they still do together. Copy the result to
edm_core/methods/graph/fitted.py.
"""

import argparse
from collections.abc import Iterator
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.labelled import Stream, read_streams, score_edmstream
from benchmarks.timing import table
from edm_core import EDMStream
from edm_core.arrays import Floats
from edm_core.methods.graph import fitted
from edm_core.methods.graph.fitted import Fit

STEP = 1.25
ROWS, STEADY_ROWS = 30_000, 13_000
PENALTY, LEAST_GAIN = 0.005, 0.003

_folders: list[list[Stream]] = []  # forked workers inherit it


class Result(NamedTuple):
    means: list[float]
    false: int

    @property
    def objective(self) -> float:
        return float(np.mean(self.means)) - PENALTY * self.false

    def __str__(self) -> str:
        return f"{self.objective:.3f} ({' '.join(f'{mean:.2f}' for mean in self.means)}; {self.false})"


def _steady_streams() -> Iterator[Floats]:
    """Each is one cluster."""
    random = np.random.default_rng(0)
    for dimensions in (1, 2, 4, 12):
        yield random.normal(size=(STEADY_ROWS, dimensions))
        yield random.random((STEADY_ROWS, dimensions))
    for thickness, dimensions in ((0.05, 2), (0.3, 2), (0.3, 5), (0.1, 50)):
        angles, ring = random.uniform(0, 2 * np.pi, STEADY_ROWS), np.zeros((STEADY_ROWS, dimensions))
        ring[:, 0], ring[:, 1] = 5 * np.cos(angles), 5 * np.sin(angles)
        yield ring + thickness * random.normal(size=ring.shape)


def _evaluate(fit: Fit) -> Result:
    fitted.FIT = fit
    means = [float(np.mean([score_edmstream(stream)[0] for stream in folder])) for folder in _folders]
    stories = (EDMStream().learn_many(points).events for points in _steady_streams())
    return Result(means, sum(sum(event.type != "adjust" for event in story) != 1 for story in stories))


def _round(fit: Fit) -> Fit:
    best = _evaluate(fit)
    steps = [
        (name, round(value * STEP**power, 3)) for name, value in fit._asdict().items() for power in (-1, 1)
    ]
    with get_context("fork").Pool() as pool:
        results = pool.map(_evaluate, [fit._replace(**{name: value}) for name, value in steps], 1)
    rows = zip(fit._fields, fit, results[::2], results[1::2], strict=True)
    print(f"objective (each folder; streams with false events): {best}\n")
    print(table(["constant", "value", f"÷ {STEP}", f"× {STEP}"], rows), flush=True)
    least = best.objective + LEAST_GAIN
    for result, (name, value) in sorted(
        zip(results, steps, strict=True), key=lambda pair: -pair[0].objective
    ):
        if result.objective > least:
            tried = _evaluate(fit._replace(**{name: value}))
            if tried.objective > best.objective + LEAST_GAIN:
                fit, best = fit._replace(**{name: value}), tried
    print(f"\n{fit}\n{best}\n", flush=True)
    return fit


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("folders", type=Path, nargs="+")
    parser.add_argument("--rounds", type=int, default=1)
    arguments = parser.parse_args()
    for folder in arguments.folders:
        streams = [stream for stream in read_streams(folder) if not stream.held_out]
        if not streams:
            parser.error(f"{folder} holds no labelled .csv.gz file to fit on")
        _folders.append([each._replace(points=each.points[:ROWS]) for each in streams])
    fit = fitted.FIT
    for _ in range(arguments.rounds):
        fit = _round(fit)


if __name__ == "__main__":
    main()
