import numpy as np
import pytest

from edm_core import EDMStream, StateError
from edm_core._numba.lanes import WIDTH
from edm_core.monitor.founding import found_baselines
from edm_core.monitor.members import Members
from edm_core.monitor.references import LONGEST_STEP, coarsen_references, pack_references, read_references
from edm_core.state import Reader, pack


def references_of(seed):
    """With features of all sizes: smooth, far from 0, with a wild value, whole, and constant."""
    random = np.random.default_rng(seed)
    smooth = random.normal(size=(40, WIDTH)) * 10.0 ** random.integers(-44, 30, (40, 1))
    far = 2.0 ** random.integers(-20, 20, (20, 1)) * (1 + random.normal(size=(20, WIDTH)) * 1e-7)
    wild = random.standard_cauchy((10, WIDTH)) ** 3
    whole = random.integers(-100, 100, (10, WIDTH))
    return np.concatenate([smooth, far, wild, whole, np.full((2, WIDTH), 0.3)], dtype=np.float32) + 0


def restored(references):
    return read_references(Reader(pack([pack_references(references[None])])), 1, len(references))[0]


@pytest.mark.parametrize("seed", range(20))
def test_storing_changes_no_value(seed):
    references = references_of(seed)
    assert restored(references).tobytes() == references.tobytes()


@pytest.mark.parametrize("seed", range(20))
def test_coarse_references_keep_their_ends_and_whole_numbers_and_take_under_a_third_of_the_room(seed):
    exact = references_of(seed)
    coarse = exact.copy()
    coarsen_references(coarse, np.full(len(exact), 1e-35, np.float32))
    low, high = exact.min(axis=1), exact.max(axis=1)
    assert (coarse.min(axis=1) == low).all() and (coarse.max(axis=1) == high).all()
    assert (np.abs(coarse - exact).max(axis=1) <= (high.astype(float) - low) / 254).all()
    assert (coarse[-12:] == exact[-12:]).all()
    assert (restored(coarse) == coarse).all() and restored(coarse).tobytes() == coarse.tobytes()
    assert pack_references(coarse).nbytes < exact.nbytes / 3


def test_no_reference_moves_far_in_its_features_unit():
    exact = references_of(0)
    coarse, units = exact.copy(), np.median(np.abs(exact), axis=1) + np.float32(1e-30)
    coarsen_references(coarse, 1 / units)
    assert 0 < (np.abs(coarse - exact).max(axis=1) / units).max() <= LONGEST_STEP / 2


def test_too_few_or_too_many_words_are_refused():
    words = pack_references(references_of(0)[-30:])
    for wrong in [*[words[:count] for count in range(len(words))], np.append(words, words[:1])]:
        with pytest.raises(StateError, match="wrong size"):
            read_references(Reader(pack([wrong])), 1, 30)


def test_a_state_that_has_ended_takes_under_1500_bytes_with_ten_features():
    random, model, sizes = np.random.default_rng(0), EDMStream(half_life=100), []
    for visit in range(8):
        model.learn_many(random.normal(30 * visit, size=(800, 10)), 10_000 * visit + np.arange(800))
        model.advance(10_000 * visit + 9_000)
        sizes.append(len(model.to_bytes()))
    assert 1_000 < (sizes[-1] - sizes[0]) / 7 < 1_500


@pytest.mark.parametrize("count", [1, 2, 3, 4, 17, 256])
def test_a_new_baseline_has_the_medians_of_its_points(count):
    random = np.random.default_rng(count)
    points = np.column_stack([random.normal(size=(count, 5)), random.integers(3, size=(count, 5))])
    table = found_baselines({(1, 1): Members(points, count, 0.0, 0)}, np.zeros(10), False, count)
    assert (table.moments[0, 0] == np.sort(points, axis=0)[count // 2]).all()
