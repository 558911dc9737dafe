"""Cluster the sample under one granularity, or way of choosing τ, after another."""

import bisect
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
import orjson

from edm_core import EDMStream, Parameters, Update
from edm_core.arrays import Ints
from edm_core.parameters import CUT_SETTINGS
from edm_job.errors import UsageError
from edm_job.outputs.snapshot import describe_model
from edm_job.settings import Settings
from edm_job.settings.units import describe_duration
from edm_job.tenant.features import as_input
from edm_job.tools.report.records import Snapshot
from edm_job.tools.report.shorten import evenly, rounded
from edm_job.tools.tune.sample import Sample

_ALPHAS = [step / 200 for step in range(1, 200)]
_FINER = (1.5, 2, 3, 5, 10, 20, 50)
_COARSER = (0.7, 0.5, 0.3, 0.2, 0.1, 0.05, 0.02)
_MOST_CELLS = 5_000
_LONGEST_TICK = 3_000  # points; the search for the last tick goes no further back
_MOMENTS = 8
_NEWEST = 300  # points
_MOST_STRAYING = 2  # times as many, or as few, clusters as the picked τ gives


@dataclasses.dataclass(frozen=True)
class Trial:
    """`setting` holds at most one setting that cuts clusters; `snapshot` is the sample's end under it."""

    setting: dict[str, float]
    snapshot: Snapshot
    outliers: float  # their share of the newest points

    @property
    def count(self) -> int:
        return len(self.snapshot.clusters)

    @property
    def granularity(self) -> float | None:
        return self.setting.get("granularity")

    @property
    def name(self) -> str:
        """In words, such as "3 peaks"."""
        for key, value in self.setting.items():
            if key == "peaks":
                return f"{value:,} peak{'s' * (value != 1)}"
            return f"{'τ' if key == 'tau' else key} {value:g}"
        return "no pick"

    @property
    def flags(self) -> list[str]:
        """Those of `tune` that pick this."""
        for key, value in self.setting.items():
            text = f"{value:.12g}"
            return (
                [f"--{key}", text] if key in ("granularity", "peaks", "tau") else ["--set", f"{key}={text}"]
            )
        return ["--no-prompt"]


class Trials:
    """Each trial replays the sample with the values that go into the file, so it shows what a run gives."""

    def __init__(self, sample: Sample, fixed: bool, given: Parameters | None = None) -> None:
        """If `fixed`, a number of peaks stands for the τ that gives it at the sample's end."""
        self._fixed = fixed
        self._tried: dict[tuple[tuple[str, float], ...], Trial] = {}
        self.sample, self.used = sample, len(sample.points)
        self.given = self._parameters = given or sample.plan.rules(sample.tenant).parameters
        first, _ = self._learn({})
        if first.scale == "auto":  # a radius in fitted units would be read in the input's
            self._parameters = dataclasses.replace(self.given, scale="standard")
            first, _ = self._learn({})
        if first.radius is None or first.half_life is None or first.warming_up:
            raise UsageError(
                f"tenant {sample.tenant!r} has {len(sample.points)} usable points, too few to learn from"
            )
        self.scale = self._parameters.scale  # that `radius` and each τ go with
        self.radius = self.given.radius or rounded(first.radius, 4)
        self.half_life = self.given.numeric_half_life or _short_period(
            first.half_life, sample.plan.rows_are_clock
        )
        self._parameters = dataclasses.replace(self._parameters, radius=self.radius, half_life=self.half_life)
        self.used = self._until_last_tick()
        self.suggested = self._try({})
        # The default method keeps lighter cells than any cut by τ does, so picks have a graph of their own.
        self.graph = self._try({"tau": self.radius}).snapshot
        if self.graph.cells is None:
            raise UsageError(
                f"no cell is dense after {self.used:,} points of tenant {sample.tenant!r}: "
                "give a larger --radius, a longer --half-life or other --points"
            )
        deltas = self.graph.cells.delta
        self.deltas = sorted((delta for delta in deltas if delta is not None), reverse=True)
        # No τ parts two cells of one δ, which are common among texts and whole numbers.
        gaps = itertools.pairwise([math.inf, *self.deltas, 0.0])
        self.counts = [peaks for peaks, (above, below) in enumerate(gaps, 1) if below < above * (1 - 1e-6)]
        if self.given.metric == "jaccard" and self.deltas[:1] == [1]:
            self.counts.remove(1)  # texts that share no word are apart at any τ

    @functools.cached_property
    def levels(self) -> list[Trial]:
        """From coarse to fine: the default, and each granularity beyond it that moves the count further."""
        if self.given.method == "paper":
            return []
        levels = [self.with_granularity(1)]
        for trial in map(self.with_granularity, _COARSER):
            if 0 < trial.count < levels[0].count:
                levels.insert(0, trial)
        for trial in map(self.with_granularity, _FINER):
            if trial.count > levels[-1].count:
                levels.append(trial)
        return levels

    @property
    def example_level(self) -> Trial:
        """The nearest to the default that differs from it, if any does."""
        return min(self.levels, key=lambda trial: abs(math.log(trial.setting["granularity"])) or math.inf)

    @property
    def example_peaks(self) -> int:
        """The number above the widest gap of the decision graph."""
        below = [count for count in self.counts if 1 < count <= len(self.deltas)]
        return max(below, key=lambda n: self.deltas[n - 2] - self.deltas[n - 1], default=self.counts[0])

    def with_setting(self, name: str, value: float) -> Trial:
        """`name` is one of the settings that cut clusters."""
        if name == "granularity":
            return self.with_granularity(value)
        return self.with_peaks(int(value)) if name == "peaks" else self._try({name: value})

    def untuned_count(self) -> int:
        """The number of clusters where nothing is tuned, so that radius and half-life go on being learned."""
        return len(self._learn({}, self.given)[0].clusters)

    def as_given(self, names: Iterable[str]) -> "Trials":
        """The trials of a later call, to which these learned values are given."""
        learned = {name: getattr(self._parameters, name) for name in names}
        return (
            Trials(self.sample, self._fixed, dataclasses.replace(self.given, **learned)) if learned else self
        )

    def with_granularity(self, granularity: float) -> Trial:
        if self.given.method == "paper":
            raise UsageError("method paper has no granularity: pick a number of peaks or a τ")
        return self._try({"granularity": granularity})

    def with_tau(self, tau: float) -> Trial:
        return self._try({"tau": tau})

    def with_peaks(self, peaks: int) -> Trial:
        if peaks > len(self.deltas) + 1:
            raise UsageError(f"{peaks:,} peaks are too many: there are {len(self.deltas) + 1:,} dense cells")
        if self._fixed and peaks not in self.counts:
            after = bisect.bisect(self.counts, peaks)
            nearest = " or ".join(f"{count:,}" for count in self.counts[max(after - 1, 0) : after + 1])
            raise UsageError(
                f"no τ gives {peaks:,} peaks, since several cells have the same δ: pick {nearest}"
            )
        trial = self._try({"tau": self.tau_for(peaks)} if self._fixed else {"peaks": peaks})
        return dataclasses.replace(trial, setting={"peaks": peaks})

    def tau_for(self, peaks: int) -> float:
        """A short number midway between the δ of the last peak and that of the next cell."""
        bounds = [3 * max(self.deltas, default=self.radius), *self.deltas, 0.0]
        above, below = bounds[peaks - 1], bounds[peaks]
        middle = (above + below) / 2
        short = (rounded(middle, digits) for digits in range(3, 9))
        return next((tau for tau in short if abs(tau - middle) <= (above - below) / 4), middle)

    def alphas_for(self, pick: Trial) -> list[float]:
        """The α that give the pick's count. A greater α never gives more, so bisection finds them."""

        def shortfall(alpha: float) -> int:
            return pick.count - len(self._learn({"alpha": alpha})[0].clusters)

        first = bisect.bisect_left(_ALPHAS, 0, key=shortfall)
        return _ALPHAS[first : bisect.bisect_right(_ALPHAS, 0, first, key=shortfall)]

    def steadiest(self, alphas: list[float], pick: Trial) -> Trial | None:
        """The α that stays closest to the pick through the sample's second half, or None if all stray far.

        An α can match at the last moment by luck, and give ten times the clusters just before and after.
        """
        picked = self._history(pick.setting)

        def straying(alpha: float) -> float:
            counts = self._history({"alpha": alpha})
            return max(max(one, other) / min(one, other) for one, other in zip(counts, picked, strict=True))

        middle = alphas[len(alphas) // 2]
        strayed = {alpha: straying(alpha) for alpha in (middle, *evenly(alphas, 5)[1:-1], alphas[-1])}
        best = min(strayed, key=strayed.__getitem__)
        trial = self._try({"alpha": best})
        return trial if strayed[best] <= _MOST_STRAYING and trial.count == pick.count else None

    def _model(self, setting: dict[str, float], base: Parameters | None = None) -> EDMStream:
        arguments = dataclasses.asdict(base or self._parameters)
        if setting:
            arguments |= dict.fromkeys(CUT_SETTINGS) | setting
        model = EDMStream(**arguments)
        if self.sample.names:
            model.feature_names = self.sample.names
        return model

    def _feed(self, model: EDMStream, start: int, stop: int) -> Update:
        points = self.sample.points.slice(start, stop)
        return model.learn_many(as_input(points), points.times.astype(np.float64), texts=points.texts)

    def _learn(self, setting: dict[str, float], base: Parameters | None = None) -> tuple[EDMStream, Ints]:
        """The model, and the labels that a run would assign."""
        model = self._model(setting, base)
        update = self._feed(model, 0, self.used)
        if warm_up := update.warm_up or model.settle().warm_up:
            update.labels[: len(warm_up[0])] = warm_up[0]
        return model, update.labels

    def _history(self, setting: dict[str, float]) -> list[int]:
        """The number of clusters at a few moments, plus one so that they can be divided."""
        model, counts = self._model(setting), []
        stops = np.linspace(self.used // 2, self.used, _MOMENTS).astype(int).tolist()
        for start, stop in itertools.pairwise([0, *stops]):
            self._feed(model, start, stop)
            counts.append(len(model.clusters) + 1)
        return counts

    def _until_last_tick(self) -> int:
        """Clusters are cut at ticks, so only just after one do they agree with the decision graph."""
        model, used = self._model({"tau": self.radius}), self.used
        start = max(self.used - _LONGEST_TICK, self.used // 2)
        self._feed(model, 0, start)
        due = model.next_due
        for row in range(start, self.used):
            self._feed(model, row, row + 1)
            if model.next_due not in (due, None):
                due, used = model.next_due, row + 1
        return used

    def _try(self, setting: dict[str, float]) -> Trial:
        if (key := tuple(setting.items())) not in self._tried:
            self._tried[key] = self._replay(setting)
        return self._tried[key]

    def _replay(self, setting: dict[str, float]) -> Trial:
        sample = self.sample
        record: dict[str, Any] = {
            "tenant": sample.tenant,
            "seq": 0,
            "time": sample.points.times[self.used - 1],
            "clock": "rows" if sample.plan.rows_are_clock else "ms",
            "metric": self.given.metric,
            "features": sample.plan.feature_names,
        }
        # A granularity suits any cells, so under it the radius and the half-life go on being learned.
        model, labels = self._learn(setting, self.given if "granularity" in setting else None)
        record |= describe_model(model, _MOST_CELLS) | {"scale": model.scale}
        snapshot = Snapshot.model_validate_json(orjson.dumps(record, option=orjson.OPT_SERIALIZE_NUMPY))
        return Trial(setting, _numbered_by_peak(snapshot), float(np.mean(labels[-_NEWEST:] < 0)))


def _short_period(period: float, in_rows: bool) -> float:
    """The period as it is read back from the file."""
    if in_rows:
        return rounded(period, 4)
    read = Settings.model_validate({"half_life": describe_duration(period)}).half_life
    assert read is not None
    return read.amount


def peak_rows(snapshot: Snapshot) -> list[int]:
    """The cells from the strongest peak down: the densest, then by δ."""
    assert snapshot.cells
    deltas = snapshot.cells.delta
    return sorted(range(len(deltas)), key=lambda row: (deltas[row] is not None, -(deltas[row] or 0)))


def _numbered_by_peak(snapshot: Snapshot) -> Snapshot:
    """Number the clusters from the strongest peak down, so that one more peak renames no cluster."""
    if cells := snapshot.cells:
        ids = [cells.cluster[row] for row in peak_rows(snapshot)] + [each.id for each in snapshot.clusters]
        numbers = {id: number for number, id in enumerate(dict.fromkeys(id for id in ids if id >= 0), 1)}
        cells.cluster = [numbers.get(id, -1) for id in cells.cluster]
        for cluster in snapshot.clusters:
            cluster.id = cluster.origin = numbers[cluster.id]
        snapshot.clusters.sort(key=lambda cluster: cluster.id)
    return snapshot
