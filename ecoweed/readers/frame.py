"""Where a map's cells lie on the ground."""

from __future__ import annotations

import math
from typing import Any

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, need, shown
from ecoweed.schema import Array

Bounds = tuple[float, float, float, float]
LONGITUDE_LATITUDE = "EPSG:4326"
_EARTH_RADIUS_M = 6_371_007
# The least that a run holds for each cell.
_BYTES_A_CELL = 60


def parse_crs(value: Any) -> Any:
    rasterio = need("rasterio", "maps")
    try:
        # Inside an environment, GDAL's complaints are exceptions, not lines on the terminal.
        with rasterio.Env():
            text = str(value).strip()
            if text.isdigit() or text.upper().startswith("EPSG:"):
                return rasterio.crs.CRS.from_epsg(int(text.rpartition(":")[2]))
            if text.upper().startswith("ESRI:"):
                return rasterio.crs.CRS.from_authority("ESRI", int(text[5:]))
            return rasterio.crs.CRS.from_proj4(text) if text.startswith("+") else rasterio.crs.CRS.from_wkt(text)
    except (ValueError, OverflowError):
        raise InputError(f'{shown(value)} is not a known projection. Give a code such as "EPSG:2193".') from None


def same_crs(one: str | None, other: str | None) -> bool:
    """A layer that names no projection is taken to share the other's."""
    return one is None or other is None or one == other or parse_crs(one) == parse_crs(other)


def moved(x: Any, y: Any, source: str | None, target: str | None) -> tuple[Array, Array]:
    """Coordinates in another projection."""
    if not same_crs(source, target):
        try:
            with need("rasterio", "maps").Env():
                x, y = need("rasterio.warp", "maps").transform(parse_crs(source), parse_crs(target), x, y)
        except Exception as error:
            # rasterio passes on PROJ's errors in classes that it does not export.
            raise InputError(
                f"its coordinates cannot be moved to the map's projection ({str(error)[:80]}). Check `crs`."
            ) from None
    return np.asarray(x, dtype=float), np.asarray(y, dtype=float)


def check_cells(rows: float, columns: float) -> None:
    what = f"a map of {rows:,.0f} × {columns:,.0f} cells"
    if rows * columns > limits.CELLS:
        raise InputError(f"{what} is over the limit of {limits.CELLS:,} cells. Crop it, or use larger cells.")
    limits.check_memory(what, rows * columns * _BYTES_A_CELL)


@attrs.frozen
class Frame:
    """`transform` is GDAL's affine (a, b, c, d, e, f): x = a·column + b·row + c, and y = d·column + e·row + f."""

    shape: tuple[int, int]
    transform: tuple[float, ...]
    crs: str | None = None

    @classmethod
    def covering(cls, bounds: Bounds, cell: float, crs: str | None) -> Frame:
        """Square cells of this size, in the projection's own units."""
        west, south, east, north = bounds
        rows, columns = ((high - low) / cell for low, high in ((south, north), (west, east)))
        check_cells(rows, columns)
        shape = max(math.ceil(rows - 1e-6), 1), max(math.ceil(columns - 1e-6), 1)
        return cls(shape, (cell, 0.0, west, 0.0, -cell, north), crs)

    @property
    def in_degrees(self) -> bool:
        return self.crs is not None and bool(parse_crs(self.crs).is_geographic)

    @property
    def unit_m(self) -> float:
        return 1.0 if self.crs is None else float(parse_crs(self.crs).units_factor[1])

    @property
    def cell_m(self) -> tuple[float, float]:
        """A cell's height and width."""
        a, b, _, d, e, _ = self.transform
        unit = self.unit_m * (_EARTH_RADIUS_M if self.in_degrees else 1)
        return math.hypot(b, e) * unit, math.hypot(a, d) * unit

    def hectares(self) -> Array:
        """A cell's area, for each row."""
        area = np.full((self.shape[0], 1), math.prod(self.cell_m) / 1e4)
        latitude = self.place(np.arange(self.shape[0])[:, None] + 0.5, 0)[1]
        return area * np.cos(np.radians(latitude)) if self.in_degrees else area

    def place(self, row: Any, column: Any) -> tuple[Any, Any]:
        a, b, c, d, e, f = self.transform
        return a * column + b * row + c, d * column + e * row + f

    def cell_at(self, x: Any, y: Any) -> tuple[Any, Any]:
        """Row and column, with their fractions."""
        a, b, c, d, e, f = self.transform
        return (a * (y - f) - d * (x - c)) / (a * e - b * d), (e * (x - c) - b * (y - f)) / (a * e - b * d)

    def outline(self) -> tuple[Array, Array]:
        """Points around the edge: enough of them to bend with a change of projection."""
        along, ones = np.linspace(0, 1, 21), np.ones(21)
        rows, columns = np.r_[0 * ones, along, ones, along[::-1]], np.r_[along, ones, along[::-1], 0 * ones]
        return self.place(rows * self.shape[0], columns * self.shape[1])

    def around(self, other: Frame) -> tuple[tuple[slice, slice], Frame]:
        """The window of these cells that covers another frame, and that window's own frame."""
        places = np.nan_to_num(self.cell_at(*moved(*other.outline(), other.crs, self.crs)), posinf=1e15, neginf=-1e15)
        (top, bottom), (left, right) = (
            np.clip([np.floor(each.min()) - 1, np.ceil(each.max()) + 1], 0, size).astype(int).tolist()
            for each, size in zip(places, self.shape, strict=True)
        )
        (a, b, _, d, e, _), (x, y) = self.transform, self.place(top, left)
        part = Frame((bottom - top, right - left), (a, b, x, d, e, y), self.crs)
        return (slice(top, bottom), slice(left, right)), part

    def area_within(self, other: Frame) -> float:
        """The hectares of the middle cell, as another frame's projection measures them."""
        corners = self.place(self.shape[0] // 2 + np.array([0, 1, 0]), self.shape[1] // 2 + np.array([0, 0, 1]))
        x, y = moved(*corners, self.crs, other.crs)
        return abs((x[1] - x[0]) * (y[2] - y[0]) - (x[2] - x[0]) * (y[1] - y[0])) * other.unit_m**2 / 1e4

    def matches(self, other: Frame) -> bool:
        if self.shape != other.shape or not same_crs(self.crs, other.crs):
            return False
        apart = np.subtract(self.cell_at(*other.outline()), self.cell_at(*self.outline()))
        return bool(np.abs(apart).max() < 1e-3)

    @property
    def affine(self) -> Any:
        return need("rasterio", "maps").Affine(*self.transform)


def bounds_of(x: Array, y: Array) -> Bounds:
    return float(x.min()), float(y.min()), float(x.max()), float(y.max())


def looks_like_degrees(x: Array, y: Array) -> bool:
    return bool(np.abs(x).max() <= 360.5 and np.abs(y).max() <= 90.5)
