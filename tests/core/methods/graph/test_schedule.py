"""The schedule by itself, for a sample of 1,000 points."""

import pytest

from edm_core.methods.graph.schedule import NEVER, Phase, Schedule

SETTLING_POINTS = 2_000


def surveyed(at, changed_at=0, phase=Phase.WAITING, **values):
    return Schedule(phase=phase, capacity=1_000, surveyed_at=at, changed_at=changed_at, **values)


def due(schedule, size=1_000, many_outliers=False):
    before = bytes(schedule)
    found = schedule.due_at(size, many_outliers)
    assert bytes(schedule) == before
    return found


def test_the_first_survey_is_due_at_once_and_is_no_change():
    schedule = Schedule(capacity=1_000)
    assert due(schedule) == 1
    schedule.note_survey(500, 500, found_cluster=True)
    assert (schedule.phase, schedule.surveyed_at, schedule.changed_at) == (Phase.WAITING, 500, 0)


@pytest.mark.parametrize(
    ("calm", "size", "many_outliers", "wait"),
    [
        (0, 400, False, 250),
        (0, 2_000, False, 500),
        (0, 2_000, True, 250),
        (3_000, 400, False, 1_500),
        (90_000, 400, False, 20_000),
    ],
)
def test_the_wait_is_half_the_calm_within_its_bounds(calm, size, many_outliers, wait):
    assert due(surveyed(100_000, 100_000 - calm), size, many_outliers) == 100_000 + wait


@pytest.mark.parametrize(
    ("flags", "calm", "wait"),
    [
        ({"renewed_share": 1.0}, 0, 1_000),
        ({"is_clear": True}, 400, 1_200),
        ({"is_clear": True}, 1_000, 1_000),
        ({"is_clear": True}, 3_000, 1_500),
        ({"is_clear": True, "is_watchful": True}, 3_000, 250),
    ],
)
def test_restless_streams_and_clear_clusters_wait_longer(flags, calm, wait):
    schedule = surveyed(100_000, 100_000 - calm, **flags)
    assert due(schedule) == 100_000 + wait


def test_a_stream_keeps_changing_from_a_run_of_changes_to_a_long_calm():
    schedule = surveyed(5_000)
    for now, changes, expected in [
        (5_000, True, False),
        (5_999, True, False),
        (6_000, True, True),
        (7_999, False, True),
        (8_000, False, False),
        (8_001, True, True),
    ]:
        if changes:
            schedule.note_change(now)
        assert schedule.keeps_changing(now, 1_000) == expected
    schedule.settle()
    schedule.note_change(8_002)
    assert not schedule.keeps_changing(8_002, 1_000)


def test_the_debt_shrinks_with_the_sample():
    schedule = surveyed(5_000, 5_000, debt=1_500)
    schedule.resize(100)
    assert due(schedule, 300) == 5_250


def test_a_steady_stream_goes_round_through_dormancy():
    schedule = surveyed(3_000, changed_at=1_000)
    assert schedule.is_steady and not surveyed(3_000, changed_at=1_001).is_steady
    schedule.settle()
    # Dormancy lasts for three times the calm of 2,000, less the 1,000 points that fill the sample.
    for now, phase, due_at in [
        (4_999, Phase.SETTLING, 23_000),
        (5_000, Phase.DORMANT, NEVER),
        (7_999, Phase.DORMANT, NEVER),
        (8_000, Phase.REFILLING, 9_000),
        (8_500, Phase.REFILLING, 9_000),
    ]:
        schedule.note_review(now, False, SETTLING_POINTS)
        assert (schedule.phase, due(schedule)) == (phase, due_at)
    assert schedule.is_sample_short(8_999) and not schedule.is_sample_short(9_000)
    schedule.note_survey(9_000, 1_000, found_cluster=False)
    assert (schedule.phase, due(schedule)) == (Phase.WAITING, 13_000)


@pytest.mark.parametrize("phase", Phase)
def test_the_alarm_makes_a_survey_urgent_in_every_phase(phase):
    schedule = surveyed(3_000, phase=phase)
    schedule.note_review(3_100, True, SETTLING_POINTS)
    assert schedule.phase is Phase.URGENT and due(schedule) <= 3_100
    assert schedule.is_sample_short(3_100) == (phase is Phase.DORMANT)


@pytest.mark.parametrize("phase", Phase)
def test_a_change_ends_any_long_wait(phase):
    schedule = surveyed(9_000, phase=phase)
    schedule.note_change(9_100)
    assert schedule.has_changed and not schedule.is_steady
    assert due(schedule) == (9_001 if phase is Phase.URGENT else 9_250)


@pytest.mark.parametrize("phase", Phase)
def test_only_a_resting_sample_wakes(phase):
    schedule, rests = surveyed(9_000, phase=phase), phase in (Phase.SETTLING, Phase.DORMANT)
    schedule.wake(9_100)
    assert (schedule.phase, schedule.is_sample_short(9_100)) == (Phase.WAITING if rests else phase, rests)


@pytest.mark.parametrize(
    ("phase", "now", "found_cluster", "is_change"),
    [
        (Phase.WAITING, 9_300, False, False),
        (Phase.WAITING, 9_300, True, True),
        (Phase.URGENT, 9_999, False, True),
        (Phase.URGENT, 10_000, False, False),
    ],
)
def test_a_new_cluster_or_an_early_alarm_is_a_change(phase, now, found_cluster, is_change):
    schedule = surveyed(9_000, phase=phase)
    schedule.note_survey(now, 1_000, found_cluster)
    assert schedule.has_changed == is_change


def test_debt_delays_even_an_urgent_survey():
    schedule = surveyed(1_000)
    for now in range(1_001, 1_007):  # each costs 300 points, and the credit is 1,333
        schedule.note_survey(now, 900, found_cluster=False)
    schedule.note_review(1_007, True, SETTLING_POINTS)
    assert schedule.debt == 1_795 and due(schedule) == 1_006 + 462


def test_a_restart_forgets_the_calm():
    schedule = surveyed(9_000, phase=Phase.SETTLING)
    schedule.restart(20_000)
    assert due(schedule) == 20_250 and schedule.is_sample_short(20_999)
