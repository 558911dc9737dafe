"""Damaged bytes for each reader of state: a named error or a fault of that tenant, and nothing else."""

import base64
import copy
import os
from functools import cache

import numpy as np
import pytest

from edm_core import EDMStream, StateError
from edm_core.state import pack
from edm_job.errors import RunError
from edm_job.tenant import envelope
from tests.core.checked_state import EXTREMES, sections_of, use
from tests.core.streams import stream_for
from tests.fixtures import stored as fixtures
from tests.job.launch.harness import MODEL
from tests.job.tenant.harness import Harness
from tests.streams import START, assert_replayable, blobs, count

pytestmark = pytest.mark.slow

SCALE, SEED = int(os.environ.get("FUZZ_SCALE", 1)), int(os.environ.get("FUZZ_SEED", 0))

MODELS = [
    ({}, 1500),
    ({}, 7),
    ({"method": "paper", "scale": "standard", "half_life": 300}, 900),
    ({"metric": "cosine", "half_life": 300}, 900),
    ({"metric": "haversine", "peaks": 3}, 900),
    ({"metric": "jaccard", "half_life": 300}, 900),
    ({"metric": "jaccard"}, 7),
]
TOKENS = [b"-", b"9", b"0", b"1e99", b"99999999999999999999", b"null", b'"', b"[", b"\0", b"\n", b"\xff"]


def mutated(data, random):
    """Other bytes, damaged in one place. Both ends, where the headers are, get more than their share."""
    while True:
        reach = min(len(data), random.choice([16, 300, len(data)])) + 1
        place = int(random.integers(reach))
        place = len(data) - place if random.random() < 0.25 else place
        size = int(random.choice([1, 2, 8, 30]))
        new = random.choice(np.array([*EXTREMES, *TOKENS, bytes(size), random.bytes(size)], object))
        aligned = place // 4 * 4
        flip = bytes(byte ^ 1 << random.integers(8) for byte in data[place : place + 1])
        changed = [
            data[:place] + flip + data[place + 1 :],
            (data[:aligned] + new + data[aligned + len(new) :])[: len(data)],
            (data[:place] + new + data[place + len(new) :])[: len(data)],
            data[:place] + new + data[place:],
            data[:place] + data[place + size :],
            data[:place],
        ][random.choice(6, p=[0.3, 0.3, 0.2, 0.07, 0.07, 0.06])]
        if changed != data:
            return changed


@cache
def saved_model(case):
    arguments, size = MODELS[case]
    points = stream_for(arguments.get("metric"), size + 120)
    model = EDMStream(**arguments)
    model.learn_many(points[:size], np.arange(size))
    return model.to_bytes(), points[size:], size


@pytest.mark.parametrize("case", range(len(MODELS)))
def test_damaged_model_bytes_are_refused(case):
    random = np.random.default_rng([SEED, case])
    for _ in range(300 * SCALE):
        with pytest.raises(StateError):
            EDMStream.from_bytes(mutated(saved_model(case)[0], random))


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # absurd but harmless values overflow
@pytest.mark.parametrize("case", range(len(MODELS)))
def test_a_damaged_model_under_a_good_checksum_is_refused_or_works(case):
    data, points, size = saved_model(case)
    random, original, refused = np.random.default_rng([SEED, case]), sections_of(data), 0
    for _ in range(tries := 200 * SCALE):
        sections = list(original)
        for index in random.integers(len(sections), size=random.integers(1, 3)):
            sections[index] = mutated(sections[index], random)
        try:
            model = EDMStream.from_bytes(pack(sections))
        except StateError:
            refused += 1
        else:
            if model.parameters.metric == MODELS[case][0].get("metric", "euclidean"):
                use(model, points, size)
    assert 0 < refused < tries


# By the watermark at which it is stored, a tenant has only waiting points, answered ones too, or a model.
STAGES = {"waiting": 0, "too few": 12_000, "model": 24_500}
RECORDS = blobs("a", 5, step=1) + blobs("a", 800, start=START + 20_000, step=8, first_id=5)


@cache
def stopped(stage):
    harness = Harness("half_life=5s", faulty=["a"])
    harness.send(RECORDS[:680]).send(RECORDS[680:700]).advance(START + STAGES[stage] - 1).restart()
    return harness


def go_on(harness):
    return harness.send(RECORDS[700:]).finish()


@pytest.mark.parametrize("stage", STAGES)
def test_the_laws_hold_through_damage_to_a_tenants_state(stage):
    random, unharmed = np.random.default_rng([SEED, STAGES[stage]]), go_on(copy.deepcopy(stopped(stage)))
    for _ in range(40 * SCALE):
        harness = copy.deepcopy(stopped(stage))
        parts = [harness.states["a"], *harness.buffers["a"]]
        index = random.integers(len(parts)) if random.random() < 0.5 else 0
        parts[index] = damaged = mutated(parts[index], random)
        harness.states["a"], *harness.buffers["a"] = parts
        output = go_on(harness)
        if not harness.faults:
            assert output == unharmed, "damage went unnoticed"
            continue
        assert damaged in [harness.states["a"], *harness.damaged.get("a", ())]
        assert_replayable(output)
        if envelope.front(damaged) or envelope.back(damaged):
            assert count(output, "assignments") + count(output, "rejected") == len(RECORDS)


@pytest.mark.parametrize("stage", STAGES)
def test_a_damaged_head_under_good_checksums_fails_no_job(stage):
    random = np.random.default_rng([SEED, STAGES[stage]])
    state = stopped(stage).states["a"]
    head = envelope.front(state)
    middle = envelope.middle(state, len(head), len(state) - len(envelope.wrap(head, b"", head)))
    assert envelope.wrap(head, middle, head) == state
    for _ in range(60 * SCALE):
        harness, damaged = copy.deepcopy(stopped(stage)), mutated(head, random)
        harness.states["a"] = envelope.wrap(damaged, middle, damaged)
        assert_goes_on_or_refuses(harness, RECORDS[700:])


@pytest.mark.parametrize("name", ["steady", "warming", "silent"])
def test_damage_to_format_1_fails_no_job(name):
    """It has no checksums, so the output may be wrong."""
    random = np.random.default_rng([SEED, len(name), ord(name[1])])
    original = [
        base64.b64decode(part) for part in fixtures.read(fixtures.FOLDERS[0], "savepoint")["tenants"][name]
    ]
    for _ in range(80 * SCALE):
        harness, parts = (
            Harness(*(f"{key}={value}" for key, value in MODEL.items()), faulty=[name]),
            list(original),
        )
        index = random.integers(len(parts))
        parts[index] = mutated(parts[index], random)
        harness.states[name], *harness.buffers[name] = parts
        assert_goes_on_or_refuses(harness, blobs(name, 30, start=START + 20_000))


def assert_goes_on_or_refuses(harness, records):
    before = count(harness.output, "assignments")
    try:
        output = harness.send(records).finish()
    except RunError as refusal:  # undetectable damage can look like other settings, or like a later format
        assert "does not fit the settings" in str(refusal) or "needs a newer edmstream" in str(refusal)
    else:
        assert count(output, "assignments") + count(output, "rejected") >= before + len(records)
