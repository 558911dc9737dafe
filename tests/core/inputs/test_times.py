import dataclasses
from datetime import date, datetime, timedelta, timezone

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edm_core import EDMStream
from edm_core.inputs.times import read_times
from tests.core.streams import blobs

POINTS = blobs(900)
WHEN = pd.date_range("2024-03-31 00:55", periods=900, freq="1250ms")  # Oslo's clocks go forward in it
ZONED = WHEN.tz_localize("UTC").tz_convert("Europe/Oslo")
SECONDS = 1_711_846_500 + 1.25 * np.arange(900)
MINUTE = timedelta(minutes=1)


def learned(times, half_life=None, size=900):
    model = EDMStream(half_life=half_life)
    return model, model.learn_many(POINTS[:size], None if times is None else times[:size])


@pytest.mark.parametrize(
    "times",
    [
        *[WHEN, pd.Series(WHEN), list(WHEN), WHEN.to_pydatetime(), WHEN.to_numpy(), list(WHEN.to_numpy())],
        *[WHEN.as_unit("ms"), ZONED, pd.Series(ZONED.as_unit("us")), list(ZONED), ZONED.to_pydatetime()],
        pd.Series(ZONED).convert_dtypes(dtype_backend="pyarrow"),
        *[WHEN - pd.Timestamp(0), (WHEN - pd.Timestamp(0)).to_pytimedelta()],
    ],
    ids=lambda times: type(times).__name__,
)
@pytest.mark.parametrize("half_life", [MINUTE, pd.Timedelta(MINUTE), np.timedelta64(1, "m")], ids=repr)
def test_times_with_a_unit_are_seconds_since_1970(times, half_life):
    (model, update), (twin, expected) = learned(times, half_life), learned(SECONDS, 60)
    assert update.events == expected.events
    assert len(model.clusters) == 3
    assert (model.clusters, model.half_life, model.next_due) == (twin.clusters, 60, twin.next_due)
    assert EDMStream.from_bytes(model.to_bytes()).parameters.half_life == MINUTE


@given(st.datetimes(datetime(1700, 1, 1), datetime(2200, 1, 1)))
def test_every_form_of_one_time_gives_the_same_number(time):
    zoned = time.replace(tzinfo=timezone.utc).astimezone(timezone(timedelta(hours=-7)))
    forms = [time, zoned, pd.Timestamp(time), np.datetime64(time), np.datetime64(time, "ns")]
    (number,) = {read_times([form], 1)[0][0] for form in forms}
    assert number == pytest.approx(zoned.timestamp(), rel=0, abs=2e-6)


def test_a_date_is_its_midnight():
    for day in (date(1970, 2, 1), np.datetime64("1970-02-01"), np.datetime64("1970-02")):
        assert read_times([day], 1)[0].tolist() == [31 * 86_400]


def test_time_passes_by_a_datetime_or_by_next_due():
    model, _ = learned(ZONED, MINUTE)
    model.advance(model.next_due)
    with pytest.raises(ValueError, match="no zone, but the earlier ones were datetimes with a zone"):
        model.advance(WHEN[-1] + 60 * MINUTE)
    with pytest.raises(ValueError, match="NaT"):
        model.advance(pd.NaT)
    assert [event.type for event in model.advance(ZONED[-1] + 60 * MINUTE)].count("disappear") == 3


@pytest.mark.parametrize("size", [5, 900])
@pytest.mark.parametrize(
    ("first", "half_life", "then", "message"),
    [
        (WHEN, None, pd.Series([WHEN[-1], pd.NaT]), "NaT, as that of point 1"),
        (WHEN, None, [WHEN[-1], pd.NaT], "NaT, as that of point 1"),
        (WHEN, None, [np.datetime64("NaT", "s")] * 2, "NaT, as that of point 0"),
        (ZONED, None, ZONED[-1:].insert(1, pd.NaT), "NaT, as that of point 1"),
        (WHEN, None, [WHEN[-1], 5], "mix datetimes with no zone and numbers"),
        (WHEN, None, [WHEN[-1], ZONED[-1]], "mix datetimes with no zone and datetimes with a zone"),
        (WHEN, None, ZONED[-2:], "with a zone, but the earlier ones were datetimes with no zone"),
        (WHEN, None, SECONDS[-2:], "numbers, but the earlier ones were datetimes"),
        (WHEN, None, None, "no time was given.* the earlier ones were datetimes"),
        (WHEN, MINUTE, SECONDS[-2:], "half_life is a timedelta, but the times are numbers"),
        (SECONDS, None, WHEN[-2:], "datetimes with no zone, but the earlier ones were numbers"),
        (SECONDS, 600, WHEN[-2:], r"half_life 600 has no unit.*timedelta\(seconds=600\)"),
        (SECONDS, 200, None, "no time was given.* clock is at 17118"),
        (SECONDS[[0] * 900], None, None, "no time was given.* clock is at 17118"),
        (SECONDS, None, ["2024-01-01"] * 2, "must be numbers, datetimes or timedeltas"),
    ],
)
def test_mixed_clocks_are_named_and_change_nothing(size, first, half_life, then, message):
    model = EDMStream.from_bytes(learned(first, half_life, size)[0].to_bytes())
    before = model.to_bytes()
    with pytest.raises(ValueError, match=message):
        model.learn_many(POINTS[:2], then)
    assert model.to_bytes() == before


def test_a_half_life_must_suit_the_first_times_and_a_new_one_the_clock():
    with pytest.raises(ValueError, match="half_life 600 has no unit"):
        learned(WHEN, 600)
    with pytest.raises(ValueError, match="half_life is a timedelta"):
        learned(None, MINUTE)
    model, _ = learned(WHEN)
    with pytest.raises(ValueError, match="half_life 5 has no unit"):
        model.reconfigure(dataclasses.replace(model.parameters, half_life=5))
    model.reconfigure(dataclasses.replace(model.parameters, half_life=MINUTE))
    assert model.half_life == 60


@pytest.mark.parametrize(
    "half_life", [pd.NaT, np.timedelta64("NaT", "s"), np.timedelta64(1, "M"), timedelta(0), -MINUTE], ids=repr
)
def test_a_half_life_with_no_length_is_refused(half_life):
    with pytest.raises(ValueError, match=r"^half_life"):
        EDMStream(half_life=half_life)


@pytest.mark.filterwarnings("error")
def test_row_numbers_and_times_that_agree_may_alternate():
    model, _ = learned(np.arange(900), size=300)
    model.learn_many(POINTS[300:600])
    model.learn_many(POINTS[600:], np.arange(600, 900))
    assert model.clusters == learned(None)[0].clusters


def test_epoch_times_after_row_numbers_get_a_warning():
    model, _ = learned(None)
    with pytest.warns(RuntimeWarning, match="earlier points had no time"):
        model.learn_one(POINTS[0], SECONDS[0])
