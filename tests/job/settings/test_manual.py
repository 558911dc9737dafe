"""The manual's tables of settings, held against the definitions and against what the code does with None."""

import re
from collections import Counter
from functools import reduce
from typing import Literal, NamedTuple, get_args, get_origin

import numpy as np
import pytest
from pydantic import TypeAdapter

from edm_core import EDMStream
from edm_core.methods.graph import survey
from edm_core.monitor.thresholds import thresholds_at
from edm_core.parameters import CHOICES
from edm_core.spaces.words.stop_words import DEFAULT as STOP_WORDS
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.settings import Settings, load_settings
from edm_job.settings.live import STARTS, OutputSettings
from edm_job.settings.loading import setting_names
from edm_job.tenant.plan import Plan
from edm_job.tenant.schedule import Schedule
from tests import ROOT
from tests.core.headlines import stories


class Row(NamedTuple):
    name: str
    default: str
    meaning: str


def read_rows():
    for page in sorted((ROOT / "docs").glob("*.md")):
        text = page.read_text(encoding="utf-8")
        for table in re.findall(r"^\| setting \| default \|.*\n.*\n((?:\|.*\n)+)", text, re.MULTILINE):
            for line in table.splitlines():
                names, default, meaning = (cell.strip() for cell in line.split("|")[1:-1])
                yield from (Row(name.strip("`"), default, meaning) for name in names.split(", "))


ROWS = {row.name: row for row in read_rows()}
NAMES = list(setting_names())
LEAVES = [name for name in NAMES if not any(other.startswith(f"{name}.") for other in NAMES)]
PAPER = "vectors under `method: paper`"


def definition(name):
    *sections, leaf = name.split(".")
    return type(reduce(getattr, sections, Settings())).model_fields[leaf]


def declared_default(name):
    return reduce(getattr, name.split("."), Settings())


def parsed(name, text):
    """A value of the manual, as the setting itself reads it."""
    plain = re.sub(r"(?<=\d),(?=\d{3})", "", text.strip("`"))
    value = TypeAdapter(definition(name).rebuild_annotation()).validate_python(plain)
    return getattr(value, "amount", value)


def stated(name):
    """The default for each case, from a cell such as `20,000 for vectors; 100,000 for text`."""
    clauses = (clause.partition(" for ") for clause in ROWS[name].default.split("; "))
    return {case: value for value, _, case in clauses}


def assert_stated(name, real):
    """`real` has the value in each case. Words that the setting could not read stand for themselves."""
    words = ("learned", "adaptive") if name in CHOICES else ("learned", "adaptive", "none")
    said = {case: text if text in words else parsed(name, text) for case, text in stated(name).items()}
    assert said == pytest.approx(real)


def trained(kind="vectors", spread=1, **settings):
    """A model that was given its parameters as the job gives them. `spread` stretches space and time."""
    points = {
        "vectors": spread * (np.random.default_rng(0).normal(size=(600, 2)) + [[0, 0], [20, 0]] * 300),
        "text": stories(600, lifetime=500)[0],
        "logs": [
            f"{start} {row} of size {7 * row}"
            for row in range(200)
            for start in ("Received block", "Could not delete file", "Sent a reply to request")
        ],
    }[kind]
    parameters = Plan(Settings(**settings), has_text=kind != "vectors").rules_of_most.parameters
    model = EDMStream(**vars(parameters))
    model.learn_many(points, spread * np.arange(600))
    return model


def rules(**settings):
    return Plan(Settings(**settings)).rules_of_most


def literal_choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return tuple(choice for inner in get_args(annotation) for choice in literal_choices(inner))


def test_every_setting_has_one_row_and_every_row_a_setting():
    assert dict(Counter(row.name for row in read_rows())) == dict.fromkeys(LEAVES, 1)


@pytest.mark.parametrize("name", [name for name in LEAVES if declared_default(name) not in (None, (), {})])
def test_a_declared_default_is_stated(name):
    assert parsed(name, ROWS[name].default) == declared_default(name)


def test_no_other_default_is_stated_than_those_checked_below():
    unset = [name for name in LEAVES if declared_default(name) in (None, (), {})]
    assert {name for name in unset if ROWS[name].default} == {
        *("tenant", "time", "id", "features", "text", "times.zone", "live.run_on_after"),
        *("radius", "half_life", "granularity", "tau", "alpha", "metric", "scale", "method"),
        *("beta", "max_cells", "stop_words", "snapshot_every", "expire_after"),
        *("sensitivity", "outputs.alerts", "embed_model"),
    }


@pytest.mark.parametrize("name", LEAVES)
def test_every_choice_is_named(name):
    choices = (CHOICES | {"kafka.start": STARTS}).get(name) or literal_choices(definition(name).annotation)
    row = ROWS[name]
    assert [choice for choice in choices if f"`{choice}`" not in row.default + row.meaning] == []


def test_the_default_fields():
    layout = MessageParser(Settings(metric="jaccard")).layout
    for name in ("tenant", "time", "id", "text"):
        assert_stated(name, {"": getattr(layout, name)})
    (array,) = parsed("features", ROWS["features"].default)
    (records,) = (
        MessageParser(Settings()).parse([b'{"timestamp":1,"x":9,"%b":[1,2]}' % array.encode()]).records
    )
    assert records.points.values.tolist() == [[1, 2]]


def test_the_default_zone():
    def time_under(*pairs):
        batch = MessageParser(load_settings(pairs=pairs)).parse([b'{"timestamp":"2024-07-01 09:30","x":1}'])
        return batch.records[0].points.times[0]

    assert time_under() == time_under(f"times.zone={parsed('times.zone', ROWS['times.zone'].default)}")


def test_the_default_metric_scale_and_method():
    vectors, text = (Plan(Settings(), has_text=each).rules_of_most.parameters for each in (False, True))
    assert_stated("metric", {"vectors": vectors.metric, "text": text.metric})
    assert_stated("scale", {"": vectors.scale})
    assert_stated("method", {"": vectors.method})


def test_the_default_radius_and_half_life():
    small, large = trained(), trained(spread=100)
    radii = {kind: trained(kind).radius for kind in ("text", "logs")}
    assert_stated("radius", {"vectors": small.radius if small.radius == large.radius else "learned"} | radii)
    assert_stated("half_life", {"": small.half_life if small.half_life == large.half_life else "learned"})


def test_the_default_tau_and_alpha():
    vectors, paper = trained(), trained(method="paper")
    assert paper.cuts_at_tau
    assert_stated(
        "tau",
        {
            "vectors": vectors.tau if vectors.cuts_at_tau else "none",
            PAPER: paper.tau if paper.tau == trained(spread=100, method="paper").tau else "adaptive",
            "text": trained("text").tau,
            "logs": trained("logs").tau,
        },
    )
    assert_stated("alpha", {PAPER: paper.alpha})


def test_the_default_granularity(monkeypatch):
    used, find_groups = [], survey.find_groups

    def spy(points, graph, least, granularity, fit):
        used.append(granularity)
        return find_groups(points, graph, least, granularity, fit)

    monkeypatch.setattr(survey, "find_groups", spy)
    trained()
    assert_stated("granularity", {"": used[0]})
    assert trained("text", granularity=used[0]).tau == pytest.approx(trained("text").tau)


def test_the_default_sensitivity_and_place_of_alerts():
    assert thresholds_at(None) == thresholds_at(float(ROWS["sensitivity"].default))
    places = [OutputSettings(events=to).destinations["alerts"] for to in ("files", "kafka:events")]
    assert ROWS["outputs.alerts"].default == "`{}` if events go there; otherwise `{}`".format(*places)


def test_the_default_max_cells():
    def most_cells(model):
        return int(model._summary.limits.max_cells)

    def at_width(width):
        model = EDMStream(radius=1, tau=2)
        model.learn_many(np.eye(10, width))
        model.settle()
        return most_cells(model)

    real = {kind: most_cells(trained(kind)) for kind in ("vectors", "text")}
    assert_stated("max_cells", real)
    above = re.search(r"Above ([\d,]+) features, the default is 2²⁶ divided", ROWS["max_cells"].meaning)
    width = parsed("max_cells", above[1])
    assert at_width(width) == real["vectors"] > at_width(width + 1) == 2**26 // (width + 1)


def test_the_defaults_that_are_only_links():
    assert ROWS["beta"].default == "[by method](algorithm.md#beta)"
    assert ROWS["stop_words"].default == "[built in](text.md#words)"
    assert trained("text").clusters == trained("text", stop_words=STOP_WORDS).clusters


def test_the_default_snapshot_period():
    schedule = Schedule()
    schedule.plan_snapshot(0, rules(half_life=1000), None)
    assert stated("snapshot_every") == {"": f"{schedule.next_snapshot / 1000:g} half-life"}


def test_the_default_expiry():
    given, learned = Schedule(), Schedule()
    given.plan_expiry(rules(half_life=1000), None)
    learned.plan_expiry(rules(), trained().half_life)
    usual, least = stated("expire_after").values()
    assert usual == f"{given.expire_after / 1000:g} half-lives"
    assert parsed("expire_after", least) == learned.expire_after


def test_the_default_run_on():
    kafka, folder = Settings(kafka={"servers": "broker:9092", "topics": "points"}), Settings(watch="in")
    assert_stated(
        "live.run_on_after", {"Kafka": kafka.run_on_after, "a folder": folder.run_on_after or "none"}
    )
