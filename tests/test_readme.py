"""The README's worked examples, run as they are written."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import homogeneity_score

from tests import ROOT
from tests.job.launch.harness import assert_same
from tests.readme import example
from tests.sentences import TOPIC_OF, TOPICS, sentences
from tests.streams import edmstream, read_output


def run_example(heading, folder):
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return subprocess.check_output(["sh", "-ec", example(heading)], cwd=folder, env=env, text=True)


@pytest.mark.flink
def test_places(tmp_path):
    airports = json.loads(
        "[" + ",".join(re.findall(r"`(\[[\d.,]+\])`", (ROOT / "README.md").read_text())) + "]"
    )
    rides = np.random.default_rng(0).normal(airports * 1_000, 0.005)
    rows = (f"{1_767_225_600 + row},{lat},{lon}\n" for row, (lat, lon) in enumerate(rides))
    (tmp_path / "pickups.csv").write_text("timestamp,lat,lon\n" + "".join(rows))
    printed = run_example("Places", tmp_path)
    centres = list(map(json.loads, re.findall(r'^"center":(.+)', printed, re.MULTILINE)))
    assert np.round(sorted(centres), 2).tolist() == sorted(airports)


@pytest.mark.flink
def test_topics(sentence_model, tmp_path):
    texts = sentences(520)
    (tmp_path / "headlines.txt").write_text("\n".join(texts))
    printed = run_example("Topics", tmp_path)
    topics = re.findall(r"^topic: default: cluster \d+, \d+ texts: \w+, ", printed, re.MULTILINE)
    assert len(TOPICS) <= len(topics) <= 3 * len(TOPICS)
    output = read_output(tmp_path / "topics")
    clusters = [each["cluster"] or 0 for each in output["assignments"]["default"]]
    assert homogeneity_score([TOPIC_OF[each] for each in texts], clusters) > 0.95

    inline = edmstream("run", "headlines.txt", "--embed", "--engine=inline", cwd=tmp_path)
    assert inline.returncode == 0, inline.stderr
    assert_same(read_output(tmp_path / "out"), output)
