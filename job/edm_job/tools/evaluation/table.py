"""Scored windows and detections, for people and for programs."""

from collections.abc import Sequence
from dataclasses import asdict, astuple

import numpy as np
import orjson

from edm_job.outputs.terminal import aligned, printable
from edm_job.tools.evaluation.anomalies import Detection
from edm_job.tools.evaluation.windows import Window

_HEADER = ("tenant", "time", "points", "classes", "clusters", "outliers", "CMM", "ARI", "NMI", "purity")


def as_json_lines(windows: Sequence[Window]) -> str:
    records = [asdict(window) for window in windows]
    for record in records:
        record.update(record.pop("scores"))
    return b"\n".join(map(orjson.dumps, records)).decode()


def as_table(windows: Sequence[Window]) -> str:
    """One row a window, then the mean of each column, in which a window counts by its points."""
    figures = np.array([[each.classes, each.clusters, *astuple(each.scores)] for each in windows], np.float64)
    points = np.array([window.points for window in windows])
    counted = points @ ~np.isnan(figures)
    means = points @ np.nan_to_num(figures) / np.where(counted, counted, np.nan)
    rows = [
        [printable(window.tenant), str(window.time), f"{window.points:,}", *_shown(row, 0)]
        for window, row in zip(windows, figures, strict=True)
    ]
    return "\n".join(aligned([_HEADER, *rows, ["mean", "", f"{points.sum():,}", *_shown(means, 1)]]))


def detections_as_json_lines(detections: Sequence[Detection]) -> str:
    return b"\n".join(map(orjson.dumps, detections)).decode()


def detections_as_table(detections: Sequence[Detection]) -> str:
    header = ("tenant", "points", "anomalies", "AUC", "true alerts", "false alerts", "classes alerted")
    rows = [
        [
            printable(each.tenant),
            *(f"{count:,}" for count in (each.points, each.anomalies)),
            "-" if each.auc is None else f"{each.auc:.3f}",
            *(f"{count:,}" for count in (each.true_alerts, each.false_alerts)),
            f"{each.alerted_classes} of {each.classes}",
        ]
        for each in detections
    ]
    return "\n".join(aligned([header, *rows]))


def _shown(figures: Sequence[float], decimals_of_counts: int) -> list[str]:
    classes, clusters, outliers, *measures = figures
    counts = [f"{count:.{decimals_of_counts}f}" for count in (classes, clusters)]
    return [*counts, f"{outliers:.1%}", *("-" if np.isnan(each) else f"{each:.3f}" for each in measures)]
