"""Read files in-process, into plain values that tests can compare."""

import csv
import io
from datetime import datetime, timezone
from typing import NamedTuple

import orjson

from edm_job.inputs.files.finite import FiniteInput
from edm_job.settings import load_settings

HEADER = ["tenant", "timestamp", "id", "x", "y"]
START = 1_706_693_400_000  # 31 January 2024, 09:30 UTC
TENANTS = ["acme", "Zürich", "Müller, Söhne"]
ROWS = [[TENANTS[n % 3], START + 3_600_000 * n, f"r{n}", n * 1.25 - 3, 1000.5 + n] for n in range(40)]
CLEAN = [(tenant, time, id_, [x, y]) for tenant, time, id_, x, y in ROWS]
DOCUMENTS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]


class Read(NamedTuple):
    records: list  # tenant, time, id and values, in the order of the input
    rejections: list
    description: str

    @property
    def values(self):
        return [values for *_, values in self.records]

    @property
    def times(self):
        return [time for _, time, *_ in self.records]

    @property
    def faults(self):
        return [(each.position, each.reason.value) for each in self.rejections]


def open_input(*paths, label=None, **settings):
    """Settings are named as for --set, with `__` for the dot."""
    pairs = [f"{key.replace('__', '.')}={value}" for key, value in settings.items()]
    return FiniteInput(load_settings(pairs=pairs, flags={"input": list(map(str, paths))}), label)


def read(*paths, **settings):
    source = open_input(*paths, **settings)
    placed, rejections = [], []
    for batch in source.batches():
        rejections += batch.rejections
        for records in batch.records:
            points = records.points
            tenants = [records.tenant_names[code] for code in records.tenant_codes]
            fields = tenants, points.times.tolist(), map(orjson.loads, points.ids), points.values.tolist()
            placed += zip(points.positions.tolist(), zip(*fields, strict=True), strict=True)
    return Read([record for _, record in sorted(placed)], rejections, source.layout.describe())


def table(rows=ROWS, header=HEADER, **options):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | options).writerows([header, *rows] if header else rows)
    return text.getvalue()


def changed(column, change, rows=ROWS):
    index = HEADER.index(column)
    return [[*row[:index], change(row[index]), *row[index + 1 :]] for row in rows]


def written(pattern, zone=timezone.utc):
    return lambda time: datetime.fromtimestamp(time / 1000, zone).strftime(pattern)
