"""A tenant's clusters through time: the life of each, and the events worth listing."""

import heapq
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from edm_job.tools.report.records import Cluster, Event, Snapshot
from edm_job.tools.report.shorten import describe_cluster, evenly, rounded


@dataclass(slots=True)
class Band:
    """One cluster's life. `source` is the cluster it split from, `target` the one it merged into."""

    id: int
    samples: list[tuple[int, float]] = field(default_factory=list)
    steps: dict[int, float] = field(default_factory=dict)  # its weight just before a split or a merge
    source: int | None = None
    target: int | None = None
    began: str | None = None  # the type of event, where it is known
    ended: str | None = None
    first_center: list[float | None] | None = None
    peak: float = -1.0
    about: dict[str, Any] = field(default_factory=dict)  # as it was at its heaviest

    @property
    def prominence(self) -> float:
        return self.peak * (self.samples[-1][0] - self.samples[0][0] + 1)


class Lineage:
    """Either stream may be ahead of the other, or missing: a band is made of whatever names its cluster."""

    def __init__(self, events: Iterable[Event], snapshots: Iterable[Snapshot], most_events: int) -> None:
        self.bands: dict[int, Band] = {}
        self.counts: Counter[str] = Counter()
        self.first_seq: int | None = None  # of the events
        self.last_seq = 0
        self.live: set[int] = set()
        self._listed: list[tuple[bool, float, int, dict[str, Any]]] = []
        seq_of_live = 0
        for snapshot in snapshots:
            self._observe(snapshot.time, snapshot.clusters)
            self.live, seq_of_live = {cluster.id for cluster in snapshot.clusters}, snapshot.seq
        for event in events:
            self._follow(event)
            self._consider_listing(event, most_events)
            if event.seq > seq_of_live:
                self.live.difference_update(event.before)
                self.live.update(event.after)
        self.last_seq = max(self.last_seq, seq_of_live)
        for band in self.bands.values():
            steps = [(time, max(weight, 0.0)) for time, weight in band.steps.items()]
            band.samples = sorted(steps + band.samples, key=lambda sample: sample[0])

    def _observe(self, time: int, clusters: list[Cluster]) -> None:
        for cluster in clusters:
            band = self.bands.get(cluster.id) or self.bands.setdefault(cluster.id, Band(cluster.id))
            band.first_center = band.first_center or cluster.center
            band.samples.append((time, cluster.weight))
            if cluster.weight > band.peak:
                band.peak, band.about = cluster.weight, describe_cluster(cluster)

    def _follow(self, event: Event) -> None:
        self.counts[event.type] += 1
        self.first_seq, self.last_seq = self.first_seq or event.seq, event.seq
        survivor = next((id for id in event.before if id in event.after), None)
        if event.type in ("split", "merge") and survivor is not None and survivor in self.bands:
            self._note_step(event, self.bands[survivor])
        self._observe(event.time, event.clusters)
        for id in {*event.before} ^ {*event.after}:
            if band := self.bands.get(id):
                if id in event.after:
                    band.began, band.source = event.type, survivor
                else:
                    band.ended, band.target = event.type, survivor

    @staticmethod
    def _note_step(event: Event, band: Band) -> None:
        """The survivor's weight just before, so that its band does not swell ahead of the event."""
        own = sum(cluster.weight for cluster in event.clusters if cluster.id == band.id)
        others = sum(cluster.weight for cluster in event.clusters) - own
        band.steps.setdefault(event.time, own)
        band.steps[event.time] += others if event.type == "split" else -others

    def _consider_listing(self, event: Event, most: int) -> None:
        """Adjustments give way first, then the events of the lightest clusters."""
        lightest = min((cluster.weight for cluster in event.clusters), default=0.0)
        rank = (event.type != "adjust", lightest, event.seq)
        if len(self._listed) < most:
            heapq.heappush(self._listed, (*rank, _describe_event(event)))
        elif self._listed and rank > self._listed[0][:3]:
            heapq.heapreplace(self._listed, (*rank, _describe_event(event)))

    @property
    def missing_events(self) -> int:
        """Since the first that is known."""
        return self.last_seq - self.first_seq + 1 - self.counts.total() if self.first_seq else 0

    def span(self) -> list[int]:
        return [band.samples[end][0] for band in self.bands.values() for end in (0, -1)]

    def listed_events(self, most: int) -> list[dict[str, Any]]:
        return [each[3] for each in sorted(heapq.nlargest(most, self._listed), key=lambda each: each[2])]

    def drawn_bands(self, most: int, most_samples: int, end: int) -> list[dict[str, Any]]:
        drawn = []
        for band in heapq.nlargest(most, self.bands.values(), key=lambda band: band.prominence):
            samples = evenly(band.samples, most_samples)
            if band.id in self.live and samples[-1][0] < end:
                samples.append((end, samples[-1][1]))
            drawn.append(
                band.about
                | {name: getattr(band, name) for name in ("source", "target", "began", "ended")}
                | {"is_live": band.id in self.live, "known_until": band.samples[-1][0]}
                | {"times": [time for time, _ in samples]}
                | {"weights": [rounded(weight) for _, weight in samples]}
            )
        return drawn


def _describe_event(event: Event) -> dict[str, Any]:
    described = event.model_dump(include={"seq", "time", "type", "before", "after"})
    if event.type == "adjust":
        return described | {"kind": event.kind, "cells": event.cells}
    return described | {"clusters": [describe_cluster(cluster) for cluster in event.clusters]}
