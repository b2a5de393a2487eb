"""Projection matrices with their stage labels."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np

from ecoweed.model.life_cycle import through_seasons
from ecoweed.model.spectrum import spectral_radius
from ecoweed.schema import Array

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Projection:
    """A year's matrices, or a season's. Entry [to, from]; a community has a block for each species."""

    stages: tuple[str, ...]
    survival: Array
    fertility: Array
    seasons: dict[str, Projection] = attrs.field(factory=dict)

    @classmethod
    def of_year(cls, stages: tuple[str, ...], seasons: Sequence[str], pairs: list[tuple[Array, Array]]) -> Projection:
        survival, fertility = pairs[0]
        # F = A − U, summed from its parts so that no round-off is left where it should be 0.
        for surviving, born in pairs[1:]:
            fertility = through_seasons([fertility, surviving + born]) + born @ survival
            survival = surviving @ survival
        by_season = {
            name: cls(stages=stages, survival=pair[0], fertility=pair[1])
            for name, pair in zip(seasons, pairs, strict=False)
        }
        return cls(stages=stages, survival=survival, fertility=fertility, seasons=by_season)

    @property
    def matrix(self) -> Array:
        return self.survival + self.fertility

    @property
    def growth_rate(self) -> float:
        return spectral_radius(self.matrix)

    def to_frame(self, part: str = "matrix") -> pd.DataFrame:
        """`matrix`, `survival` or `fertility`, labelled."""
        import pandas as pd

        return pd.DataFrame(getattr(self, part), pd.Index(self.stages, name="to"), pd.Index(self.stages, name="from"))

    def __repr__(self) -> str:
        width = max(9, *map(len, self.stages))
        rows = [("to \\ from", *self.stages)]
        rows += [(stage, *(f"{x:.4g}" for x in row)) for stage, row in zip(self.stages, self.matrix, strict=True)]
        return "\n".join(" ".join(cell.rjust(width) for cell in row) for row in rows)


def block_diagonal(blocks: list[Array]) -> Array:
    whole = np.zeros((size := sum(map(len, blocks)), size))
    start = 0
    for block in blocks:
        whole[start : start + len(block), start : start + len(block)] = block
        start += len(block)
    return whole
