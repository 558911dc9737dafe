"""A trial in the terminal: its decision graph beside its clusters, and the strongest peaks."""

import bisect
import os
import shutil
import string
import sys
from collections.abc import Sequence
from itertools import zip_longest

from edm_job.outputs.terminal import printable
from edm_job.tools.report.projection import Projection
from edm_job.tools.report.records import Cluster, Snapshot
from edm_job.tools.tune.trials import Trials, peak_rows

_HEIGHT = 16
_AXIS_WIDTH = 10
_MARKS = string.digits[1:] + string.ascii_lowercase  # of clusters 1 to 35
_COLOURS = (33, 208, 35, 167, 135, 37, 170, 137, 142, 245)  # of xterm's 256, after the page's palette
_PEAKS_LISTED = (8, 12)


def figure(value: float) -> str:
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e7 else f"{value:.4g}"


def draw(snapshot: Snapshot) -> str:
    width = (min(max(shutil.get_terminal_size((100, 24)).columns, 60), 140) - _AXIS_WIDTH - 5) // 2
    if snapshot.cells is None:
        return "No cell is dense."
    right = _map(snapshot, width) if snapshot.cells.position else _topics(snapshot, width)
    pairs = zip_longest(_decision_graph(snapshot, width), right, fillvalue="")
    return "\n".join(f"{one}   {other}".rstrip() for one, other in pairs)


def list_peaks(trials: Trials, count: int) -> str:
    """The strongest peaks and those around the `count`th, each with the cluster that picking it adds."""
    cells = trials.graph.cells
    assert cells
    most = min(max(count + 3, _PEAKS_LISTED[0]), _PEAKS_LISTED[1])
    near = bisect.bisect_left(trials.counts, count)
    listed = {*range(1, most + 1), *trials.counts[max(near - 2, 0) : near + 3]}
    lines = [f"{'peaks':>5}  {'at τ':>9}  {'δ':>9}  {'density':>9}  the cluster that this peak adds"]
    for peaks, row in enumerate(peak_rows(trials.graph)[: trials.counts[-1]], 1):
        if peaks in listed:
            reached = trials.counts[bisect.bisect_left(trials.counts, peaks)]
            added = trials.with_tau(trials.tau_for(reached)).snapshot.clusters[peaks - 1 : peaks]
            about = "".join(f"weight {figure(each.weight)}, {_whereabouts(each)}" for each in added)
            tau, delta = figure(trials.tau_for(peaks)) if reached == peaks else "tie", cells.delta[row]
            numbers = [tau, "∞" if delta is None else figure(delta), figure(cells.weight[row])]
            lines.append("  ".join([f"{peaks:>5}", *(f"{number:>9}" for number in numbers), about]))
    return "\n".join(lines)


def list_granularities(trials: Trials) -> str:
    lines = [f"{'granularity':>11}  {'clusters':>8}  {'largest':>7}  {'outliers':>8}"]
    for trial in trials.levels:
        weights = [cluster.weight for cluster in trial.snapshot.clusters]
        largest = max(weights, default=0) / (sum(weights) or 1)
        lines.append(f"{trial.granularity:>11g}  {trial.count:>8,}  {largest:>7.0%}  {trial.outliers:>8.0%}")
    return "\n".join(lines)


def _decision_graph(snapshot: Snapshot, width: int) -> list[str]:
    assert snapshot.cells
    cells, tau = snapshot.cells, snapshot.tau if snapshot.cuts_at_tau else None
    highest = max(delta or 0 for delta in [*cells.delta, tau]) or 1
    # Distances between texts crowd between the radius and 1.
    bottom = 0.9 * min(snapshot.radius or 0, tau or 1) if snapshot.metric == "jaccard" else 0
    top = bottom + 1.12 * (highest - bottom)  # for the densest cell, whose δ is infinite
    rows = [_place(top if delta is None else delta, top, bottom, _HEIGHT) for delta in cells.delta]
    columns = [_place(weight, 0, cells.weight[0], width) for weight in cells.weight]
    grid = [[" "] * width for _ in range(_HEIGHT)]
    labels = {0: "δ", _HEIGHT - 1: f"{bottom:.3g}"}
    if tau is not None:
        line = _place(tau, top, bottom, _HEIGHT)
        grid[line], labels[line] = ["-"] * width, f"τ {tau:.3g}"
    peaks = {id: cell for cell, id in reversed(list(enumerate(cells.cluster))) if id >= 0}
    for cell in reversed(range(len(rows))):
        grid[rows[cell]][columns[cell]] = _painted(".", cells.cluster[cell])
    for id, cell in peaks.items():
        grid[rows[cell]][columns[cell]] = _mark(id)
    lines = [f"{labels.get(row, ''):>{_AXIS_WIDTH}}|{''.join(marks)}" for row, marks in enumerate(grid)]
    densest = figure(cells.weight[0])
    margin = " " * _AXIS_WIDTH
    return [
        f"{margin} {'Decision graph':<{width}}",
        *lines,
        f"{margin}+{'-' * width}",
        f"{margin} 0{'density':^{width - 1 - len(densest)}}{densest}",
    ]


def _map(snapshot: Snapshot, width: int) -> list[str]:
    assert snapshot.cells
    projection = Projection([snapshot])
    assert projection.axes
    plane = projection.place(snapshot)
    (left, right), (bottom, top) = ((min(plane[axis]), max(plane[axis])) for axis in "xy")
    grid = [[" "] * width for _ in range(_HEIGHT)]
    for x, y, id in reversed(list(zip(plane["x"], plane["y"], snapshot.cells.cluster, strict=True))):
        grid[_place(y, top, bottom, _HEIGHT)][_place(x, left, right, width)] = _mark(id)
    across, up = projection.axes["titles"]
    axes = (
        "flattened to two directions" if projection.axes["projected"] else f"{across} →  {up and up + ' ↑'}"
    )
    lines = (f"|{''.join(marks)}" for marks in grid)
    return [" Cells by cluster", *lines, f"+{'-' * width}", f" {printable(axes, width)}"]


def _topics(snapshot: Snapshot, width: int) -> list[str]:
    shown, rest = snapshot.clusters[:_HEIGHT], len(snapshot.clusters) - _HEIGHT
    lines = [f"{_mark(cluster.id)}  {_whereabouts(cluster, width - 3)}" for cluster in shown]
    return ["Clusters", *lines, *([f"and {rest:,} more"] if rest > 0 else [])]


def _whereabouts(cluster: Cluster, longest: int = 40) -> str:
    if cluster.keywords is not None:
        return printable(" ".join(cluster.keywords), longest)
    centre: Sequence[float | None] = cluster.center or ()
    return printable(f"at ({', '.join(f'{value or 0:.4g}' for value in centre[:8])})", longest)


def _place(value: float, first: float, last: float, size: int) -> int:
    share = 0.5 if first == last else (value - first) / (last - first)
    return round(min(max(share, 0), 1) * (size - 1))


def _mark(id: int) -> str:
    return _painted("." if id < 0 else _MARKS[id - 1] if id <= len(_MARKS) else "+", id)


def _painted(text: str, id: int) -> str:
    if id < 0 or not sys.stdout.isatty() or os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return text
    return f"\x1b[38;5;{_COLOURS[(id - 1) % len(_COLOURS)]}m{text}\x1b[0m"
