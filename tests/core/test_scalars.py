from enum import IntEnum

import numpy as np
import pytest

from edm_core import EDMStream, StateError
from edm_core._numba.jit import kernel
from edm_core.scalars import Scalars, StoredScalars, blank_records, pack_scalars
from edm_core.state import Reader, pack
from tests.core.checked_state import sections_of
from tests.core.scenes import blobs


class Gear(IntEnum):
    LOW = 0
    HIGH = 1


class Earlier(Scalars, stored_as="trip"):
    stops: int = 0
    dropped: float = 0.0
    length: float = 0.0


class Later(Scalars, stored_as="trip"):
    length: float = 0.0
    gear: Gear = Gear.HIGH
    stops: int = 0
    is_over: bool = False


class Added(Scalars, stored_as="added"):
    share: float = 0.5


@kernel
def stop(trip):
    trip.stops += 1


def stored(*groups):
    return StoredScalars(Reader(pack(pack_scalars(groups))))


def test_python_and_compiled_code_change_the_same_group():
    trip, other = Later(stops=2), Later()
    stop(trip)
    trip.length = 1.5
    assert trip.item() == (1.5, 1, 3, False) and trip.gear is Gear.HIGH
    assert other.item() == (0.0, 1, 0, False)


def test_a_group_in_an_array_is_changed_in_place():
    trips = blank_records(Later, 3)
    stop(Later.at(trips, 1))
    stop(trips[1])
    Later.at(trips, 2).gear = Gear.LOW
    assert trips.tolist() == [(0.0, 1, 0, False), (0.0, 1, 2, False), (0.0, 0, 0, False)]


def test_a_group_comes_back_as_it_was():
    trip = Later(length=0.1, gear=Gear.LOW, stops=2**61 + 1, is_over=True)
    assert stored(Added(), trip).take(Later).item() == trip.item()


def test_fields_may_be_added_dropped_and_reordered():
    trip = stored(Earlier(stops=3, dropped=9.0, length=7.5)).take(Later)
    assert (trip.length, trip.gear, trip.stops, trip.is_over) == (7.5, Gear.HIGH, 3, False)


def test_a_group_may_be_added():
    assert stored(Earlier()).take(Added).share == 0.5


@pytest.mark.parametrize("values", [{"length": np.nan}, {"length": -1.0}, {"gear": 2}])
def test_impossible_values_are_refused(values):
    with pytest.raises(StateError, match="the values of its trip are impossible"):
        stored(Later(**values)).take(Later)


@pytest.mark.parametrize(
    ("layout", "fault"),
    [(b"trip stops:f", "wrong type"), (b"trip stops:x", "bad names"), (b"trip a:i b:i", "wrong size")],
)
def test_a_bad_layout_is_refused(layout, fault):
    with pytest.raises(StateError, match=fault):
        StoredScalars(Reader(pack([layout, bytes(8)]))).take(Later)


def test_a_model_that_was_stored_without_a_field_and_a_column_opens():
    model, points = EDMStream(), blobs(np.random.default_rng(0), 900)
    model.learn_many(points)
    sections = sections_of(model.to_bytes())
    assert sections[2].endswith(b" patience:i") and sections[6].endswith(b" usual")
    del sections[6 + len(sections[6].split())]
    sections[6] = sections[6].removesuffix(b" usual")
    sections[2:4] = sections[2].removesuffix(b" patience:i"), sections[3][:-8]
    assert EDMStream.from_bytes(pack(sections)).to_bytes() == model.to_bytes()
