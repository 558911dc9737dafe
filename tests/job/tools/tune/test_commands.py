"""Whatever `tune` suggests is given to a shell, and run."""

import os
import shutil
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edm_job.cli.main import main
from edm_job.tools.tune.commands import command
from tests.job.tools.tune.harness import (
    CLOSE,
    PAIRS,
    follow,
    page_data,
    suggested,
    through_a_shell,
    written,
)
from tests.streams import blobs, edmstream, read_output, write_jsonl

pytestmark = pytest.mark.slow

AWKWARD = "-it's $(echo x) `y` \\ !z\n\x1b[2J\u202e✓"
INLINE = "--set=engine=inline"


@settings(max_examples=30)
@given(st.lists(st.binary(max_size=8).map(os.fsdecode) | st.text("'\"\\$!*~ \n\r\t7é\u2028", max_size=8)))
def test_any_word_comes_out_of_the_shell_as_it_went_in(words):
    words = [word.replace("\0", "") for word in words]
    assert command(words).isprintable()
    assert through_a_shell(command(words))[1] == words


def test_a_choice_on_the_page_has_a_command_that_gives_its_clusters(tune):
    write_jsonl(Path("close.jsonl"), blobs("a", 1200, CLOSE))
    tune("close.jsonl", "--granularity", 3)
    frames = page_data()["frames"]
    assert {"granularity", "peaks"} < {key for frame in frames for key in frame["choice"]}
    for frame in frames[::4]:
        assert follow(frame["choice"]["command"], start="/") == 0
        assert (data := page_data())["frames"][data["chosen"]] == frame


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--peaks=3", "--fixed"],
        ["--tau=5", "--all-tenants"],
        ["--set=granularity=2", "--points=1000"],
        ["--set=method=paper"],
        ["--set=alpha=0.3", "--half-life=20s"],
        [f"--for={AWKWARD}", f"--out={AWKWARD}.yaml"],
        ["--config=tuned.yaml", "--overwrite", "--peaks=2"],
    ],
)
def test_commands_are_accepted_whatever_the_call_was(tune, tmp_path, monkeypatch, flags):
    (folder := tmp_path / "a b's").mkdir()
    monkeypatch.chdir(folder)
    write_jsonl(Path("-in put.jsonl"), blobs("a", 1300, CLOSE) + blobs(AWKWARD, 1200, PAIRS))
    if "--overwrite" in flags:
        Path("tuned.yaml").write_text("sensitivity: 2\n")
    status, out, _ = tune("./-in put.jsonl", INLINE, *flags)
    assert status == 0 and "\x1b" not in out
    (page,) = folder.glob("*.html")
    shutil.copytree(folder, kept := tmp_path / "kept")
    data = page_data(page)
    ends = [data["frames"][place] for place in (0, -2)]
    lines = [(line, folder, None) for line in suggested(out)] + [(data["then"], "/", None)]
    for line, start, frame in lines + [(each["choice"]["command"], "/", each) for each in ends]:
        assert follow(line, start) == 0, line
        if frame:
            assert (now := page_data(page))["frames"][now["chosen"]]["clusters"] == frame["clusters"]
        shutil.rmtree("out", ignore_errors=True)
        shutil.copytree(kept, folder, dirs_exist_ok=True)


@pytest.mark.parametrize("source", ["pairs.jsonl", "."])
def test_the_next_run_is_not_refused_for_earlier_results(tune, source):
    assert main(["run", source, INLINE, "--save=.models"]) == 0
    before, saved = read_output("out"), {path: path.read_bytes() for path in Path(".models").iterdir()}
    (line,) = suggested(tune(source, INLINE, "--set=save=.models", "--peaks=2")[1])
    assert follow(line) == 0
    assert len(read_output("out" if source == "." else "out-2")["snapshots"]["a"][-1]["clusters"]) == 2
    assert source == "." or read_output("out") == before
    assert saved == {path: path.read_bytes() for path in Path(".models").iterdir()}


@pytest.mark.parametrize("name", ["-", "/dev/stdin"])
def test_a_piped_input_is_asked_for_again(name):
    records = Path("pairs.jsonl").read_text()
    done = edmstream("tune", name, INLINE, input=records)
    assert "input" not in written() and "with the same input piped in" in done.stdout
    for line in suggested(done.stdout)[:2]:
        assert edmstream(*through_a_shell(line)[1], input=records).returncode == 0
    assert "granularity" in written() and read_output("out")["assignments"].keys() == {"a"}
