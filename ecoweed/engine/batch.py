"""Runs a batch of replicates side by side, and keeps their books."""

from __future__ import annotations

import numpy as np

from ecoweed.engine.chance import Stream, Weather, WholePlants, generator
from ecoweed.engine.managers import choices
from ecoweed.engine.plain import Outcome, PlainEngine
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
        keep_ledger: bool = False,
    ) -> None:
        scenario = system.scenario
        self.system, self.manager, self.overhead = system, manager, overhead
        self.weather = Weather(scenario, replicates)
        counts, whole = np.repeat(start[:, None], len(replicates), axis=1), None
        if scenario.whole_plants and scenario.habitat.area_ha:
            whole = WholePlants(scenario.habitat.area_ha, generator(scenario.seed, Stream.PLANTS, replicates.start))
            counts = whole.rounded(counts)
        self.engine = PlainEngine(system, whole, keep_ledger=keep_ledger)
        self.state = system.state_of(counts)
        self.history = History.empty(scenario.years, len(system.stages), len(system.treatments))
        self.pv_loss, self.pv_cost = np.zeros((2, self.state.units))
        self.pv_years = 0.0
        self.seed_ran_out = False
        self._record_stand()

    def step(self) -> tuple[Array, Outcome]:
        """One year. Gives the controls that were chosen, and what came of them."""
        decision = self.manager.decide(self.system.stand(self.state))
        chosen = choices(decision, self.system.control_names, self.state.units)
        outcome = self.engine.advance(self.state, chosen, self.weather.draw())
        self.seed_ran_out |= outcome.seed_ran_out
        year, history = self.state.year, self.history
        history.damage[year] = outcome.damage.mean()
        history.cost[year] = outcome.cost.mean() + self.overhead
        history.use[year] = [np.count_nonzero(used) / len(used) for used in chosen]
        self._record_stand()
        if economy := self.system.scenario.economy:
            discount = economy.discount(year)
            self.pv_years += discount
            self.pv_loss += discount * outcome.damage
            self.pv_cost += discount * outcome.cost
        return chosen, outcome

    def accounts(self) -> Accounts | None:
        if (economy := self.system.scenario.economy) is None:
            return None
        return Accounts(
            margin=economy.gross_margin * self.pv_years,
            damage=economy.gross_margin * self.pv_loss,
            control=self.pv_cost + self.overhead * self.pv_years,
        )

    def _record_stand(self) -> None:
        self.history.counts[self.state.year] = self.state.counts.mean(axis=1)
        if self.system.scenario.whole_plants:
            self.history.eradicated[self.state.year] = 1 - self.state.counts.any(axis=0).mean()
