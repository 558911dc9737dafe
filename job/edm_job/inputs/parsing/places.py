"""Which fields hold a latitude and a longitude, and which way round."""

import re
from collections import defaultdict
from collections.abc import Collection

from edm_job.inputs.parsing.names import spellings, split_item, words
from edm_job.records.keys import fold

LATITUDES = ("latitude", "lat")
LONGITUDES = ("longitude", "lon", "lng", "long")
GEOJSON_POINT = "geometry.coordinates"

_AXES = (
    re.compile("latitude?|lat|breitengrad"),
    re.compile("longitude?|long|lon|lng|längengrad|laengengrad"),
)
_LONGITUDE_FIRST = re.compile(r"(lon|lng|long|longitude)(lat|latitude)$|(^|\.)geom(etry)?\.coordinates$")


def find_places(names: Collection[str]) -> list[tuple[str, str]]:
    """Pairs of a latitude and a longitude whose names differ in nothing else. The plain names win."""
    latitude, longitude = (
        next((found for name in usual for found in spellings(name, names)), None)
        for usual in (LATITUDES, LONGITUDES)
    )
    if latitude and longitude:
        return [(latitude, longitude)]
    by_rest: defaultdict[str, dict[int, str]] = defaultdict(dict)
    for name in sorted(names):
        for axis, pattern in enumerate(_AXES):
            for match in pattern.finditer(folded := fold(name)):
                by_rest[f"{folded[: match.start()]} {folded[match.end() :]}"].setdefault(axis, name)
    return [(pair[0], pair[1]) for pair in by_rest.values() if len(pair) == 2]


def latitude_first(names: tuple[str, ...]) -> tuple[str, ...]:
    """Two features in the order that haversine takes, if their names tell it."""
    if len(names) != 2:
        return names
    first, second = map(_axis, names)
    is_swapped = (first, second) in ((1, 0), (1, None), (None, 0)) or find_places(names) == [names[::-1]]
    return names[::-1] if is_swapped else names


def _axis(name: str) -> int | None:
    """By the last word that tells, as in `lat_lon.lon`."""
    if (item := split_item(name)) and item[1] < 2 and has_longitude_first(item[0]):
        return 1 - item[1]
    found = (axis for word in words(name)[::-1] for axis in (0, 1) if _AXES[axis].fullmatch(word))
    return next(found, None)


def has_longitude_first(array: str, geometry: object = None) -> bool:
    """Whether an array is in GeoJSON's order, by its name or by the value of `type_field`."""
    is_point = isinstance(geometry, str) and geometry.lower() == "point"
    is_point &= fold(array) != "geo.coordinates"  # Twitter's looks the same, but has the latitude first
    return is_point or _LONGITUDE_FIRST.search(fold(array)) is not None


def type_field(array: str) -> str | None:
    """The field that would name the kind of geometry, if this array were GeoJSON's."""
    parent, dot, key = array.rpartition(".")
    return f"{parent}{dot}type" if fold(key) == "coordinates" else None
