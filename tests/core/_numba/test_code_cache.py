import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import edm_core

pytestmark = pytest.mark.slow

CALLER = """
from edm_core.callee import value
from edm_core._numba.jit import kernel

@kernel
def answer():
    return value()
"""
CALLEE = "from edm_core._numba.jit import inner\n\n@inner\ndef value():\n    return {}\n"
ASK = "from edm_core.caller import answer; print(answer(), sum(answer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    copy = tmp_path / "edm_core"
    shutil.copytree(Path(edm_core.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__"))
    (copy / "caller.py").write_text(CALLER)
    (copy / "callee.py").write_text(CALLEE.format(1))
    return copy


def run(package, code):
    env = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    env |= {"PYTHONPATH": str(package.parent), "XDG_CACHE_HOME": str(package.parent / "cache")}
    env["NUMBA_OPT"] = "0"  # compiles sooner
    command = [sys.executable, "-B", "-c", code]
    return subprocess.check_output(command, env=env, cwd=package.parent, text=True).split()


def test_code_is_reused_until_it_is_damaged_or_a_callee_changes(package):
    assert run(package, ASK) == ["1", "0"]
    assert run(package, ASK) == ["1", "1"]
    (stored,) = package.glob("__pycache__/*answer*.nbc")
    stored.write_bytes(stored.read_bytes()[:-100])
    assert run(package, ASK) == ["1", "0"]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert run(package, ASK) == ["2", "0"]


def test_a_read_only_install_uses_the_users_cache(package):
    (package / "__pycache__").touch()  # a file in the way stops even root, which permissions do not
    assert run(package, ASK) == ["1", "0"]
    assert run(package, ASK) == ["1", "1"]


def test_a_read_only_install_with_no_writable_folder_still_runs(package):
    (package / "__pycache__").touch()
    (package.parent / "cache").touch()
    assert run(package, ASK) == run(package, ASK) == ["1", "0"]
