import subprocess
import sys

import pytest

from benchmarks.ablation.mechanisms import MECHANISMS
from benchmarks.ablation.switching import find
from tests import ROOT


def test_every_switch_names_something_that_exists_and_changes_it():
    for mechanism in MECHANISMS:
        for path, value in mechanism.switch.items():
            module, name, field = find(path)
            held = getattr(module, name)
            assert (getattr(held, field) if field else held) != value, path


@pytest.mark.slow
def test_a_constant_is_switched_in_compiled_code_too(tmp_path, monkeypatch):
    program = """
import numpy as np
from benchmarks.ablation.switching import replace
from edm_core.methods.graph import cover, renewal
from tests.core.small import graph_of
replace("methods.graph.cover:MARGIN", 3.0)
reaches = np.empty(3, np.float32)
cover.measure_reaches(graph_of([(1, 2), (0, 2), (1, 0)], (1, 2)), np.zeros(3, np.int32), reaches)
print(reaches[0], renewal.MARGIN)
"""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert subprocess.check_output([sys.executable, "-c", program], cwd=ROOT, text=True) == "6.0 3.0\n"
