"""What the readers made of each record, and what Python's own parsers say that they should have."""

import json
import math
import re
from typing import NamedTuple

import numpy as np
import orjson

from edm_job.inputs.files.finite import FiniteInput
from edm_job.inputs.parsing.cells import Cells
from edm_job.inputs.parsing.layout import Layout
from edm_job.inputs.parsing.times import NO_TIME, read_times
from edm_job.records import chunks
from edm_job.settings import load_settings
from edm_job.settings.times import TimeSettings

SPACES = " \t\r\n\u00a0\u202f"


class Number(str):
    """A JSON number as written."""

    def __eq__(self, other):
        return isinstance(other, Number) and str(self) == str(other)

    __ne__, __hash__ = object.__ne__, str.__hash__


class Good(NamedTuple):
    tenant: str
    time: int
    id: str | Number | None
    values: list[float | None] | str


class Rejected(NamedTuple):
    reason: str
    detail: str
    tenant: str | None
    raw: str


def load(text):
    return json.loads(text, parse_int=Number, parse_float=Number, parse_constant=Number)


def answers(batches):
    """By position, after the way to the tenant. Each position must be answered exactly once."""
    found = []
    for batch in batches:
        for tenant, chunk in chunks.pack(batch):
            assert b"\0" not in tenant.encode()
            for line in (lines := chunks.rejected_lines(chunk)):
                record = orjson.loads(line)
                assert record["detail"]
                assert (record["tenant"] or chunks.NO_TENANT) == tenant
                found.append((record["position"], Rejected(*(record[name] for name in Rejected._fields))))
            if not lines:
                points = chunks.unpack_points(chunk)
                assert b"\n" not in b"".join(points.ids)
                values = (
                    np.where(np.isnan(points.values), None, points.values) if points.width else points.values
                )
                columns = points.times.tolist(), map(load, points.ids), values.tolist()
                goods = [Good(tenant, *fields) for fields in zip(*columns, strict=True)]
                found += zip(points.positions.tolist(), goods, strict=True)
    found.sort(key=lambda each: each[0])
    assert [position for position, _ in found] == list(range(len(found)))
    return [answer for _, answer in found]


def answers_of_file(path, *pairs):
    source = FiniteInput(load_settings(pairs=pairs, flags={"input": [str(path)]}))
    source.layout.describe().encode()
    orjson.dumps(source.layout.feature_names)  # snapshots hold them
    return answers(source.batches())


def only_good(found):
    return [answer if isinstance(answer, Good) else None for answer in found]


def number_in(cell):
    """None unless it is a finite number in ASCII digits."""
    text = cell.strip(SPACES).replace("−", "-") if isinstance(cell, str) else ""
    try:
        number = float(text) if re.fullmatch("[-+.0-9eE]+", text) else math.nan
    except ValueError:
        return None
    return number if math.isfinite(number) else None


def time_in(cell, **settings):
    """As the reader of times has it, which test_dates.py holds to Python's."""
    if not isinstance(cell, str):
        return None
    layout = Layout(times=TimeSettings(**settings))
    (time,) = read_times(Cells.of_bytes([cell.encode(errors="replace")]), layout).tolist()
    return None if time == NO_TIME else time


def good_or_none(tenant, time, identity, values):
    is_whole = time is not None and values and (isinstance(values, str) or None not in values)
    if not is_whole or "\0" in tenant or len(tenant.encode()) > 1024:
        return None
    return Good(str(tenant) or "default", time, identity, values)
