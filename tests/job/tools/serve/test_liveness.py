import pytest

from edm_job.tools.follow.liveness import Heartbeat, Newest, describe_liveness

NOW = 10**12


def ago(seconds):
    return None if seconds is None else NOW - 1000 * seconds


@pytest.mark.parametrize(
    ("written", "time", "heartbeat", "period", "state"),
    [
        (5, 8, 5, 10, "live"),
        (5, 8, None, None, "live"),
        (5, 190, 5, 10, "behind"),
        (90, 93, 90, 10, "stopped"),
        (90, 93, 5, 10, "quiet"),
        (None, None, 5, 10, "quiet"),
        (90, 93, None, None, "silent"),
        (200, 450, 200, 300, "live"),  # checkpoints five minutes apart
        (5, 8, 9000, 10, "live"),  # an earlier job's heartbeat
        (900, 903, 9000, 10, "silent"),
    ],
)
def test_the_state(written, time, heartbeat, period, state):
    beat = heartbeat and Heartbeat(ago(heartbeat), 1000 * period)
    assert describe_liveness(Newest(ago(written), ago(time)), beat, NOW)["state"] == state


def test_a_clock_that_is_far_ahead_hides_no_delay():
    newest = Newest()
    newest.note(NOW, ago(-3600))
    newest.note(NOW, ago(200))
    assert describe_liveness(newest, None, NOW)["state"] == "behind"


def test_a_heartbeat_is_read_whatever_follows_it_and_nothing_else_is():
    assert Heartbeat.read(b"edmstream 1 2;3\xf1") == (1, 2)
    for text in (b"", b"edmstream 1", b"edmstream 1 2", b"other 1 2;", b"edmstream 1 -2;"):
        assert Heartbeat.read(text) is None
