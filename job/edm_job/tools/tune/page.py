"""The choices as a page with a slider: the decision graph beside the clusters, for each number of peaks."""

import heapq
import math
from pathlib import Path

from edm_job.tools.report.document import pack, render
from edm_job.tools.report.frames import describe_frame
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.shorten import evenly
from edm_job.tools.tune.trials import Trial, Trials

_TITLE = "edmstream tune"
_STOPS = 12  # of the slider: this many next to the chosen count, and as many more at most
_MOST_CELLS = 1_500
_MOST_CLUSTERS = 100


def render_page(trials: Trials, chosen: Trial) -> str:
    nearest = heapq.nsmallest(_STOPS, trials.counts, key=lambda count: abs(count - chosen.count))
    spread = evenly([count for count in trials.counts if count <= max(40, 3 * chosen.count)], _STOPS)
    first = chosen if chosen.granularity else trials.suggested
    stops = [first, *map(trials.with_peaks, sorted({*nearest, *spread}))]
    if chosen not in stops:
        stops = sorted([*stops, chosen], key=lambda trial: -trial.setting.get("tau", math.inf))
    projection = Projection([trials.suggested.snapshot, trials.graph])
    data = {
        "name": trials.sample.tenant,
        "points": trials.used,
        "axes": projection.axes,
        "chosen": stops.index(chosen),
        "frames": [
            describe_frame(trial.snapshot, projection, _MOST_CELLS, _MOST_CLUSTERS)
            | {"picked": "tau" in trial.setting, "granularity": trial.granularity}
            for trial in stops
        ],
    } | trials.graph.model_dump(include={"clock", "metric", "scale", "features"})
    return render(_TITLE, "tune.html", ("common.js", "cells.js", "tune.js"), {"tune-data": pack(data)})


def is_page(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return f"<title>{_TITLE}</title>".encode() in file.read(2000)
