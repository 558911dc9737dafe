import pytest

from tests.chaos.soak import soak

pytestmark = pytest.mark.cluster

# The soak's other faults have tests of their own.
KILLS = ("kill_python_worker", "kill_broker", "kill_task_manager")


def test_killed_processes_lose_and_double_nothing(broker, tmp_path):
    faults, records = soak(broker, tmp_path, 0, KILLS)
    assert faults.keys() == set(KILLS)
    assert records.pop("alerts") and min(records.values()) > 20
