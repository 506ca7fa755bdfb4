"""GeoJSON points, as a table with a row for each feature."""

import json
import re
from typing import Any

from emsactors.domain.errors import InputError
from emsactors.inputs.tables.builder import Builder
from emsactors.inputs.tables.cells import normalise, stored
from emsactors.inputs.tables.header import Header
from emsactors.inputs.tables.table import Table

# WGS 84, and the national systems in degrees that lie within a few metres of it.
_DEGREES = re.compile(r"CRS:?8[34]|\b(4326|4258|4269|4283|4167|4617|4674|7844|4979)\b")


def read_geojson(text: str, name: str, decimal: str | None, lenient: bool) -> Table:
    features = _features(text, name)
    records: dict[int, dict[str, str]] = {}
    faults: dict[int, str] = {}
    for number, feature in enumerate(features, 1):
        try:
            records[number] = _record(feature)
        except ValueError as error:
            faults[number] = str(error)
    names = list(dict.fromkeys(key for record in records.values() for key in record)) or ["lat"]
    builder = Builder(name, Header(0, names, 0, len(names)), 1, lenient)
    for number, reason in faults.items():
        builder.refuse(number, reason, "Export points, such as the centroids of areas.")
    builder.add(list(records), [[row.get(key, "") for key in names] for row in records.values()])
    return builder.finish(decimal, point_is_usual=True)


def _features(text: str, name: str) -> list[Any]:
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: this is not valid JSON ({error}). Export it again.") from None
    features = [document] if document.get("type") == "Feature" else document.get("features")
    if not isinstance(features, list):
        raise InputError(f"{name}: this JSON has no features. Export it as GeoJSON points or CSV.")
    if not features:
        raise InputError(f"{name}: the table is empty, with no features. Add at least one point.")
    if document.get("crs") and not _DEGREES.search(crs := json.dumps(document["crs"])):
        raise InputError(
            f"{name}: the coordinates are not latitude and longitude, but {crs[:100]}. "
            "Export the layer in WGS 84 (EPSG:4326)."
        )
    return features


def _record(feature: Any) -> dict[str, str]:
    if not isinstance(feature, dict) or not isinstance(feature.get("properties") or {}, dict):
        raise ValueError("this is not a GeoJSON feature")
    record = {key: _text(value) for key, value in (feature.get("properties") or {}).items()}
    names = {normalise(key): key for key in record}
    if "id" not in names and feature.get("id") is not None:
        record = {"id": _text(feature["id"])} | record
    # The geometry is what a map shows, and what moves when a point is dragged.
    lon, lat = _point(feature.get("geometry"))
    for column, value in (("lat", lat), ("lon", lon)):
        written = record.pop(names[column]) if column in names else ""
        record[column] = _text(value) or written
    return record


def _point(geometry: Any) -> tuple[Any, Any]:
    match geometry:
        case None | {"type": "Point", "coordinates": []}:
            return None, None
        case {"type": "Point", "coordinates": [lon, lat, *_]}:
            return lon, lat
        case {"type": "MultiPoint", "coordinates": [[lon, lat, *_]]}:
            return lon, lat
        case {"type": str(kind)} if kind != "Point":
            raise ValueError(f"the feature is a {kind[:30]}, not a point")
    raise ValueError("the feature's geometry is not a valid point")


def _text(value: Any) -> str:
    if value is None:
        return ""
    if isinstance(value, str):
        return value.replace("\0", "")
    if isinstance(value, int | float) and not isinstance(value, bool):
        return stored(value)
    return json.dumps(value, ensure_ascii=False)
