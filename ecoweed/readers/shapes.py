"""Points and polygons: tables of coordinates, shapefiles, GeoPackages and GeoJSON."""

from __future__ import annotations

import io
import math
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, in_file, listed, need, unknown, warn
from ecoweed.readers import table
from ecoweed.readers.frame import LONGITUDE_LATITUDE, Frame, looks_like_degrees, moved
from ecoweed.readers.numbers import Notation
from ecoweed.readers.text import decode, read_bytes
from ecoweed.schema import Array

SUFFIXES = (".shp", ".gpkg", ".geojson", ".json")
COUNT_COLUMNS = ("count", "plants", "number", "individuals", "abundance", "n")
NAME_COLUMNS = ("name", "property", "zone", "habitat", "owner", "id")
_X, _Y = ("x", "easting", "east"), ("y", "northing", "north")
_LONGITUDE, _LATITUDE = ("longitude", "lon", "long", "lng", "decimalLongitude"), ("latitude", "lat", "decimalLatitude")


@attrs.frozen(eq=False)
class Points:
    x: Array
    y: Array
    counts: Array
    crs: str | None

    def on(self, frame: Frame) -> Array:
        """The plants in each cell."""
        x, y = moved(self.x, self.y, self.crs, _target_crs(self.crs, frame))
        row, column = np.floor(frame.cell_at(x, y))
        inside = (row >= 0) & (row < frame.shape[0]) & (column >= 0) & (column < frame.shape[1])
        if not inside.any() and self.crs is None and looks_like_degrees(x, y):
            raise InputError('the points look like degrees. Say so, as in { file = "...", crs = "EPSG:4326" }.')
        plants = np.zeros(frame.shape)
        np.add.at(plants, (row[inside].astype(int), column[inside].astype(int)), self.counts[inside])
        return plants


def read_points(path: Path, column: str | None, sheet: str | None, crs: str | None, decimal: str | None) -> Points:
    """A row for each find: x and y, or longitude and latitude, and a count, which is 1 if there is no such column."""
    wanted = {"x": _X + _LONGITUDE, "y": _Y + _LATITUDE, "count": (column,) if column else COUNT_COLUMNS}
    with in_file(path):
        records = table.find_records(
            table.read_tables(path, sheet, decimal), wanted, ["x", "y", "count"][: 2 + bool(column)]
        )
        x, y = (np.array(records.numbers(axis, complete=True)) for axis in "xy")
        counted = "count" in records.columns
        counts = np.array(records.numbers("count", least=0, complete=True)) if counted else np.ones(len(x))
    others = [name for place, name in enumerate(records.header) if name and place not in records.columns.values()]
    if others and not counted:
        warn(f"{path.name} has no count column, so each row is one plant. `column` may name {listed(others)}.")
    in_degrees = table.folded(records.header[records.columns["x"]]) not in _X
    return Points(x, y, counts, crs or (LONGITUDE_LATITUDE if in_degrees else None))


def _target_crs(own: str | None, frame: Frame) -> str | None:
    if frame.crs is None and Frame((1, 1), (1, 0, 0, 0, 1, 0), own).in_degrees:
        raise InputError("it is in degrees, and the habitable map names no projection. Give that map a `crs`.")
    return frame.crs


@attrs.frozen(eq=False)
class Shapes:
    """shapely geometries, and their table of attributes."""

    geometries: Array
    columns: dict[str, Array]
    crs: str | None

    def column(self, name: str | None, usual: tuple[str, ...]) -> Array | None:
        known = {table.folded(key): values for key, values in self.columns.items()}
        if name is not None and table.folded(name) not in known:
            raise unknown("column", name, self.columns, "column")
        return next((known[key] for key in map(table.folded, [name] if name else usual) if key in known), None)

    def labels(self, name: str | None) -> list[str]:
        """Each shape's name, or "" for none. Without such a column, shapes are numbered."""
        values = self.column(name, NAME_COLUMNS)
        if values is None:
            return [str(number + 1) for number in range(len(self.geometries))]
        return ["" if each is None or each != each else table.label(_cell(each)) for each in values.tolist()]

    def numbers(self, name: str | None, usual: tuple[str, ...]) -> Array:
        if (values := self.column(name, usual)) is None:
            raise InputError(f"say which column to read. The columns are: {listed(self.columns)}.", "column")
        cells = [_cell(each) for each in values.tolist()]
        notation, numbers = Notation.of(cells, "", None), []
        for place, cell in enumerate(cells, 1):
            if cell in ("", "None") or cell != cell or not (number := notation.number(cell)) >= 0:
                raise InputError(f"shape {place} has {cell or 'no value'}, where a number from 0 up is needed.")
            numbers.append(number)
        return np.array(numbers)

    def _in_cells(self, frame: Frame) -> Array:
        """The geometries, with columns and rows as their coordinates."""
        target = _target_crs(self.crs, frame)

        def convert(points: Array) -> Array:
            found = np.column_stack(frame.cell_at(*moved(points[:, 0], points[:, 1], self.crs, target))[::-1])
            if not np.isfinite(found).all():
                raise InputError("its coordinates do not fit its projection. Check `crs`.")
            return found

        return need("shapely", "maps").transform(self.geometries, convert)

    def places_on(self, frame: Frame) -> Array:
        """For each cell, the place in the file of the shape that covers its centre, or −1."""
        shapes = [(each, place) for place, each in enumerate(self._in_cells(frame)) if not each.is_empty]
        return need("rasterio.features", "maps").rasterize(shapes, frame.shape, fill=-1, dtype="int32")

    def shared_out(self, counts: Array, frame: Frame, habitable: Array) -> Array:
        """The plants in each cell: a count lies evenly on a shape's habitable land, or failing that on all of it."""
        shapely = need("shapely", "maps")
        plants, extent = np.zeros(frame.shape), shapely.box(0, 0, *frame.shape[::-1])
        for shape, count in zip(shapely.make_valid(self._in_cells(frame)), counts, strict=True):
            if (inside := shape.intersection(extent)).is_empty or not count:
                continue
            window, covered = _coverage(inside, frame.shape)
            fit = covered * (habitable[window] > 0)
            shares = fit if fit.any() else covered
            plants[window] += shares * (count * (inside.area / shape.area if shape.area else 1) / shares.sum())
        return plants


def _coverage(shape: Any, size: tuple[int, int]) -> tuple[tuple[slice, slice], Array]:
    """A window of the map, and how much of a shape lies in each of its cells."""
    shapely = need("shapely", "maps")
    left, top, right, bottom = shape.bounds
    row, column = min(int(top), size[0] - 1), min(int(left), size[1] - 1)
    window = slice(row, max(math.ceil(bottom), row + 1)), slice(column, max(math.ceil(right), column + 1))
    rows, columns = np.mgrid[window]
    shapely.prepare(shape)
    if rows.size > 250_000 and (centres := shapely.contains_xy(shape, columns + 0.5, rows + 0.5)).any():
        return window, centres.astype(float)
    cells = shapely.box(columns, rows, columns + 1, rows + 1)
    covered = shapely.intersects(shape, cells).astype(float)
    if shape.area:
        partly = (covered > 0) & ~shapely.contains(shape, cells)
        covered[partly] = shapely.area(shapely.intersection(shape, cells[partly]))
    return window, covered


def _cell(value: Any) -> str | float:
    return value if isinstance(value, float) else str(value).strip()


def read_shapes(path: Path, layer: str | None, crs: str | None) -> Shapes:
    pyogrio, shapely = need("pyogrio", "maps"), need("shapely", "maps")
    with in_file(path):
        source = _checked_source(path)
        try:
            layers = [name for name, kind in pyogrio.list_layers(source) if kind is not None]
            if layer is None and len(layers) > 1:
                raise InputError(f"it has several layers. Choose one with `layer`: {listed(layers)}.")
            if layer is not None and layer not in layers:
                raise unknown("layer", layer, layers)
            # GeoJSON has one layer, whose name may be made up afresh at each reading.
            chosen = (layer or layers[0]) if isinstance(source, Path) else None
            about, _, geometry, values = pyogrio.raw.read(source, layer=chosen, force_2d=True)
            geometries = shapely.from_wkb(geometry, on_invalid="warn")
        except (RuntimeError, IndexError, UnicodeError, shapely.errors.ShapelyError) as error:
            raise InputError(f"its shapes cannot be read: {error}") from None
        geometries[shapely.is_missing(geometries)] = shapely.Polygon()
        if shapely.is_empty(geometries).all():
            raise InputError("it holds no shapes.")
    # GeoJSON that names no projection is in degrees by definition, yet people save metres in it too.
    projected = about["crs"] in (LONGITUDE_LATITUDE, "EPSG:4979") and not looks_like_degrees(
        *shapely.get_coordinates(geometries).T
    )
    own = None if projected else LONGITUDE_LATITUDE if about["crs"] == "OGC:CRS84" else about["crs"]
    return Shapes(geometries, dict(zip(about["fields"], values, strict=True)), crs or own)


def _checked_source(path: Path) -> Any:
    """GDAL goes by content, and some of its formats name other files or hosts, so the content must fit the suffix."""
    content, suffix = read_bytes(path, 5 * limits.TABLE_BYTES), path.suffix.lower()
    if suffix in (".geojson", ".json"):
        if (text := decode(content).strip()).startswith("{") and ('"Feature' in text or '"coordinates"' in text):
            return io.BytesIO(text.encode())
    elif content.startswith(b"SQLite format 3" if suffix == ".gpkg" else b"\x00\x00\x27\x0a"):
        return path
    raise InputError(f"this is not what a {suffix} file holds.")
