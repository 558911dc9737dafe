"""The paper's synthetic stream, SDS, which is not published: generated to its description."""

from collections import Counter

import numpy as np

from benchmarks.timing import table
from edm_core import EDMStream
from edm_job.tools.demo.sds import POINTS_PER_SECOND, sds_story

DYNAMIC, STATIC = (2, 2, 2, 2, 2, 2, 1, 1, 1, 1), (2, 2, 2, 1, 1, 1, 1, 1, 1, 1)
STORY = ("merge", "emerge", "disappear", "split")
# The paper gives no geometry. This one was chosen on other seeds, to suit its table.
_SHAPE = {"spread": 0.3, "gap": 8.0, "meeting": 7.2}
_SETTINGS = {"method": "paper", "radius": 0.3, "half_life": 346}  # a = 0.998 a millisecond
_SEEDS = range(100)


def clusters_by_second(seed: int, **setting: float) -> tuple[int, ...]:
    points, times = sds_story(seed, **_SHAPE)
    model, counts = EDMStream(**_SETTINGS, **setting), []
    for start in range(0, len(DYNAMIC) * POINTS_PER_SECOND, POINTS_PER_SECOND):
        model.learn_many(points[start : start + POINTS_PER_SECOND], times[start : start + POINTS_PER_SECOND])
        counts.append(len(model.clusters))
    return tuple(counts)


def events(seed: int) -> list[tuple[str, float]]:
    """After the first second, under a dynamic tau."""
    found = EDMStream(**_SETTINGS, initial_tau=5).learn_many(*sds_story(seed, **_SHAPE)).events
    return [(each.type, each.time / 1000) for each in found if each.type != "adjust" and each.time > 1000]


def measure() -> str:
    rows = []
    for name, setting, row in (("dynamic", {"initial_tau": 5}, DYNAMIC), ("static", {"tau": 5}, STATIC)):
        ((found, count),) = Counter(clusters_by_second(seed, **setting) for seed in _SEEDS).most_common(1)
        said, ours = (",".join(map(str, each)) for each in (row, found))
        rows.append([f"clusters at 1 to 10 s, {name} τ", said, ours, count])
    stories = [list(zip(*events(seed), strict=True)) for seed in _SEEDS]
    told = [seconds for kinds, seconds in stories if kinds == STORY]
    medians = ", ".join(f"{each:.1f}" for each in np.median(told, axis=0))
    rows.append([f"just one {', '.join(STORY)}, at s", "9, 12, 14, 14", medians, len(told)])
    return table(["SDS", "the paper", "here", f"seeds of {len(_SEEDS)}"], rows)
