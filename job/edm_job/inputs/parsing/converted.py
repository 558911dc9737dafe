"""The messages that stand for the rows of a watched table. jvm/Converter.java carries them.

A good row is a JSON object of fixed keys. A rejected one is its rejection, after a mark.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np
import orjson
from numpy.typing import NDArray

from edm_job.inputs.parsing.assembly import SHOWN_OF_TOO_LARGE
from edm_job.inputs.parsing.documents import Document
from edm_job.inputs.parsing.layout import Layout
from edm_job.inputs.parsing.messages import MessageParser
from edm_job.records.batch import Batch
from edm_job.records.keys import as_keys
from edm_job.records.rejection import Reason, Rejection, too_long
from edm_job.settings.schema import Settings
from edm_job.settings.times import TimeSettings

SOURCE_MARK = "\0"  # before the name of a file whose messages are of this kind
_TABLE_KEY = "edmstream_table"  # what a tenant's warm-up needs to know of the file
_REJECTED = "!"
_NUMBER_BYTES = 25
_MOST_NAMES = 32  # each row repeats them


def as_messages(batch: Batch, layout: Layout, record_bytes: int) -> Iterator[bytes]:
    """In the order of the file. A cell of Parquet may be of any size, so sizes are checked here."""
    by_position = {
        each.position or 0: rejected_message(replace(each, raw=each.raw[:record_bytes]))
        for each in batch.rejections
    }
    names = layout.feature_names if len(layout.feature_names or ()) <= _MOST_NAMES else None
    about = orjson.dumps({"features": names or (), "warnings": [each[:1000] for each in layout.warnings]})
    key = b"text" if layout.has_text else b"features"
    form = b'{"tenant":%b,"timestamp":%d,"id":%b,"' + key + b'":%b%b,"' + _TABLE_KEY.encode() + b'":%b}'
    for records in batch.records:
        points, tenants = records.points, list(map(orjson.dumps, records.tenant_names))
        ids = points.ids if layout.id else [b"null"] * len(points)
        columns = records.tenant_codes.tolist(), points.times.tolist(), ids, points.values.tolist()
        kinds = (
            [b',"categories":' + each for each in points.categories]
            if points.categories
            else [b""] * len(points)
        )
        if points.captions:
            kinds = [
                kind + b',"text":' + orjson.dumps(text)
                for kind, text in zip(kinds, points.texts or (), strict=True)
            ]
        for position, code, time, id_, values, kind in zip(
            points.positions.tolist(), *columns, kinds, strict=True
        ):
            message = form % (tenants[code], time, id_, orjson.dumps(values), kind, about)
            if len(message) > record_bytes + len(form) + len(about) + _NUMBER_BYTES * (points.width + 1):
                raw, tenant = message[:SHOWN_OF_TOO_LARGE].decode(errors="ignore"), records.tenant_names[code]
                message = rejected_message(Rejection(*too_long(record_bytes), raw, tenant))
            by_position[position] = message
    return map(by_position.__getitem__, sorted(by_position))


def about_table(document: Document) -> tuple[list[str], list[str]] | None:
    """The warnings of a row's file, and the names of its features if they are few."""
    table = document.get(_TABLE_KEY)
    lists = [table.get("warnings"), table.get("features")] if isinstance(table, dict) else [None]
    texts = [each for each in lists if isinstance(each, list) and all(isinstance(text, str) for text in each)]
    return (list(filter(str.isprintable, texts[0])), texts[1]) if len(texts) == 2 else None


def rejected_message(rejection: Rejection) -> bytes:
    return _REJECTED.encode() + rejection.to_json()


class ConvertedParser(MessageParser):
    def __init__(self, settings: Settings, has_text: bool) -> None:
        limits = settings.limits.model_copy(update={"record_bytes": 2**29})  # the rows were checked
        text, features = (
            "text" if has_text or settings.caption else None,
            ("features",) if settings.caption else None,
        )
        categories = tuple(f"categories.{place}" for place in range(len(settings.categories)))
        super().__init__(
            Settings(
                text=text,
                features=features,
                categories=categories,
                times=TimeSettings(unit="ms"),
                limits=limits,
            )
        )
        self._has_own_keys = not (has_text or settings.features or settings.metric == "haversine")

    def parse(
        self,
        messages: Sequence[bytes | None],
        positions: NDArray[np.int64] | None = None,
        source: Callable[[int], str] | None = None,
    ) -> Batch:
        batch = super().parse(messages, positions, source)
        batch.rejections = list(map(_as_sent, batch.rejections))
        for records in batch.records if self._has_own_keys else ():
            mark = b',"%b":' % _TABLE_KEY.encode()
            records.points.keys = [_keys_of(raw.rpartition(mark)[2][:-1]) for raw in records.points.raws]
        return batch


@lru_cache(maxsize=64)
def _keys_of(about: bytes) -> bytes:
    """Each file has its own columns, as a JSON record has its own keys."""
    return as_keys(tuple(orjson.loads(about)["features"]))


def _as_sent(rejection: Rejection) -> Rejection:
    if not rejection.raw.startswith(_REJECTED):
        return rejection
    sent = orjson.loads(rejection.raw[1:])
    return replace(
        rejection,
        reason=Reason(sent["reason"]),
        detail=sent["detail"],
        raw=sent["raw"],
        tenant=sent["tenant"],
    )
