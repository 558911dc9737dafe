"""Quality and speed from the same runs on labelled streams, for edmstream and its peers.

`labelled.py` has the protocol. A peer runs with the setting that `search.py` found best for each set, and
edmstream with no setting but the half-life, which all are given. Every run goes to docs/scores.csv.
"""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.labelled import Run, Stream, groups, run_edmstream
from benchmarks.peers import BEST_SETTINGS, PEERS, Setting, run_peer
from benchmarks.timing import DATA, EMBEDDED, table

SCORES = Path(__file__).parents[1] / "docs" / "scores.csv"
DEFAULT, ON_ARRIVAL, PAPER = "edmstream", "edmstream, on arrival", "method: paper"
_OURS = {DEFAULT: {}, "edmstream, half-life learned": {"half_life": None}, PAPER: {"method": "paper"}}
_LEVELS = {f"granularity {each}": {"granularity": each} for each in (0.3, 3, 10)}
_PAPERS_SETS = ("kddcup99_10pct", "covertype_first15k", "static_unseen_dsads")


def _runs(group: str, stream: Stream, best: dict[str, Setting]) -> Iterator[tuple[str, Run]]:
    for name, settings in (_OURS | _LEVELS if group == "embeddings" else _OURS).items():
        run = run_edmstream(stream, **settings)
        yield name, run
        if name in (DEFAULT, PAPER) and run.on_arrival:
            yield f"{name}, on arrival", run._replace(labels=run.on_arrival)
    for name, peer in PEERS.items():
        if peer.runs_on(group):
            yield name, run_peer(peer, stream, best[f"{name} on {stream.name}"])


def _score_all() -> pd.DataFrame:
    best, sets = json.loads(BEST_SETTINGS.read_text()), groups(DATA, EMBEDDED)
    for streams in sets.values():
        for settings in _OURS.values():
            run_edmstream(streams[0], **settings)  # loads the compiled code
    rows = [
        (group, stream.name, stream.held_out, name, stream.ari(run.labels), stream.cmm(run.labels), run[1])
        for group, streams in sets.items()
        for stream in streams
        for name, run in _runs(group, stream, best)
    ]
    return pd.DataFrame(rows, columns=["group", "set", "held_out", "method", "ari", "cmm", "microseconds"])


def _mean(scores: pd.DataFrame, method: str) -> str:
    own = scores[scores.method == method]
    return f"{own.ari.mean():.2f}" if len(own) else ""


def _speed(scores: pd.DataFrame, method: str) -> float:
    return float(np.exp(np.log(scores[scores.method == method].microseconds).mean()))


def _by_group(scores: pd.DataFrame) -> str:
    parts = {
        group: [part for _, part in each.groupby("held_out")]
        for group, each in scores.groupby("group", sort=False)
    }
    rows = [
        [
            method,
            *("/".join(_mean(part, method) for part in each).strip("/") for each in parts.values()),
            f"{_speed(scores[scores.group == 'streams'], method):.0f}",
        ]
        for method in (DEFAULT, ON_ARRIVAL, *list(_OURS)[1:], *PEERS)
    ]
    sizes = [
        f"{group} ({'/'.join(str(part.set.nunique()) for part in each)})" for group, each in parts.items()
    ]
    return table(["mean ARI", *sizes, "µs a point"], rows)


def _against_the_paper(scores: pd.DataFrame) -> str:
    streams, by_set = scores[scores.group == "streams"], scores.set_index(["method", "set"])
    rows = [
        [
            method,
            "/".join(f"{by_set.cmm[method, name]:.2f}" for name in _PAPERS_SETS),
            _mean(streams, method),
            f"{_speed(streams, method):.1f}",
            f"{_speed(streams, method) / _speed(streams, PAPER):.0f}",
        ]
        for method in (PAPER, f"{PAPER}, on arrival", *(name for name in PEERS if PEERS[name].is_online))
    ]
    return table(["", "CMM on KDD/CoverType/activities", "ARI", "µs a point", "× ours"], rows)


def tables(scores: pd.DataFrame) -> dict[str, str]:
    return {"quality": _by_group(scores), "quality.paper": _against_the_paper(scores)}


def measure() -> dict[str, str]:
    _score_all().round({"ari": 3, "cmm": 3, "microseconds": 1}).to_csv(SCORES, index=False)
    return tables(pd.read_csv(SCORES))
