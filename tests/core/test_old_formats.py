import numpy as np
import pytest

from edm_core import EDMStream, StateError, old_formats
from edm_core.methods.graph.schedule import Phase
from edm_core.state import pack
from tests import ROOT
from tests.core.checked_state import sections_of


@pytest.mark.parametrize(
    ("values", "phase"),
    [
        ({}, Phase.WAITING),
        ({"overdue": 1}, Phase.URGENT),
        ({"settling": 1}, Phase.SETTLING),
        ({"dormant": True}, Phase.DORMANT),
        ({"surveyed_points": 100, "sampled_points": 200}, Phase.REFILLING),
        ({"surveyed_points": 100, "sampled_points": 200, "changed_points": 200}, Phase.WAITING),
    ],
)
def test_the_flags_of_format_2_become_a_phase_of_the_schedule(values, phase):
    stored = (ROOT / "tests" / "fixtures" / "format-2" / "euclidean.model").read_bytes()
    sections = sections_of(stored)
    for place, layout in ((2, old_formats._POLICY[2]), (5, old_formats._STATUS[2])):
        record = np.frombuffer(bytearray(sections[place]), layout)
        for name in values.keys() & set(layout.names):
            record[name] = values[name]
        sections[place] = record.tobytes()
    model = EDMStream.from_bytes(stored[:6] + pack(sections)[6:])
    assert model._stage.method._schedule.phase is phase
    assert model._summary.sample.is_dormant == (phase is Phase.DORMANT)


def test_a_cluster_with_no_cell_is_refused_before_a_baseline_is_made_of_nothing():
    stored = (ROOT / "tests" / "fixtures" / "format-2" / "euclidean.model").read_bytes()
    sections, labels = sections_of(stored), 6 + old_formats._COLUMNS[2].split().index(b"label")
    sections[labels] = b"\xff" * len(sections[labels])
    with pytest.raises(StateError, match="a cluster has no cells"):
        EDMStream.from_bytes(stored[:6] + pack(sections)[6:])
