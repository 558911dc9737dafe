from itertools import islice

import pytest

from tests.chaos.soak import FAULTS, draw_faults, soak

pytestmark = pytest.mark.cluster


def test_one_fault_of_each_kind_loses_and_doubles_nothing(broker, tmp_path):
    faults, records = soak(broker, tmp_path, 0, islice(draw_faults(0), len(FAULTS)))
    assert faults.keys() == set(FAULTS)
    assert min(records.values()) > 20
