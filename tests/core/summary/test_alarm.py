import pytest

from edm_core.summary.alarm import OutlierAlarm, count_answer


def ticks(alarm, answers):
    """The numbers of the points, from 1, that bring a tick. An x is an outlier."""
    return [number for number, answer in enumerate(answers, 1) if count_answer(alarm, answer == "x")]


def test_only_outliers_beyond_the_allowance_ring():
    alarm = OutlierAlarm(allowance=0.25)
    assert ticks(alarm, "x..." * 50) == [] and alarm.excess == 0
    assert ticks(alarm, "x" * 27) == [27] and alarm.rings  # 27 * 0.75 is the first beyond 20


def test_where_outliers_are_rare_every_fifth_brings_a_tick():
    assert ticks(OutlierAlarm(allowance=0.0), "x." * 16) == [9, 19, 29]


def test_a_disarmed_alarm_only_counts():
    alarm = OutlierAlarm(allowance=0.0)
    alarm.disarm()
    assert ticks(alarm, "x" * 100) == []
    assert (alarm.take_new_outliers(), alarm.take_new_outliers(), alarm.outliers) == (100, 0, 100)


@pytest.mark.parametrize(("usual", "allowance"), [(0.0, 0.001), (0.1, 0.201), (0.4, 0.5), (None, 0.2)])
def test_the_allowance_is_twice_the_usual_share(usual, allowance):
    alarm = OutlierAlarm(excess=30, outliers=40, taken=10)
    alarm.arm(usual)
    assert alarm.item() == pytest.approx((allowance, 0, 0, 0))
    assert alarm.expects_many == (usual == 0.4)
