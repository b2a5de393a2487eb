"""Runs a batch of replicates side by side, and keeps their books."""

from __future__ import annotations

import numpy as np

from ecoweed.engine import feasibility
from ecoweed.engine.books import Books
from ecoweed.engine.chance import Stream, Weather, WholePlants, generator
from ecoweed.engine.choice import Engine, mean_field_engine
from ecoweed.engine.managers import choices
from ecoweed.engine.plain import PlainEngine
from ecoweed.engine.result import Accounts, History
from ecoweed.engine.system import System
from ecoweed.rules.hooks import Manager
from ecoweed.schema import Array


class Batch:
    def __init__(
        self,
        system: System,
        manager: Manager,
        *,
        start: Array,
        overhead: float,
        replicates: range,
        compiled: bool = False,
        keep_ledger: bool = False,
    ) -> None:
        scenario = system.scenario
        self.system, self.manager, self.overhead = system, manager, overhead
        self.weather = Weather(scenario, replicates)
        counts, whole = np.repeat(start[:, None], len(replicates), axis=1), None
        if scenario.whole_plants and scenario.habitat.area_ha:
            whole = WholePlants(scenario.habitat.area_ha, generator(scenario.seed, Stream.PLANTS, replicates.start))
            counts = whole.rounded(counts)
        self.engine: Engine = (
            mean_field_engine(system, True) if compiled else PlainEngine(system, whole, keep_ledger=keep_ledger)
        )
        self.state = system.state_of(counts)
        self.books = Books(np.full(len(replicates), 1 / len(replicates)), len(system.stages))
        self.history = History.empty(scenario.years, len(system.stages), len(system.treatments))
        self.pv_years = 0.0
        self.seed_ran_out = False
        self._record_stand(counts @ self.books.weights)

    def step(self) -> Array:
        """One year. Gives the controls that were chosen."""
        scenario, books, history, year = self.system.scenario, self.books, self.history, self.state.year + 1
        decision = self.manager.decide(self.system.stand(self.state))
        chosen = choices(decision, self.system.control_names, self.state.units)
        bars = feasibility.barred(self.system, self.state, chosen) if scenario.constraints else None
        books.discount = scenario.economy.discount(year) if scenario.economy else 1.0
        outcome = self.engine.advance(self.state, chosen, self.weather.draw(), books)
        self.seed_ran_out |= outcome.seed_ran_out
        self.pv_years += books.discount
        history.damage[year], history.cost[year] = books.damage, books.cost + self.overhead
        history.use[year] = [np.count_nonzero(used) / len(used) for used in chosen]
        if bars is not None:
            history.breaches[year] = feasibility.breaches(scenario.constraints, year, outcome, self.overhead, bars)
        self._record_stand(books.counts)
        return chosen

    def accounts(self) -> Accounts | None:
        if (economy := self.system.scenario.economy) is None:
            return None
        return Accounts(
            annuity=self.pv_years,
            margin=economy.gross_margin * self.pv_years,
            damage=economy.gross_margin * self.books.pv_loss,
            control=self.books.pv_cost + self.overhead * self.pv_years,
        )

    def _record_stand(self, mean_counts: Array) -> None:
        self.history.counts[self.state.year] = mean_counts
        if self.system.scenario.whole_plants:
            self.history.eradicated[self.state.year] = 1 - self.state.counts.any(axis=0).mean()
