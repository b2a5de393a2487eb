"""The engine for big jobs: built-in rules, laid out as arrays for the kernels."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from ecoweed import limits
from ecoweed.engine import kernels
from ecoweed.engine.books import Books, Outcome
from ecoweed.engine.plain import out_of_bounds
from ecoweed.engine.system import State, System
from ecoweed.engine.threads import in_shares
from ecoweed.errors import at
from ecoweed.rules.cost import StandardCost
from ecoweed.rules.damage import Cousens
from ecoweed.rules.density import Hyperbola, Linear, Ricker
from ecoweed.rules.efficacy import FadesWhenSparse
from ecoweed.schema import Array

_RULE_CODES = {Hyperbola: kernels.HYPERBOLA, Linear: kernels.LINEAR, Ricker: kernels.RICKER}
_UNUSED = np.zeros(0)
# Fewer tiles than this are done sooner than a thread wakes.
_TILES_A_THREAD = 32


class CompiledEngine:
    ledger = None

    def __init__(self, system: System) -> None:
        self.system = system
        self.edges = _edges(system)
        self.controls = _controls(system)
        self.damage = _damage(system)
        self.has_cuts = bool(self.controls.seed_cut.any())
        self.safe_weather = _safe_weather(system)
        self.priced = np.zeros(len(system.treatments), dtype=bool)

    def advance(self, state: State, chosen: Array, weather: Array | float, books: Books | None = None) -> Outcome:
        """As `PlainEngine.advance`."""
        if not self.priced.all():
            self._price(chosen)
        outcome = Outcome(*np.empty((3, state.units)))
        tiles = _tiles(state.units)
        has_weather = not (isinstance(weather, float) and weather == 1)
        modes = has_weather, has_weather and bool(np.max(weather) > self.safe_weather), self.has_cuts
        units = kernels.Units(
            state.counts,
            np.zeros((0, 0)),
            np.ascontiguousarray(chosen),
            state.last_used,
            np.full(state.units * has_weather, weather) if isinstance(weather, float) else weather,
            outcome.cost,
            outcome.damage,
            outcome.crowding,
            *((books.weights, books.pv_loss, books.pv_cost) if books else (_UNUSED, _UNUSED, _UNUSED)),
        )
        sums = np.zeros((len(tiles), len(self.system.stages) + 2))
        state.year += 1
        constants = self.edges, self.controls, self.damage, units
        timing = state.year, books.discount if books else 1.0, modes, limits.OVERFLOW

        def run(steps: tuple[int, int]) -> None:
            def share(first: int, stop: int) -> tuple[bool, int]:
                return kernels.run_tiles(*constants, tiles[first:stop], steps, *timing, sums[first:stop])

            for ran_out, overflowed in in_shares(share, len(tiles), _TILES_A_THREAD):
                outcome.seed_ran_out |= ran_out
                if overflowed >= 0:
                    raise out_of_bounds(self.system.stages.species[overflowed], state.year)

        run((0, 2 * self.system.season_count))
        if books:
            means = sums.sum(axis=0)
            books.counts, books.damage, books.cost = means[:-2], means[-2], means[-1]
        return outcome

    def _price(self, chosen: Array) -> None:
        """A cost by the percent needs a steady state, but only once its control is used."""
        for row, treatment in enumerate(self.system.treatments):
            per_percent = getattr(treatment.control.cost, "per_percent", 0)
            if per_percent and not self.priced[row] and chosen[row].any():
                with at("controls", treatment.name, "cost", "per_percent"):
                    self.controls.per_crowding[row] = 100 * per_percent / self.system.steady_crowding
                self.priced[row] = True
            self.priced[row] |= not per_percent


@lru_cache(maxsize=16)
def _tiles(units: int) -> Array:
    starts = np.arange(0, units, kernels.TILE)
    return np.column_stack([starts, np.minimum(units - starts, kernels.TILE), np.zeros_like(starts)])


def _edges(system: System) -> kernels.Edges:
    rows: list[tuple[int, int, bool, bool, float, float, int]] = []
    starts = [0]
    for season in system.growth:
        resting = set(range(len(system.stages)))
        for growth in season:
            edges, first = growth.edges, growth.rows.start
            resting -= set(range(first, growth.rows.stop))
            codes = np.zeros(len(edges.open), dtype=np.int64)
            codes[edges.varying] = _RULE_CODES.get(type(edges.rule), kernels.CONSTANT)
            columns = edges.source + first, edges.target + first, edges.offspring, edges.recruits
            rows += zip(*columns, edges.open, edges.crowded, codes, strict=True)
        rows += [(stage, stage, False, False, 1.0, 1.0, kernels.CONSTANT) for stage in sorted(resting)]
        starts.append(len(rows))
    kinds = np.int64, np.int64, bool, bool, float, float, np.int64
    source, target, offspring, recruits, open, crowded, rule = (
        np.array([row[place] for row in rows], dtype=kind) for place, kind in enumerate(kinds)
    )
    return kernels.Edges(
        season_starts=np.array(starts),
        source=source,
        target=target,
        offspring=offspring,
        recruits=recruits,
        open=open[None],
        crowded=crowded[None],
        rule=rule[None],
        room=system.stages.sizes / system.capacity,
        lands_in=np.zeros(0, dtype=np.int64),
        disperses=np.zeros((system.season_count, 0), dtype=bool),
    )


def _safe_weather(system: System) -> float:
    """Up to this multiplier no seed stage can run out, and the kernel need not look."""
    safe = np.inf
    for edges in (growth.edges for season in system.growth for growth in season):
        most = np.maximum(edges.open, edges.crowded)
        for germinating, others in edges.germination:
            safe = min(safe, (1 - most[others].sum()) / max(most[germinating].sum(), 1e-100))
    return max(safe, 1.0)


def _controls(system: System) -> kernels.Controls:
    count, stages = len(system.treatments), len(system.stages)
    costs = [each.control.cost for each in system.treatments if isinstance(each.control.cost, StandardCost)]
    table = kernels.Controls(
        season=np.array([each.season for each in system.treatments], dtype=np.int64),
        kill=np.zeros((count, stages)),
        seed_cut=np.zeros((count, stages)),
        below=np.zeros((count, stages)),
        fixed=np.zeros(count),
        per_crowding=np.zeros((count, 1)),
        priced=np.zeros((count, stages)),
        price_count=np.zeros(count, dtype=np.int64),
        prices=np.zeros((count, 2, max((cost.prices.shape[1] for cost in costs), default=1))),
    )
    stand = system.stand(system.state_of(np.ones((stages, 1))))
    for row, (treatment, cost) in enumerate(zip(system.treatments, costs, strict=True)):
        table.kill[row], table.seed_cut[row] = treatment.kill[:, 0], treatment.seed_cut[:, 0]
        table.fixed[row] = cost.fixed + treatment.effort_cost
        if isinstance(efficacy := treatment.control.efficacy, FadesWhenSparse):
            table.below[row] = stand.by_stage(efficacy.below)[:, 0]
        if cost.per_plant is not None:
            table.priced[row] = cost.priced(stand)
            table.price_count[row] = knots = cost.prices.shape[1]
            table.prices[row, :, :knots] = cost.prices
    return table


def _damage(system: System) -> kernels.Damage:
    economy, stages = system.scenario.economy, len(system.stages)
    if economy is None:
        return kernels.Damage(np.zeros((1, stages)), 0.0)
    one_of_each = system.stand(system.state_of(np.eye(stages)))
    if isinstance(economy.damage, Cousens):
        with at("economy", "damage"):
            return kernels.Damage(economy.damage.pressure(one_of_each)[None], economy.damage.max_loss)
    return kernels.Damage(one_of_each.crowding[None], 0.0)
