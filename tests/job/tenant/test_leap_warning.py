"""The warning of a leap among a small tenant's last times."""

import pytest

from tests.job.tools.report.folders import run
from tests.streams import START, blobs, read_output


@pytest.mark.parametrize(("pause", "is_warned"), [(0, False), (3_600_000, True)])
def test_even_steps_are_no_leap_however_long(pause, is_warned, tmp_path):
    records = blobs("a", 6, step=2500) + blobs("a", 6, start=START + 15_000 + pause, step=2500, first_id=6)
    warnings = read_output(run(tmp_path / "out", records))["snapshots"]["a"][-1]["warnings"]
    assert any("its time leaps" in each for each in warnings) == is_warned
