"""The five streams' records, described once, as JSON Schema and as Avro.

`python -m edm_job.outputs.schemas docs/schemas` writes the published files.
"""

import json
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from edm_job.records.rejection import Reason


class Type(NamedTuple):
    json: dict[str, Any]
    avro: Any


class Optional(NamedTuple):
    """A field that JSON leaves out where Avro has this default."""

    type: Type
    default: Any


def _either(*types: Type) -> Type:
    return Type({"anyOf": [each.json for each in types]}, [each.avro for each in types])


def _or_null(type: Type) -> Type:
    return _either(_NULL, type)


def _array(items: Type) -> Type:
    return Type({"type": "array", "items": items.json}, {"type": "array", "items": items.avro})


def _map(values: Type) -> Type:
    return Type(
        {"type": "object", "additionalProperties": values.json}, {"type": "map", "values": values.avro}
    )


def _word(*choices: str) -> Type:
    """A string in Avro, where an enum could not gain a symbol without failing its older readers."""
    return Type({"enum": list(choices)}, "string")


def _optional(type: Type) -> Optional:
    return Optional(_or_null(type), None)


def _record(name: str, /, **fields: Type | Optional) -> Type:
    types = {key: field.type if isinstance(field, Optional) else field for key, field in fields.items()}
    defaults = {
        key: {"default": field.default} for key, field in fields.items() if isinstance(field, Optional)
    }
    properties = {key: type.json for key, type in types.items()}
    avro = [{"name": key, "type": type.avro} | defaults.get(key, {}) for key, type in types.items()]
    return Type(
        {
            "title": name,
            "type": "object",
            "properties": properties,
            "required": [key for key in fields if key not in defaults],
        },
        {"type": "record", "name": name, "namespace": "edmstream", "fields": avro},
    )


_NULL, _BOOLEAN = Type({"type": "null"}, "null"), Type({"type": "boolean"}, "boolean")
_LONG, _STRING = Type({"type": "integer"}, "long"), Type({"type": "string"}, "string")
_FLOAT, _DOUBLE = Type({"type": "number"}, "float"), Type({"type": "number"}, "double")
_TIME = Type({"type": "integer"}, {"type": "long", "logicalType": "timestamp-millis"})
_FLAG = Optional(_BOOLEAN, False)
_ID = Type({"type": ["null", "number", "string"]}, ["null", "long", "string"])
_VALUE = _either(_NULL, _LONG, _DOUBLE, _STRING, _array(_STRING))
_SETTINGS = _map(_VALUE)
_FEATURES = _array(
    _record(
        "Feature",
        name=_STRING,
        value=_either(_DOUBLE, _STRING),
        low=_optional(_DOUBLE),
        high=_optional(_DOUBLE),
        usual=_optional(_array(_STRING)),
    )
)
_USUAL = {"ranges": _optional(_map(_array(_DOUBLE))), "categories": _optional(_map(_STRING))}

# A record that is shortened to fit a message has null in place of what is long.
_CLUSTERS = _or_null(
    _array(
        _record(
            "Cluster",
            id=_LONG,
            origin=_optional(_LONG),
            weight=_FLOAT,
            cells=_LONG,
            center=_optional(_array(_DOUBLE)),
            keywords=_optional(_array(_STRING)),
            example=_optional(_STRING),
            points=_optional(_LONG),
            first_seen=_optional(_TIME),
            features=_optional(_FEATURES),
            **_USUAL,
        )
    )
)
_CELLS = _record(
    "Cells",
    position=_or_null(_array(_array(_or_null(_FLOAT)))),
    weight=_array(_FLOAT),
    delta=_array(_or_null(_FLOAT)),
    parent=_array(_LONG),
    cluster=_array(_LONG),
)
_CONTROL = _record(
    "Control",
    id=_or_null(_STRING),
    time=_TIME,
    set=_SETTINGS,
    reset=_BOOLEAN,
    late=_BOOLEAN,
    step=_optional(_word("finer", "coarser")),
)

_STREAMS = {
    "assignments": _record(
        "Assignment",
        tenant=_STRING,
        time=_TIME,
        id=_ID,
        cluster=_or_null(_LONG),
        origin=_optional(_LONG),
        distance=_or_null(_FLOAT),
        late=_FLAG,
        truncated=_FLAG,
        score=_optional(_FLOAT),
        causes=_optional(_FEATURES),
        missing=_optional(_array(_STRING)),
    ),
    "events": _record(
        "Event",
        tenant=_STRING,
        seq=_LONG,
        time=_TIME,
        type=_word("emerge", "disappear", "split", "merge", "adjust"),
        before=_or_null(_array(_LONG)),
        after=_or_null(_array(_LONG)),
        clusters=_CLUSTERS,
        kind=_optional(_word("moved", "absorbed", "released")),
        cells=Optional(_LONG, 0),
        truncated=_FLAG,
    ),
    "snapshots": _record(
        "Snapshot",
        tenant=_STRING,
        seq=_LONG,
        time=_TIME,
        last=_BOOLEAN,
        clock=_word("ms", "rows"),
        metric=_STRING,
        scale=_STRING,
        features=_or_null(_array(_STRING)),
        points=_LONG,
        outliers=_LONG,
        units=_optional(_array(_DOUBLE)),
        radius=_or_null(_DOUBLE),
        tau=_or_null(_DOUBLE),
        cuts_at_tau=_optional(_BOOLEAN),
        alpha=_or_null(_DOUBLE),
        half_life=_or_null(_DOUBLE),
        clusters=_CLUSTERS,
        active_cells=_LONG,
        reservoir_cells=_LONG,
        warnings=_or_null(_array(_STRING)),
        cells=_or_null(_CELLS),
        steered=_optional(_SETTINGS),
        control=_optional(_CONTROL),
        fault=_optional(_STRING),
        truncated=_FLAG,
    ),
    "rejected": _record(
        "Rejection",
        reason=_word(*(reason.value for reason in Reason)),
        detail=_STRING,
        raw=_STRING,
        tenant=_or_null(_STRING),
        position=_or_null(_LONG),
        source=_or_null(_STRING),
        truncated=_FLAG,
    ),
    "alerts": _record(
        "Alert",
        tenant=_STRING,
        id=_STRING,
        time=_TIME,
        type=_word("new", "surge", "outliers"),
        message=_or_null(_STRING),
        since=_TIME,
        points=_LONG,
        cluster=_or_null(_LONG),
        origin=_or_null(_LONG),
        score=_or_null(_DOUBLE),
        rise=_or_null(_DOUBLE),
        features=_or_null(_FEATURES),
        center=_optional(_array(_DOUBLE)),
        keywords=_optional(_array(_STRING)),
        example=_optional(_STRING),
        **_USUAL,
        examples=_array(_either(_LONG, _STRING)),
        truncated=_FLAG,
    ),
}


def avro_schema(stream: str) -> dict[str, Any]:
    return dict(_STREAMS[stream].avro)


def json_schema(stream: str) -> dict[str, Any]:
    return {"$schema": "https://json-schema.org/draft/2020-12/schema"} | _STREAMS[stream].json


def published() -> Iterator[tuple[str, str]]:
    """Each file's name and text."""
    for stream in _STREAMS:
        for suffix, schema in ((".avsc", avro_schema(stream)), (".schema.json", json_schema(stream))):
            yield stream + suffix, json.dumps(schema, indent=2) + "\n"


if __name__ == "__main__":
    for name, text in published():
        (Path(sys.argv[1]) / name).write_text(text)
