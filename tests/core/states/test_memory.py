import numpy as np

from edm_core import Cluster, Event
from edm_core.state import Reader, pack
from edm_core.states.memory import Memory
from edm_core.states.profiles import add_point, blend


def filled(counts, seen):
    memory = Memory(2)
    rows = memory.free_rows(len(counts))
    memory.states.counts[rows], memory.states.seen[rows] = counts, seen
    return memory


def test_a_profile_has_the_mean_and_the_variance_of_its_points():
    points, (first, second) = np.random.default_rng(0).normal(size=(30, 2)), np.zeros((2, 3, 2))
    for profile, part in ((first, points[:10]), (second, points[10:])):
        for count, point in enumerate(part, 1):
            add_point(profile, point, 1 / count)
    blend(first, second, 2 / 3)
    np.testing.assert_allclose(first[:2], [points.mean(axis=0), points.var(axis=0)])


def test_a_state_keeps_its_first_id_as_its_origin():
    memory = filled([20, 20], 0)
    memory.name(1, 7, is_new=True)
    memory.close_review(np.empty(0, int), [], 20)
    memory.name(1, 9, is_new=True)
    event = Event("emerge", 0.0, [], [9], [Cluster(9, 1.0, 1)])
    memory.close_review(np.array([9]), [event], 20)
    assert event.clusters[0].origin == 7 and memory.rows_of(np.array([7, 9, -1])).tolist() == [-1, 1, -1]
    assert Memory.restore(Reader(pack(memory.sections())), 2, 20).returned == {9: 7}


def test_the_small_and_the_stale_go_first():
    spare = Memory(2).capacity - 1
    memory = filled([20, 500, 500] + [500] * spare, [9_000, 0, 5_000] + [9_000] * spare)
    assert memory.least_needed(memory.ended, 10_000).tolist() == [0, 1]
