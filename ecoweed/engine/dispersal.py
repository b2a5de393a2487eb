"""Moves a season's offspring across the map, and accounts for every one."""

from __future__ import annotations

import numpy as np

from ecoweed.engine.stencil import Separable, Stencil, stencils
from ecoweed.engine.system import System
from ecoweed.errors import at, warn
from ecoweed.model.setting import Population
from ecoweed.model.terrain import Terrain
from ecoweed.schema import Array

SEED_ACCOUNT = ("produced", "kept", "lost_off_map", "lost_on_unfit_land", "lost_too_sparse")
# If more than this stays in the parent's cell, the cells hold the front back.
_STALLS = 0.95


class Dispersal:
    """`seed` and `landed` have a row for each stage that offspring enter, and a spare last column that holds 0."""

    def __init__(self, system: System, terrain: Terrain, *, compiled: bool = False) -> None:
        self.system, self.terrain = system, terrain
        born = np.zeros((system.season_count, len(system.stages)), dtype=bool)
        for season, growing in enumerate(system.growth[0]):
            for growth in growing:
                born[season, growth.rows.start + growth.edges.target[growth.edges.offspring]] = True
        self.lands_in = np.flatnonzero(born.any(axis=0))
        self.disperses = np.ascontiguousarray(born[:, self.lands_in])
        self.seed, self.landed = np.zeros((2, len(self.lands_in), terrain.units + 1))
        self.stencils = [_stencils(population, terrain) for population in system.scenario.populations]
        self.fast = None
        if compiled:
            from ecoweed.engine.compiled_dispersal import SeparableScatter

            self.fast = SeparableScatter(terrain)
        # Species × SEED_ACCOUNT, in individuals on the whole map, since the start.
        self.account = np.zeros((len(self.stencils), len(SEED_ACCOUNT)))

    def hold(self, stages: slice, units: slice, newborn: Array) -> None:
        """Keep one species' newborn (its stages × some units) until they move."""
        rows = self._rows(stages)
        self.seed[rows, units] = newborn[self.lands_in[rows] - stages.start]

    def _rows(self, stages: slice) -> Array:
        return np.flatnonzero((self.lands_in >= stages.start) & (self.lands_in < stages.stop))

    def move(self, season: int, counts: Array) -> None:
        """Fill `landed` from `seed`. `counts` are the survivors, which tell the empty cells."""
        places = zip(self.system.scenario.populations, self.system.community.rows.values(), strict=True)
        for species, (population, own) in enumerate(places):
            rows = self._rows(own)
            rows = rows[self.disperses[season, rows]]
            produced, on_map, kept = sum((self._scatter(row, self.stencils[species]) for row in rows), np.zeros(3))
            too_sparse = 0.0
            if population.establishes_from and len(rows):
                arrivals = self.landed[rows, :-1].sum(axis=0)
                empty = ~counts[own].any(axis=0) & ~self.seed[rows, :-1].any(axis=0)
                lost = np.flatnonzero(empty & (arrivals < population.establishes_from))
                too_sparse, self.landed[rows[:, None], lost] = arrivals[lost].sum(), 0
            entries = [produced, kept - too_sparse, produced - on_map, on_map - kept, too_sparse]
            self.account[species] += np.maximum(entries, 0) * self.terrain.cell_ha

    def finish(self) -> None:
        """Let go of all but the account."""
        self.fast, self.stencils = None, []
        self.seed = self.landed = np.zeros((0, 0))

    def _scatter(self, row: int, parts: list[Stencil]) -> Array:
        """Gives the sums of the seed produced, landed on the map, and kept."""
        if self.fast and len(parts) == 1 and isinstance(parts[0], Separable):
            return self.fast.scatter(parts[0], self.seed[row], self.landed[row])
        seed = self.terrain.as_map(self.seed[row, :-1])
        landed = np.sum([part.scatter(seed) for part in parts], axis=0) if parts else seed
        self.landed[row, :-1] = landed.ravel()[self.terrain.cells] * self.terrain.habitable
        return np.array([seed.sum(), landed.sum(), self.landed[row].sum()])


def _stencils(population: Population, terrain: Terrain) -> list[Stencil]:
    name = population.species.name
    if population.dispersal is None:
        warn(f"{name} has no `dispersal`, so its offspring stay in their parents' cells.")
        return []
    with at("populations", name, "dispersal"):
        found = stencils(population.dispersal, terrain.cell_m, terrain.frame.shape)
    main = max(found, key=lambda part: part.share)
    if (stays := main.stays / main.share) > _STALLS:
        warn(
            f"cells of {max(terrain.cell_m):,.4g} m are much wider than the kernel of {name}: {stays:.1%} of its seed "
            "stays in the parent's cell, so spread stalls. Use a smaller landscape.cell_size_m."
        )
    return found
