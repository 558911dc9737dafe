"""The README's worked examples, run as they are written."""

import itertools
import json
import os
import random
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import homogeneity_score

from tests import ROOT
from tests.readme import example

TOPICS = [
    (
        "The striker|Our goalkeeper|A young midfielder|The football captain|The winger|United's defender",
        "scores|saves a penalty|is sent off|misses the goal|wins the match|heads the ball in",
        "in the cup final|in extra time|against the league champions|at the stadium|before half-time",
    ),
    (
        "The central bank|The treasury|A large lender|The finance minister|The bond market|A pension fund",
        "raises interest rates|warns of inflation|cuts its forecast|sells debt|fears a recession|buys shares",
        "as prices rise|amid weak earnings|to calm investors|as the dollar falls|after the budget",
    ),
    (
        "A hurricane|Heavy rain|A blizzard|The thunderstorm|A tropical storm|Gale-force wind",
        "floods roads|topples trees|cuts power lines|batters the coast|closes schools|damages roofs",
        "overnight|as rivers swell|for a third day|despite weather warnings|across the north",
    ),
]


@pytest.mark.flink
def test_places(tmp_path):
    airports = json.loads(
        "[" + ",".join(re.findall(r"`(\[[\d.,]+\])`", (ROOT / "README.md").read_text())) + "]"
    )
    rides = np.random.default_rng(0).normal(airports * 1_000, 0.005)
    rows = (f"{1_767_225_600 + row},{lat},{lon}\n" for row, (lat, lon) in enumerate(rides))
    (tmp_path / "pickups.csv").write_text("timestamp,lat,lon\n" + "".join(rows))
    env = os.environ | {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    printed = subprocess.check_output(["sh", "-ec", example("Places")], cwd=tmp_path, env=env, text=True)
    centres = list(map(json.loads, re.findall(r'^"center":(.+)', printed, re.MULTILINE)))
    assert np.round(sorted(centres), 2).tolist() == sorted(airports)


@pytest.mark.slow
def test_embeddings(tmp_path):
    topic_of = {
        " ".join(words): topic
        for topic, parts in enumerate(TOPICS)
        for words in itertools.product(*(part.split("|") for part in parts))
    }
    (tmp_path / "headlines.txt").write_text("\n".join(random.Random(0).sample(list(topic_of), 240)))
    done = subprocess.run(
        [sys.executable, "-c", example("Embeddings")], cwd=tmp_path, capture_output=True, text=True
    )
    if "Could not load model" in done.stderr and os.environ.get("CI") != "true":
        pytest.skip("the sentence encoder cannot be downloaded")
    assert done.returncode == 0, done.stderr
    clusters, headlines = zip(*(line.split(" ", 1) for line in done.stdout.splitlines()), strict=True)
    assert len(headlines) == 240 and len(set(clusters)) <= 2 * len(TOPICS)
    assert homogeneity_score([topic_of[each] for each in headlines], clusters) > 0.95
