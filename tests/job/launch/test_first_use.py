import pytest

from edm_core import Parameters
from edm_job.launch import first_use
from edm_job.launch.first_use import Compilation

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def stamps(monkeypatch, tmp_path):
    monkeypatch.setattr(first_use, "stamp_path", lambda name: tmp_path / name)
    monkeypatch.setattr(first_use, "_QUIET_SECONDS", 0)


def compile_for(parameters):
    with Compilation(Parameters()) as compilation:
        compilation.aim_at(parameters)


@pytest.mark.parametrize("settings", [{}, {"metric": "jaccard"}, {"metric": "haversine", "tau": 9}])
def test_the_first_use_compiles_and_says_so(tmp_path, capsys, settings):
    with Compilation(Parameters(**settings)):
        pass
    assert "Compiling" in capsys.readouterr().err and len(list(tmp_path.iterdir())) == 1
    compile_for(Parameters(**settings))
    assert len(list(tmp_path.iterdir())) == 1


def test_a_later_use_starts_nothing_and_says_nothing(monkeypatch, capsys):
    compile_for(Parameters())
    capsys.readouterr()
    monkeypatch.delattr(first_use, "_start")
    compile_for(Parameters())
    assert capsys.readouterr().err == ""


def test_an_error_meanwhile_does_not_wait_and_records_nothing(tmp_path):
    with pytest.raises(ZeroDivisionError), Compilation(Parameters()):
        _ = 1 / 0
    assert list(tmp_path.iterdir()) == []
