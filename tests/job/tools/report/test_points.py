"""What is kept of a tenant's assignments."""

from collections import Counter
from itertools import pairwise

import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edm_job.tools.report.activity import OUTLIER, Activity
from edm_job.tools.report.arrivals import Totals, describe_arrivals
from edm_job.tools.report.points import Points, read_assignment

POINTS = st.lists(
    st.tuples(st.integers(-(10**13), 10**13), st.sampled_from([OUTLIER, 1, 2]), st.floats(0, 9)), min_size=1
)


def points_of(rows, most_bins=64):
    """Each row is a time, a cluster and a score."""
    points = Points(most_bins, 100)
    for time, cluster, score in rows:
        line = orjson.dumps({"tenant": "a", "time": time, "id": time, "cluster": cluster, "score": score})
        points.add(read_assignment(line), line)
    return points


@given(POINTS, st.randoms())
def test_activity_counts_every_point_in_any_order(points, random):
    ordered, shuffled = Activity(32), Activity(32)
    for point in sorted(points):
        ordered.add(*point)
    for point in random.sample(points, len(points)):
        shuffled.add(*point)
        if random.random() < 0.3:
            shuffled.totals()
    assert ordered.bins(32) == shuffled.bins(32)
    assert sum(each.points for each in ordered.bins(32)) == len(points)
    for each in ordered.bins(32):
        inside = [point for point in points if each.first <= point[0] <= each.last]
        origins = Counter(origin for _, origin, _ in inside)
        assert (each.outliers, dict(each.origins)) == (origins.pop(OUTLIER, 0), origins)
        assert each.score == max(score for _, _, score in inside)


def test_bins_narrow_again_once_a_far_time_is_forgotten():
    activity = Activity(64)
    activity.add(0, 1, 0)
    for time in range(10**6, 10**6 + 50_000):
        activity.add(time, 1, 0)
        activity.forget_before(time - 1000 if time > 10**6 + 2000 else None)
    bins = activity.bins(64)
    assert len(bins) > 30 and {each.rate for each in bins} == {1} and activity.size < 30_000


def test_an_episode_is_listed_once_and_hides_no_other_record():
    scores = dict.fromkeys(range(1000, 3000), 11.0) | {2222: 12.0, 6000: 5.0, 8000: 2.5}
    rows = [(time, 1, scores.get(time, 0.5)) for time in range(10_000)]
    for some in (rows, rows[::-1]):
        assert [each.id for each in points_of(some).most_unusual()] == [2222, 6000, 8000]


def test_a_clusters_examples_are_its_most_usual_records():
    points = points_of(
        [(1, 1, 3.0), (2, 1, 0.1), (2, 1, 0.1), (3, 2, 0.0), (4, 1, 0.3), (5, 1, 0.2), (6, None, 0)]
    )
    assert [each["id"] for each in points.examples(1)] == ["2", "5", "4"]


@pytest.mark.parametrize(
    "fields",
    [{"time": 2**63}, {"time": "1"}, {"tenant": 1}, {"cluster": "1"}, {"origin": [1]}, {"score": "high"}],
)
def test_what_is_no_assignment_is_not_counted(fields):
    assert read_assignment(orjson.dumps({"tenant": "a", "time": 1, "cluster": 1} | fields)) is None


def test_snapshots_tell_of_the_points_whose_assignments_were_not_read():
    read = points_of([(time, 1, 0) for time in [*range(1536, 2048), *range(3072, 4096)]]).activity.bins(64)
    totals = [Totals(time, time, time // 8) for time in range(0, 6000, 1024)]
    bins = describe_arrivals(read, totals, 64)
    assert sum(each["points"] for each in bins) == pytest.approx(5120, rel=0.03)
    assert all(before["last"] < after["first"] for before, after in pairwise(bins))
    unread = [(each["first"], each["last"]) for each in bins if each["origins"] is None]
    assert unread == [(0, 1023), (1024, 1535), (2048, 3071), (4096, 5119)]
