"""GeoTIFF and ESRI ASCII grids."""

from __future__ import annotations

import re
import warnings
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, at, in_file, need, shown
from ecoweed.readers.frame import Frame, check_cells, looks_like_degrees, moved, parse_crs
from ecoweed.readers.text import decode, is_file, read_bytes
from ecoweed.schema import Array

_HEADER_LINE = re.compile(r"\s*(ncols|nrows|[xy]ll(?:corner|center|centre)|cellsize|d[xy]|nodata_value)\s+(\S+)", re.I)


@attrs.frozen(eq=False)
class Raster:
    """Values with NaN for no data. An array, or a picture that is not georeferenced, has no frame."""

    values: Array
    frame: Frame | None = None


def without_no_data(values: Array) -> Array:
    """A read-only copy. The usual marks for no data count as such, whether or not the file declares them."""
    data = np.ma.getdata(values)
    missing = np.ma.getmaskarray(values)
    if data.dtype.kind == "f":
        missing = missing | (data < -3e38) | (data > 3e38)
    if data.dtype.kind in "fi" and data.dtype.itemsize > 1:
        missing = missing | (data == -9999)
    clean = np.array(data, dtype=np.result_type(data, np.float32) if missing.any() else None, order="C")
    if missing.any():
        clean[missing] = np.nan
    clean.flags.writeable = False
    return clean


def read_raster(path: Path, band: int | None, crs: str | None) -> Raster:
    with in_file(path):
        raster = _geotiff(path, band) if _head(path)[:2] in (b"II", b"MM") else _ascii_grid(path, band)
        if (frame := raster.frame) is None:
            return raster
        if crs is not None:
            frame = attrs.evolve(frame, crs=crs)
        if frame.crs is None and max(frame.cell_m) <= 0.5 and looks_like_degrees(*frame.outline()):
            raise InputError(
                "it names no projection, and its coordinates look like degrees, which are not metres. Say which it "
                'is in, as in { file = "...", crs = "EPSG:4326" }.'
            )
        return Raster(raster.values, frame)


def _head(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(2000)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}.") from None


def is_ascii_grid(path: Path) -> bool:
    return _HEADER_LINE.match(_opening(path)) is not None


def _opening(path: Path) -> str:
    try:
        return decode(_head(path))
    except InputError:
        return ""


def _band(count: int, band: int | None) -> int:
    if band is None and count > 1:
        raise InputError(f'it has {count} bands. Choose one with `band`, as in {{ file = "...", band = 1 }}.')
    if (band or 1) > count:
        raise InputError(f"there is no band {band}: the file has {count}.")
    return band or 1


def _geotiff(path: Path, band: int | None) -> Raster:
    rasterio = need("rasterio", "maps")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            # Other drivers can be told by a file to read further files, or the network.
            with rasterio.open(path, driver="GTiff") as file:
                check_cells(*file.shape)
                values = without_no_data(file.read(band := _band(file.count, band), masked=True))
                if (scaling := (file.scales[band - 1], file.offsets[band - 1])) != (1, 0):
                    values = without_no_data(values * scaling[0] + scaling[1])
                if file.transform.is_identity or file.transform.is_degenerate:
                    return Raster(values)
                return Raster(values, Frame(file.shape, file.transform[:6], file.crs.to_wkt() if file.crs else None))
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError) as error:
        raise InputError(f"this GeoTIFF cannot be read: {error}") from None


def _header(text: str) -> tuple[dict[str, float], int]:
    """An ASCII grid's header, and where its values start."""
    header, start = {}, 0
    while line := _HEADER_LINE.match(text, start):
        with at(line[1]):
            header[line[1].lower().replace("centre", "center")] = float(_numbers([line[2]])[0])
        start = line.end()
    if not header:
        raise InputError("this is neither a GeoTIFF nor an ESRI ASCII grid, which starts with ncols and nrows.")
    for keys in (["ncols"], ["nrows"], ["cellsize", "dx"], ["cellsize", "dy"]):
        size = next((header[key] for key in keys if key in header), 0)
        if not 0 < size < limits.NUMBER or (len(keys) == 1 and size % 1):
            raise InputError(f"the header needs {keys[0]}, as a {'whole ' * (len(keys) == 1)}number above 0.")
    return header, start


def _numbers(words: list[str]) -> Array:
    try:
        return np.array([word.replace(",", ".") for word in words], dtype=float)
    except ValueError as error:
        raise InputError(f"{shown(str(error).rpartition(': ')[2].strip(chr(39)))} is not a number.") from None


def _ascii_grid(path: Path, band: int | None) -> Raster:
    """Read here, as GDAL guesses the type from the first rows, and takes neither UTF-16 nor a byte-order mark."""
    _band(1, band)
    header, _ = _header(_opening(path))
    rows, columns = int(header["nrows"]), int(header["ncols"])
    check_cells(rows, columns)
    text = decode(read_bytes(path, 80 * rows * columns + 100_000))
    lines = text[_header(text)[1] :].splitlines()
    values = np.concatenate([np.zeros(0), *(_numbers(line.split()) for line in lines)])
    if len(values) != rows * columns:
        raise InputError(
            f"it holds {len(values):,} values, where {rows:,} rows of {columns:,} make {rows * columns:,}."
        )
    width, height = (header.get("cellsize") or header[key] for key in ("dx", "dy"))
    west, south = _corner(header, "x", width), _corner(header, "y", height)
    frame = Frame((rows, columns), (width, 0.0, west, 0.0, -height, south + rows * height), _sidecar_crs(path))
    return Raster(
        without_no_data(np.ma.masked_equal(values.reshape(rows, columns), header.get("nodata_value", -9999))), frame
    )


def _corner(header: dict[str, float], axis: str, cell: float) -> float:
    corner = header.get(f"{axis}llcorner", header.get(f"{axis}llcenter", np.nan) - cell / 2)
    if not np.isfinite(corner):
        raise InputError(f"the header needs {axis}llcorner or {axis}llcenter.")
    return corner


def _sidecar_crs(path: Path) -> Any:
    for sidecar in filter(is_file, (path.with_suffix(".prj"), path.with_suffix(".PRJ"))):
        with in_file(sidecar):
            return parse_crs(decode(read_bytes(sidecar, 100_000))).to_wkt()
    return None


def resampled(values: Array, source: Frame, target: Frame, method: str) -> Array:
    """Values on another grid, by GDAL's "nearest", "average" or "sum". Cells that they do not cover are NaN."""
    warp = need("rasterio.warp", "maps")
    # Projections that cannot be reconciled are refused here, with a message.
    moved(*target.outline(), target.crs, source.crs)
    # GDAL needs a projection, though any will do when both grids share it.
    shared = source.crs or target.crs or "EPSG:3857"
    found = np.full(target.shape, np.nan)
    warp.reproject(
        values.astype(float),
        found,
        src_transform=source.affine,
        src_crs=parse_crs(source.crs or shared),
        src_nodata=np.nan,
        dst_transform=target.affine,
        dst_crs=parse_crs(target.crs or shared),
        dst_nodata=np.nan,
        resampling=warp.Resampling[method],
    )
    return found
