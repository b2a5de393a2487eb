"""The maps that a scenario runs on."""

from __future__ import annotations

import math
from collections.abc import Sequence

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, need, warn
from ecoweed.model.layer import Layer, as_layer, projection
from ecoweed.readers.frame import LONGITUDE_LATITUDE, Frame, bounds_of, looks_like_degrees, moved, parse_crs, same_crs
from ecoweed.readers.raster import Raster
from ecoweed.readers.shapes import Shapes
from ecoweed.schema import Array, brief, checked, list_of, positive, whole

_DEGREE_M = 111_195


@attrs.frozen(kw_only=True, repr=False)
class Landscape:
    """Each map is a file, a table with `file` and options, or an array. All are aligned to `habitable`.

    `habitable` is the share of arriving seed that a cell keeps, and `region` is where money is counted.
    """

    habitable: Layer = checked(as_layer)
    region: Layer | None = checked(as_layer, None)
    habitats: Layer | None = checked(as_layer, None)
    gross_margin: Layer | None = checked(as_layer, None)
    properties: Layer | None = checked(as_layer, None)
    zones: Layer | None = checked(as_layer, None)
    # Arrays need a cell size. A file is resampled to this one, and reprojected to `crs`, if they are given.
    cell_size_m: float | None = checked(positive, None)
    crs: str | None = checked(projection, None)
    map_years: Sequence[int] = checked(list_of(whole(0, limits.YEARS)), ())
    # Individuals a hectare, seeds included, from which a cell counts as infested.
    infested_from: float = checked(positive, 1.0)

    __repr__ = brief

    def frame(self) -> Frame:
        content = self.habitable.content
        if isinstance(content, Raster) and content.frame is not None:
            own = content.frame
            if self.crs is not None and own.crs is None:
                own = attrs.evolve(own, crs=self.crs)
            if own.crs is None and looks_like_degrees(*own.outline()):
                warn(f"{self.habitable.name} names no projection, so its cells are taken as {own.cell_m[1]:g} m wide.")
            crs = self._projected(own.crs, *own.outline())
            if same_crs(crs, own.crs) and np.allclose(own.cell_m, self.cell_size_m or own.cell_m):
                return _checked_for_distortion(own)
            size = self.cell_size_m or float(f"{math.sqrt(own.hectares().mean() * 1e4):.3g}")
            return _covering(*moved(*own.outline(), own.crs, crs), size, crs)
        if self.cell_size_m is None:
            raise InputError("the habitable map does not say how wide its cells are, so give this key.", "cell_size_m")
        if isinstance(content, Shapes):
            x, y = need("shapely", "maps").get_coordinates(content.geometries).T
            crs = self._projected(content.crs, x, y)
            return _covering(*moved(x, y, content.crs, crs), self.cell_size_m, crs)
        if not isinstance(content, Raster):
            raise InputError("a table of points gives starting plants only. Give a raster or polygons.", "habitable")
        if self.crs is not None:
            raise InputError("the habitable map does not say where it lies, so it cannot have a projection.", "crs")
        rows, columns = content.values.shape
        return Frame((rows, columns), (self.cell_size_m, 0.0, 0.0, 0.0, -self.cell_size_m, rows * self.cell_size_m))

    def habitable_share(self) -> float:
        """A quick estimate, from a sample of the cells. Shapes are taken to fill a tenth of their bounds."""
        if not isinstance(content := self.habitable.content, Raster):
            return 0.1
        sample, classes = content.values[:: len(content.values) // 200 + 1], self.habitable.classes
        return float(np.mean(np.isin(sample, list(classes)) if classes else sample > 0))

    def _projected(self, own: str | None, x: Array, y: Array) -> str | None:
        if (crs := self.crs or own) is not None and parse_crs(crs).is_geographic:
            raise InputError(
                "the map is in degrees, and distances need metres. To reproject it, add to [landscape] a projection "
                f'for the area, such as its UTM zone: crs = "{_utm_zone(x, y, own)}".',
                "crs" if self.crs else "habitable",
            )
        return crs


def _covering(x: Array, y: Array, size_m: float, crs: str | None) -> Frame:
    if not (np.isfinite(x).all() and np.isfinite(y).all()):
        raise InputError("this projection does not reach the map.", "crs")
    unit = 1.0 if crs is None else parse_crs(crs).units_factor[1]
    return _checked_for_distortion(Frame.covering(bounds_of(x, y), size_m / unit, crs))


def _utm_zone(x: Array, y: Array, crs: str | None) -> str:
    longitude, latitude = (float(each[0]) for each in moved([x.mean()], [y.mean()], crs, LONGITUDE_LATITUDE))
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"


def _checked_for_distortion(frame: Frame) -> Frame:
    """Web Mercator's metres are a third too long in New Zealand."""
    x, y = frame.place(frame.shape[0] / 2 + np.array([0, 1, 0]), frame.shape[1] / 2 + np.array([0, 0, 1]))
    try:
        east, north = moved(x, y, frame.crs, frame.crs and LONGITUDE_LATITUDE)
    except InputError:
        return frame
    if frame.crs is not None and np.isfinite([east, north]).all():
        across = ((east[1:] - east[0] + 180) % 360 - 180) * np.cos(np.radians(north[0]))
        stretch = frame.cell_m / np.maximum(np.hypot(across, north[1:] - north[0]) * _DEGREE_M, 1e-9)
        if (worst := np.abs(stretch - 1).max()) > 0.1:
            better = _utm_zone(x, y, frame.crs)
            warn(f'the map\'s projection distorts distances by {worst:.0%}. In [landscape], give crs = "{better}".')
    return frame
