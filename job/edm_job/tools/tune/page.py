"""The choices as a page: each level of granularity and each number of peaks, with its clusters."""

import heapq
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from edm_job.tools.report.document import SNAPSHOT_SCRIPTS, pack, render, write_whole
from edm_job.tools.report.frames import describe_frame
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.shorten import evenly
from edm_job.tools.tune.commands import command, quoted
from edm_job.tools.tune.settings_file import is_replaceable
from edm_job.tools.tune.terminal import as_answer
from edm_job.tools.tune.trials import Trial, Trials

_TITLE = "edmstream tune"
_STOPS = 12  # numbers of peaks: this many next to the chosen count, and as many more at most
_MOST_CELLS = 1_500
_MOST_CLUSTERS = 100


@dataclass(frozen=True)
class Page:
    path: Path
    settings_file: Path
    again: list[str]  # the arguments of a call like this one, less its pick
    is_piped: bool

    def write(
        self, trials: Trials, chosen: Trial, status: list[str], asking: bool = False, then: str | None = None
    ) -> None:
        """`status` tells what became of the call, and `then` is the command that runs the job."""
        stops = _stops(trials, chosen)
        projection = Projection([trials.suggested.snapshot, trials.graph])
        here = f"cd {quoted(str(Path.cwd()))} && "
        again = self.again + ["--overwrite"] * (not is_replaceable(self.settings_file))

        def describe(trial: Trial) -> dict[str, Any]:
            answer = as_answer(trial) if asking else None
            how: dict[str, Any] = (
                {"answer": answer} if asking else {"command": here + command([*again, *trial.flags])}
            )
            if peaks := int(trial.setting.get("peaks", 0)):  # for a click on the decision graph
                how["cut"] = trials.tau_for(peaks)
            return describe_frame(trial.snapshot, projection, _MOST_CELLS, _MOST_CLUSTERS) | {
                "choice": {"name": trial.name, "outliers": trial.outliers, **trial.setting, **how},
                "scale": trial.snapshot.scale,
            }

        data = {
            "name": trials.sample.tenant,
            "points": trials.used,
            "axes": projection.axes,
            "written": time.time_ns() // 10**6,
            "status": status,
            "asking": asking,
            "piped": self.is_piped,
            "then": then and here + then,
            "chosen": [trial.setting for trial in stops].index(chosen.setting),
            "frames": list(map(describe, stops)),
        } | trials.graph.model_dump(include={"clock", "metric", "scale", "features"})
        packs = {"tune-data": pack(data)}
        write_whole(self.path, render(_TITLE, "tune.html", (*SNAPSHOT_SCRIPTS, "tune.js"), packs))


def _stops(trials: Trials, chosen: Trial) -> list[Trial]:
    """Granularities from coarse to fine, then numbers of peaks, then any other choice."""
    nearest = heapq.nsmallest(_STOPS, trials.counts, key=lambda count: abs(count - chosen.count))
    spread = evenly([count for count in trials.counts if count <= max(40, 3 * chosen.count)], _STOPS)
    counts = sorted({*trials.counts[: _STOPS // 2], *nearest, *spread})
    stops = [*trials.levels, *map(trials.with_peaks, counts)]
    if chosen.setting not in [trial.setting for trial in stops]:
        stops.append(trials.with_granularity(chosen.granularity) if chosen.granularity else chosen)
    return sorted(stops, key=lambda trial: (not trial.granularity, trial.granularity or 0))


def is_page(path: Path) -> bool:
    with path.open("rb") as file:
        return f"<title>{_TITLE}</title>".encode() in file.read(2000)
