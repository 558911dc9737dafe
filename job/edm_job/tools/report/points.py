"""What the pages keep of one tenant's assignments: their activity, the most unusual, and typical ones."""

import bisect
import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import orjson

from edm_job.tools.report.activity import NO_SCORE, OUTLIER, Activity
from edm_job.tools.report.records import Assignment
from edm_job.tools.report.shorten import describe_id

UNUSUAL = 2  # the score from which an assignment has causes
FIELDS = ["tenant", "time", "id", "cluster", "origin", "score", "causes"]

_EXAMPLES = 3
_MOST_UNUSUAL = 512  # one for each of so many bins
_INT64 = 2**63
_ENTRY_BYTES = 200  # of Python's objects

Fields = dict[str, Any]


def read_assignment(line: bytes) -> Fields | None:
    """There are millions of these, so their fields are checked by hand. None if it is no assignment."""
    try:
        record: Fields = orjson.loads(line)
        tenant, time, cluster = record["tenant"], record["time"], record["cluster"]
    except (ValueError, KeyError, TypeError):
        return None
    origin, score = record.get("origin") or cluster, record.get("score")
    if type(tenant) is not str or type(time) is not int or not -_INT64 <= time < _INT64:
        return None
    if origin is not None and not (type(origin) is int and 0 <= origin < _INT64):
        return None
    if (cluster is not None and type(cluster) is not int) or not isinstance(score, float | int | None):
        return None
    # `predict` gives the origin of an ended cluster, but such a point is an outlier.
    record["origin"], record["score"] = None if cluster is None else origin, score
    return record


class Points:
    def __init__(self, most_bins: int, most_clusters: int) -> None:
        self.activity = Activity(most_bins)
        self._most_clusters = most_clusters
        self._unusual: list[tuple[float, int, bytes]] = []
        self._unusual_bytes = 0
        self._examples: dict[int, list[tuple[float, int, str]]] = {}

    @property
    def size(self) -> int:
        entries = len(self._unusual) + (_EXAMPLES + 1) * len(self._examples)
        return self.activity.size + self._unusual_bytes + _ENTRY_BYTES * entries

    def add(self, record: Fields, line: bytes) -> None:
        """`record` is the `line`, from `read_assignment`."""
        time, cluster, score = record["time"], record["cluster"], record["score"]
        if score is None:
            score = NO_SCORE
        self.activity.add(time, OUTLIER if cluster is None else record["origin"], score)
        if score >= UNUSUAL:
            self._unusual.append((score, time, line))
            self._unusual_bytes += len(line)
            if len(self._unusual) > 2 * _MOST_UNUSUAL:
                self._keep_highest(self.activity.width(_MOST_UNUSUAL))
        if cluster is not None:
            kept = self._examples.get(cluster) or self._begin_examples(cluster)
            may_be_lowest = len(kept) < _EXAMPLES or score <= kept[-1][0]
            if may_be_lowest and (example := (score, time, describe_id(record.get("id")))) not in kept:
                bisect.insort(kept, example)
                del kept[_EXAMPLES:]

    def examples(self, cluster: int) -> list[dict[str, Any]]:
        """Its records with the lowest scores."""
        return [{"id": id, "time": time} for _, time, id in self._examples.get(cluster, ())]

    def most_unusual(self) -> Iterator[Assignment]:
        """The highest first. A bin gives one, and so does a run of bins that all score far above chance."""
        self._keep_highest(width := self.activity.width(_MOST_UNUSUAL))
        far = math.log10(max(self.activity.totals()[0] / max(len(self._unusual), 1), 1)) + UNUSUAL
        highest: list[tuple[float, int, bytes]] = []
        next_of_run = None
        for each in sorted(self._unusual, key=lambda each: each[1]):
            number, is_far = each[1] // width, each[0] > far
            highest.append(max(highest.pop(), each) if is_far and number == next_of_run else each)
            next_of_run = number + 1 if is_far else None
        for _, _, line in sorted(highest, reverse=True):
            with suppress(ValueError):
                yield Assignment.model_validate_json(line)

    def _keep_highest(self, width: int) -> None:
        highest: dict[int, tuple[float, int, bytes]] = {}
        for each in sorted(self._unusual, reverse=True):
            if each[1] >= self.activity.earliest:
                highest.setdefault(each[1] // width, each)
        self._unusual = list(highest.values())
        self._unusual_bytes = sum(len(line) for _, _, line in self._unusual)

    def _begin_examples(self, cluster: int) -> list[tuple[float, int, str]]:
        """The oldest cluster gives way. If it is still alive, its next points take its place again."""
        if len(self._examples) >= self._most_clusters:
            del self._examples[next(iter(self._examples))]
        return self._examples.setdefault(cluster, [])
