"""A whole model as bytes.

The sections are: the schema, the parameters, the names and the values of all scalars, and the ids. After a
flag come either the warm-up's times, points, missing values and texts, or else the sections of the summary,
the method and the monitor.
"""

import numpy as np

from edm_core import old_formats
from edm_core.arrays import Ints
from edm_core.inputs.schema import Schema, decode_schema, encode_schema
from edm_core.learner import Learner
from edm_core.methods.choice import choose_method
from edm_core.methods.method import Method
from edm_core.monitor.monitor import Monitor
from edm_core.monitor.terms import Terms
from edm_core.parameters import WARM_UP_POINTS, decode, encode
from edm_core.review import LastReview, Reviewer
from edm_core.scalars import StoredScalars, pack_scalars
from edm_core.spaces.metrics import make_space
from edm_core.spaces.space import Space
from edm_core.spaces.vectors.seeds import count_beyond
from edm_core.spaces.words.texts import pack_texts, read_texts
from edm_core.state import Reader, Section, pack, require
from edm_core.summary.cells import CellCounts, read_cells
from edm_core.summary.clock import LATEST
from edm_core.summary.half_life import RateHistory
from edm_core.summary.stored import pack_summary, read_summary, summary_scalars
from edm_core.warm_up import WarmUp

_WARMING_UP, _STARTED = b"\0", b"\1"


def pack_model(schema: Schema, stage: WarmUp | Learner) -> bytes:
    space, method = stage.space, stage.method
    sections: list[Section] = [encode_schema(schema), encode(method.parameters)]
    if isinstance(stage, WarmUp):
        sections += [*pack_scalars([LastReview(next_id=stage.next_id)]), b"", _WARMING_UP]
        return pack(
            [*sections, stage.times, *space.pack_batch(stage.batch), stage.missing, pack_texts(stage.texts)]
        )
    summary, reviewer, monitor = stage.summary, stage.reviewer, stage.monitor
    sections += pack_scalars(
        [reviewer.last, reviewer.rate, *summary_scalars(summary), *method.scalars, *monitor.scalars]
    )
    return pack(
        [
            *sections,
            reviewer.ids,
            _STARTED,
            *pack_summary(summary),
            *method.sections(space),
            *monitor.sections(),
        ]
    )


def read_model(data: bytes) -> tuple[Schema, WarmUp | Learner]:
    reader = Reader(data)
    schema = decode_schema(reader.raw()) if reader.version > 1 else Schema()
    parameters = decode(reader.raw(), reader.version)
    space, method = make_space(parameters), choose_method(parameters)
    stored = StoredScalars(reader) if reader.version > 2 else old_formats.read_policy(reader)
    ids = reader.array(np.int64)
    stage: WarmUp | Learner
    if reader.raw() == _WARMING_UP:
        require(not len(ids), "bad warm-up")
        stage = _read_warm_up(reader, space, method, stored.take(LastReview).next_id)
    else:
        stage = _read_learner(reader, space, method, stored, ids, Terms(schema.names, schema.coding))
    _check_schema(schema, stage)
    reader.finish()
    return schema, stage


def _check_schema(schema: Schema, stage: WarmUp | Learner) -> None:
    parameters, coding = stage.method.parameters, schema.coding
    if not stage.points or parameters.metric != "euclidean":
        require(not coding, "it cannot have categories or angles")
        return
    require(
        bool(coding) == bool(parameters.categories or parameters.angles),
        "its categories or angles are missing",
    )
    if isinstance(stage, WarmUp):
        features = stage.batch.shape[1]
        require(not coding or len(coding.periods) == features, "its categories or angles do not fit")
    else:
        features = len(coding.sizes) if coding else stage.space.width
        require(not coding or sum(coding.sizes) == stage.space.width, "its categories or angles do not fit")
    require(not schema.names or len(schema.names) == features, "its features' names do not fit")


def _read_warm_up(reader: Reader, space: Space, method: Method, next_id: int) -> WarmUp:
    times, batch = reader.array(np.float64), space.read_batch(reader)
    require(len(batch) == len(times) < WARM_UP_POINTS and not count_beyond(times, LATEST), "bad warm-up")
    warm_up = WarmUp(space, method, next_id)
    if len(times):
        warm_up.batch, warm_up.times = batch, times
    if reader.version > 2 and len(missing := reader.array(np.int64)):
        require(method.parameters.metric == "euclidean", "bad warm-up")
        require(missing.min() >= 0 and missing.max() < batch.size, "bad warm-up")
        warm_up.missing = missing
    if reader.version > 2:
        warm_up.texts = read_texts(reader)
        require(
            len(warm_up.texts) in (0, len(times)) and not (warm_up.texts and isinstance(batch, list)),
            "bad warm-up",
        )
    return warm_up


def _read_learner(
    reader: Reader, space: Space, method: Method, stored: StoredScalars, ids: Ints, terms: Terms
) -> Learner:
    if isinstance(stored, old_formats.OldScalars):
        stored, cells = old_formats.read_status_and_cells(reader, stored)
        counts = stored.take(CellCounts)
    else:
        counts = stored.take(CellCounts)
        cells = read_cells(reader, counts.used)
    has_sample = reader.version > 1 and method.keeps_sample
    summary = read_summary(reader, space, method.parameters, stored, counts, cells, len(ids), has_sample)
    summary.configure(method.parameters, method.threshold(space))
    method.restore(summary, stored, reader)
    if reader.version < 3 and not method.sections(space):
        space.read_batch(reader)  # the sample for the radius, which every method had
    if reader.version == 1:
        method.take_over(summary)
    require(not summary.tracker or method.may_track, "its tracker is impossible")
    require(not (method.cuts_at_tau and summary.archive), "its stories are impossible")
    reviewer = Reviewer(ids, stored.take(LastReview), stored.take(RateHistory))
    if reader.version > 2:
        return Learner(
            summary, method, reviewer, Monitor.restore(summary, method.parameters, terms, stored, reader)
        )
    monitor = Monitor.blank(space, method.parameters, terms, summary.clock.points)
    learner = Learner(summary, method, reviewer, monitor)
    monitor.take_over(summary, learner.clusters())
    return learner
