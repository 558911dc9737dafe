from pathlib import Path

import pytest

from edm_job.cli.main import main
from tests.job.tools.tune.harness import PAIRS
from tests.streams import blobs, write_jsonl


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_jsonl(Path("pairs.jsonl"), blobs("a", 2500, PAIRS))


@pytest.fixture
def tune(capsys):
    def tune(*arguments):
        capsys.readouterr()
        return main(["tune", *map(str, arguments)]), *capsys.readouterr()

    return tune
