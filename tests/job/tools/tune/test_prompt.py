import re
import signal
from pathlib import Path

import pytest

from tests.job.tools.tune.harness import (
    CLOSE,
    Terminal,
    follow,
    last_snapshots,
    page_data,
    run_tuned,
    written,
)
from tests.streams import blobs, write_jsonl

pytestmark = pytest.mark.slow


def chosen_on_the_page():
    data = page_data()
    return data["frames"][data["chosen"]]["choice"]["name"]


def test_it_asks_until_the_user_is_content_and_the_page_follows():
    with Terminal("pairs.jsonl", "--points", 1500) as terminal:
        assert "\x1b[38;5;" in terminal.first
        assert (page_data()["asking"], chosen_on_the_page()) == (True, "no pick")
        examples = re.findall(r"\((.*?)\)", terminal.first.rpartition("Type ")[2])
        assert len(examples) == 3
        for example in examples:
            assert "Decision graph" in terminal.type(example)
        assert "'many' is not a number" in terminal.type("many")
        assert "3 clusters at" in terminal.type("3")
        assert chosen_on_the_page() == "3 peaks"
        assert "2 clusters at τ = 30" in terminal.type("tau 30")
        terminal.type("")
        assert terminal.process.wait(60) == 0
    assert (page_data()["asking"], chosen_on_the_page()) == (False, "τ 30")
    assert len(last_snapshots()["a"]["clusters"]) == 2


def test_a_granularity_in_the_settings_is_where_the_prompt_starts_and_stays_for_the_others():
    write_jsonl(Path("two.jsonl"), blobs("UA", 1500, CLOSE) + blobs("DL", 1600, CLOSE, seed=1))
    Path("mine.yaml").write_text("input: two.jsonl\ngranularity: 3")
    before = run_tuned(config="mine.yaml")
    with Terminal("--config", "mine.yaml", "--for", "UA") as terminal:
        assert "at granularity 3;" in terminal.first
        terminal.type("g 0.05")
        terminal.type("")
        assert terminal.process.wait(60) == 0
    after = run_tuned()
    assert len(after["snapshots"]["UA"][-1]["clusters"]) == 2
    assert [each.get("DL") for each in after.values()] == [each.get("DL") for each in before.values()]


@pytest.mark.parametrize("ending", ["q", signal.SIGINT, signal.SIGTERM])
def test_a_stopped_call_leaves_the_settings_and_a_page_whose_commands_work(ending):
    Path("tuned.yaml").write_text("parallelism: 4\n")
    with Terminal("pairs.jsonl", "--points", 1500, "--overwrite") as terminal:
        terminal.type("g 0.4")
        if ending == "q":
            terminal.type("q")
        else:
            terminal.signal(ending)
        assert terminal.process.wait(60) == 1
    data = page_data()
    assert written() == {"parallelism": 4}
    assert (data["asking"], data["status"]) == (False, ["tune was stopped, and did not write tuned.yaml."])
    assert follow(data["frames"][data["chosen"]]["choice"]["command"]) == 0
    assert written()["granularity"] == 0.4
    assert "--overwrite" not in page_data()["frames"][0]["choice"]["command"]
