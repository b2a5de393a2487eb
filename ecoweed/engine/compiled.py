"""The engine for big jobs: it hands tiles of units to the kernels, on every core."""

from __future__ import annotations

from functools import partial

import numpy as np

from ecoweed import limits
from ecoweed.engine import kernels, packed, packing
from ecoweed.engine.books import Books, Outcome
from ecoweed.engine.dispersal import Dispersal
from ecoweed.engine.lanes import WIDTH
from ecoweed.engine.plain import out_of_bounds
from ecoweed.engine.sharing import in_shares
from ecoweed.engine.system import State, System
from ecoweed.errors import at
from ecoweed.schema import Array

_NO_BOOKS = Books(np.zeros(0), np.zeros(1, dtype=np.int64))
_NO_SEED = np.zeros((0, 0))
# Fewer tiles than this are done sooner than a thread wakes.
_TILES_A_THREAD = 40


class CompiledEngine:
    ledger = None

    def __init__(self, system: System, dispersal: Dispersal | None = None) -> None:
        self.system, self.dispersal = system, dispersal
        self.edges = packing.edges(system, dispersal)
        self.controls = packing.controls(system)
        self.damage = packing.damage(system)
        self.has_cuts = bool(self.controls.seed_cut.any())
        self.safe_weather = packing.safe_weather(system)
        self.unpriced = {
            (row, habitat)
            for row, each in enumerate(system.treatments)
            for habitat in range(len(system.habitats))
            if getattr(each.control.cost, "per_percent", 0)
        }
        # A year is cut after the growth of each season in which seed disperses.
        pauses = (2 * np.flatnonzero(self.edges.disperses.any(axis=1)) + 1).tolist()
        self.legs = list(zip([0, *pauses], [*pauses, 2 * system.season_count], strict=True))
        self.units = 0
        self.tiles: Array = np.zeros(0)
        self.spare = self.empty = self.tiles

    def advance(self, state: State, chosen: Array, weather: Array | float, books: Books | None = None) -> Outcome:
        """As `PlainEngine.advance`. With books, the outcome is filled only if constraints need it."""
        self._price(chosen)
        if state.units != self.units:
            self.units, self.tiles = state.units, self.system.runs(state.units, kernels.TILE)
            if self.dispersal:
                # Weeds lie in patches, so each thread takes stripes from all over the map.
                self.tiles = self.tiles[np.argsort(np.arange(len(self.tiles)) // 4 % 8, kind="stable")]
            self.empty = np.zeros((len(self.tiles), kernels.TILE // WIDTH), dtype=bool)
            self.spare = np.empty((3, state.units))
        outcome = Outcome(*(self.spare if books else np.empty_like(self.spare)))
        kept = books or _NO_BOOKS
        state.year += 1
        year = packed.Year(
            number=state.year,
            discount=float(kept.discount),
            may_run_out=self.safe_weather < np.inf and bool(np.max(weather) > self.safe_weather),
            has_cuts=self.has_cuts,
            reports=books is None or bool(self.system.scenario.constraints),
            ceiling=limits.OVERFLOW,
            infested_from=kept.infested_from,
        )
        units = packed.Units(
            state.counts,
            *((self.dispersal.seed, self.dispersal.landed) if self.dispersal else (_NO_SEED, _NO_SEED)),
            np.ascontiguousarray(chosen),
            state.last_used,
            np.ascontiguousarray(weather, dtype=float),
            outcome.cost,
            outcome.damage,
            outcome.crowding,
            kept.weights,
            kept.pv_loss,
            kept.pv_cost,
            kept.species_rows,
            kept.arrival,
        )
        stages = len(self.system.stages)
        sums = np.zeros((len(self.tiles), stages + 2 + len(kept.arrival)))
        for steps in self.legs:
            if steps[0] and self.dispersal:
                self.dispersal.move(steps[0] // 2, state.counts)
            share = partial(self._run_tiles, units, year, steps, sums)
            for ran_out, overflowed in in_shares(share, len(self.tiles), _TILES_A_THREAD):
                outcome.seed_ran_out |= ran_out
                if overflowed >= 0:
                    raise out_of_bounds(self.system.stages.species[overflowed], state.year)
        if books:
            means = np.einsum("tk->k", sums)
            books.counts, (books.damage, books.cost), books.infested = (
                means[:stages],
                means[stages:][:2],
                means[stages + 2 :],
            )
        return outcome

    def _run_tiles(
        self, units: packed.Units, year: packed.Year, steps: tuple[int, int], sums: Array, first: int, stop: int
    ) -> tuple[bool, int]:
        rows = self.edges.starts.shape[1]
        space = _aligned(4 * rows * WIDTH).reshape(4, -1)
        rules = self.edges, self.controls, self.damage
        own = slice(first, stop)
        return kernels.run_tiles(*rules, units, year, self.tiles[own], steps, space, sums[own], self.empty[own])

    def _price(self, chosen: Array) -> None:
        """A cost by the percent needs a steady state, but only once its control is used."""
        places = list(self.system.terrain.habitats.values()) if self.system.terrain else [slice(None)]
        for row, habitat in [(row, habitat) for row, habitat in self.unpriced if chosen[row, places[habitat]].any()]:
            treatment = self.system.treatments[row]
            with at("controls", treatment.name, "cost", "per_percent"):
                steady = self.system.steady_crowding(habitat)
            self.controls.per_crowding[row, habitat] = 100 * getattr(treatment.control.cost, "per_percent", 0) / steady
            self.unpriced.remove((row, habitat))


def _aligned(size: int) -> Array:
    """Zeros that start on a cache line, so that no vector of them straddles two."""
    block = np.zeros(size + 8)
    return block[-block.ctypes.data % 64 // 8 :][:size]
