"""The paper's experiments on speed, its filters, the rate, the reservoir, the radius and dimensions."""

import math
from statistics import median
from typing import Any

from benchmarks.labelled import STRIDE, Stream, activities, gaussians, read_stream, run_edmstream
from benchmarks.timing import DATA, data_file, table
from edm_core import EDMStream
from edm_core.methods.paper.method import LEAST_THRESHOLD
from edm_core.spaces.space import Defaults

_HALF_LIFE = 346  # milliseconds: a = 0.998 in each
_RATES = (1, 5, 10)  # points a millisecond
_QUANTILES = (0.005, 0.02)
_FILTERS = ((False, False), (True, False), (True, True))
_DIMENSIONS = (10, 30, 100, 300, 1_000)


def _cmm(stream: Stream, radius: float) -> str:
    return f"{stream.cmm(run_edmstream(stream, method='paper', radius=radius).labels):.2f}"


def _costs(cases: list[tuple[Stream, dict[str, Any]]]) -> str:
    """Medians of five, taken in turns."""
    rounds = [
        [run_edmstream(stream, method="paper", **settings).microseconds for stream, settings in cases]
        for _ in range(5)
    ]
    return "/".join(f"{median(costs):.1f}" for costs in zip(*rounds, strict=True))


def _reservoir(stream: Stream, radius: float) -> str:
    """The bound is the points that come while a silent cell waits to be recycled, and 1 / beta."""
    model, most, beta = EDMStream(radius, stream.half_life, method="paper"), 0, Defaults().beta
    for start in range(0, len(stream.points), STRIDE // 10):
        model.learn_many(stream.points[start : start + STRIDE // 10])
        most = max(most, model.cell_counts[1])
    threshold = max(beta * stream.half_life / math.log(2), LEAST_THRESHOLD)
    return f"{most / (stream.half_life * math.log2(threshold) + 1 / beta):.0%}"


def _column(stream: Stream, radius: float) -> list[str]:
    by_rate = [stream._replace(half_life=_HALF_LIFE * rate) for rate in _RATES]
    usual, radii = by_rate[0], [stream.radius(each) for each in _QUANTILES]
    filters = [{"radius": radius, "density_filter": one, "triangle_filter": other} for one, other in _FILTERS]
    return [
        _costs([(usual, {"radius": radius})]),
        _costs([(usual, each) for each in filters]),
        "/".join(_cmm(each, radius) for each in by_rate),
        "/".join(_reservoir(each, radius) for each in by_rate),
        "/".join(_cmm(usual, each) for each in radii),
        _costs([(usual, {"radius": each}) for each in radii]),
    ]


def measure() -> str:
    kdd, cover = (read_stream(data_file(name)) for name in ("kddcup99_10pct", "covertype_first15k"))
    person = activities(DATA)
    columns = [_column(kdd, 100), _column(cover, 250), _column(person, person.radius(_QUANTILES[-1]))]
    claims = [
        ("An update takes 7 to 23 µs", "µs a point"),
        ("The filters greatly cut the time of the tree's updates", "µs a point with none/density/both"),
        ("Quality is stable at 1,000/5,000/10,000 points a second", "CMM"),
        ("The reservoir stays far under its bound at those rates", "its largest share of the bound"),
        ("A radius at 0.5% clusters better than one at 2%", "CMM"),
        ("and is slower", "µs a point"),
    ]
    rows = [[*claim, *figures] for claim, *figures in zip(claims, *columns, strict=True)]
    wide = [(gaussians(20, each, 20_000)._replace(half_life=_HALF_LIFE), {}) for each in _DIMENSIONS]
    dimensions = "/".join(map(str, _DIMENSIONS))
    return (
        table(["the paper says", "measured here", "KDD", "CoverType", "activities"], rows)
        + f"\n\nIt says that time grows with dimensions. 20 Gaussians in {dimensions} take {_costs(wide)} µs."
    )
