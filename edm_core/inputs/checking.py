"""From the user's points to a checked batch. Nothing is changed on the way."""

import math
from collections.abc import Iterable, Mapping, Set
from typing import Any, NamedTuple

import numpy as np

from edm_core.arrays import Mask
from edm_core.inputs.categories import first_coding, number_categories
from edm_core.inputs.features import read_objects, read_points
from edm_core.inputs.missing import check_points, find_unusable, with_all_keys
from edm_core.inputs.schema import Schema
from edm_core.parameters import Parameters
from edm_core.spaces.space import Batch, Space
from edm_core.spaces.vectors.euclidean import EuclideanSpace
from edm_core.spaces.words.messages import shortened

_ANY_WIDTH = EuclideanSpace()  # checks rows that are yet to be coded


class Checked(NamedTuple):
    batch: Batch
    missing: Mask | None
    schema: Schema  # once the points have been learned, but for the clock


def check(points: Any, space: Space, parameters: Parameters, schema: Schema, is_first: bool) -> Checked:
    rows, schema = _read(points, parameters, schema, is_first)
    batch, missing = check_points(_ANY_WIDTH if schema.coding else space, rows, parameters.takes_incomplete)
    if (
        is_first
        and schema.names
        and np.ndim(rows) == 2
        and len(rows)
        and np.shape(rows)[1] != len(schema.names)
    ):
        raise ValueError(f"points have {np.shape(rows)[1]} dimensions, but {len(schema.names)} feature_names")
    return Checked(batch, missing, schema)


def check_texts(texts: Any, count: int, parameters: Parameters) -> list[str]:
    """Those that go with vectors. One that is absent becomes empty."""
    if parameters.metric == "jaccard":
        raise ValueError("texts go beside vectors; under the jaccard metric, the points are the texts")
    if (
        isinstance(texts, str | bytes | Mapping | Set)
        or not isinstance(texts, Iterable)
        or hasattr(texts, "columns")
    ):
        raise ValueError(f"texts must be a list of texts, not {type(texts).__name__}")
    listed = list(texts)
    if len(listed) != count:
        raise ValueError(f"texts has {len(listed)} items, but there are {count} points")
    for row, text in enumerate(listed):
        is_absent = text is None or (isinstance(text, float) and math.isnan(text)) or str(text) == "<NA>"
        if not (is_absent or isinstance(text, str)):
            raise ValueError(f"texts must hold texts or None, but item {row} is {type(text).__name__}")
    return [shortened(text) if isinstance(text, str) else "" for text in listed]


def unusable(points: Any, space: Space, parameters: Parameters, schema: Schema) -> Mask:
    return find_unusable(space, _read(points, parameters, schema, False)[0], parameters.takes_incomplete)


def _read(points: Any, parameters: Parameters, schema: Schema, is_first: bool) -> tuple[Any, Schema]:
    if parameters.takes_incomplete:
        points = with_all_keys(points, schema.names)
    if not (parameters.categories or parameters.angles):
        rows, names = read_points(points, schema.names, parameters.metric == "jaccard")
        return rows, schema._replace(names=names) if is_first and names and not schema.names else schema
    table, names = read_objects(points, schema.names)
    if not len(table):
        return [], schema
    if schema.coding is None:
        names = schema.names or names
        schema = schema._replace(names=names, coding=first_coding(parameters, names, table.shape[1]))
    assert schema.coding
    rows, coding = number_categories(table, schema.coding)
    return rows, schema._replace(coding=coding)
