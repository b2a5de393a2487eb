"""Run a strategy: a year at a time with `Simulation`, or to the end with `simulate`."""

from __future__ import annotations

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.engine.batch import Batch
from ecoweed.engine.chance import BLOCK
from ecoweed.engine.choice import uses_compiled
from ecoweed.engine.managers import Routine, find_strategy, manager_for
from ecoweed.engine.result import Accounts, History, Result
from ecoweed.engine.start import paddock_counts
from ecoweed.engine.system import System
from ecoweed.engine.threads import side_by_side, thread_count
from ecoweed.errors import InputError, in_file, shown, warn
from ecoweed.model.management import Strategy
from ecoweed.model.scenario import Scenario
from ecoweed.model.species import Species
from ecoweed.progress import tracked
from ecoweed.rules.hooks import Manager
from ecoweed.rules.stand import Stand
from ecoweed.schema import Array

SEED_RAN_OUT = (
    "a wet year asked a seed stage for more seedlings than it held, so recruitment was cut to the seed that was left."
)


class PopulationAgent:
    """One species in a simulation. Its arrays are individuals a hectare, stages × units."""

    def __init__(self, species: Species, batch: Batch) -> None:
        self.species = species
        self._batch = batch
        self._rows = batch.system.community.rows[species.name]

    def __repr__(self) -> str:
        return f"<PopulationAgent {self.species.name}: cover {self.cover.mean():.2%}>"

    @property
    def counts(self) -> Array:
        """The live state: a change here, such as a new arrival, holds from the next step on."""
        return self._batch.state.counts[self._rows]

    @property
    def cover(self) -> Array:
        return self._batch.system.stages.sizes[self._rows] @ self.counts / self._batch.system.capacity

    @property
    def births(self) -> Array:
        """Last year's newborn."""
        return self._last_year("births")

    @property
    def deaths(self) -> Array:
        """Last year's natural deaths."""
        return self._last_year("deaths")

    @property
    def kills(self) -> Array:
        """What controls removed last year."""
        return self._last_year("kills")

    def _last_year(self, entry: str) -> Array:
        ledger = self._batch.engine.ledger
        return np.zeros_like(self.counts) if ledger is None else getattr(ledger, entry)[self._rows]


class Simulation:
    """A scenario under one strategy: a name in the scenario, a `Strategy`, your own manager, or None for none.

    Between steps, `populations`, `manager`, `stand` and `chosen` are open to inspection.
    """

    def __init__(self, scenario: Scenario, strategy: str | Strategy | Manager | None = None) -> None:
        self._run = Run(scenario, strategy)
        self.scenario = scenario
        self.manager = self._run.manager
        with in_file(scenario.file):
            self._batch = self._run.batch(range(scenario.replicate_count), keep_ledger=True)
        self.populations = {each.name: PopulationAgent(each, self._batch) for each in scenario.community.species}
        # For each control, the units that used it last year.
        self.chosen: dict[str, Array] = {}

    def __repr__(self) -> str:
        return f"<Simulation of {self._run.name}: year {self.year} of {self.scenario.years}>"

    @property
    def year(self) -> int:
        """Years that have passed."""
        return self._batch.state.year

    @property
    def state(self) -> Array:
        """A copy of the individuals a hectare, stages × units."""
        return self._batch.state.counts.copy()

    @property
    def stand(self) -> Stand:
        """What the manager will see next."""
        return self._batch.system.stand(attrs.evolve(self._batch.state, counts=self.state))

    def step(self) -> None:
        """Advance one year: the manager chooses, the populations grow, the controls act, and money is counted."""
        if self.year == self.scenario.years:
            raise InputError(f"all {self.year} years have run. Raise `years` to go further.")
        warned = self._batch.seed_ran_out
        with in_file(self.scenario.file):
            chosen = self._batch.step()
        self.chosen = dict(zip(self.scenario.controls, chosen, strict=True))
        if self._batch.seed_ran_out and not warned:
            warn(SEED_RAN_OUT)

    def run(self) -> Result:
        """Step through the years that are left."""
        while self.year < self.scenario.years:
            self.step()
        return self._run.result(self._batch.history, [self._batch.accounts()])


def require_scenario(scenario: object) -> None:
    if not isinstance(scenario, Scenario):
        raise InputError(f"{shown(scenario)} is not a scenario. Read a scenario file with ecoweed.load().")


class Run:
    """A strategy made ready to run on a scenario."""

    def __init__(self, scenario: Scenario, strategy: str | Strategy | Manager | None) -> None:
        require_scenario(scenario)
        with in_file(scenario.file):
            self.scenario = scenario
            self.name, self.strategy = find_strategy(scenario, strategy)
            self.system = System(scenario)
            self._check_size()
            self.start = paddock_counts(scenario)
            self.manager = manager_for(scenario, self.name, self.strategy)

    def batch(self, replicates: range, *, compiled: bool = False, keep_ledger: bool = False) -> Batch:
        limits.check_memory("the run", len(replicates) * len(self.system.stages) * 8 * (6 if keep_ledger else 2))
        return Batch(
            self.system,
            self.manager,
            start=self.start,
            overhead=self.strategy.overhead,
            replicates=replicates,
            compiled=compiled,
            keep_ledger=keep_ledger,
        )

    def to_end(self, engine: str = "auto") -> Result:
        scenario = self.scenario
        stateless = getattr(self.manager, "stateless", False)
        repeatable = not scenario.is_random and (stateless or getattr(self.manager, "repeatable", False))
        count = 1 if repeatable else scenario.replicate_count
        # A manager with a memory must see each year once, so its replicates are not split.
        width = BLOCK if stateless else count
        blocks = [range(first, min(first + width, count)) for first in range(0, count, width)]
        compiled = uses_compiled(self.system, count * scenario.years, engine)
        # Users' rules are not asked to be safe across threads.
        threads = thread_count() if compiled and isinstance(self.manager, Routine) else 1

        def finish(replicates: range) -> Batch:
            batch = self.batch(replicates, compiled=compiled)
            for _ in tracked(range(scenario.years), "Year") if len(blocks) == 1 else range(scenario.years):
                batch.step()
            return batch

        history = History.empty(scenario.years, len(self.system.stages), len(scenario.controls))
        accounts, seed_ran_out = [], False
        firsts = range(0, len(blocks), threads)
        with in_file(scenario.file):
            for first in tracked(firsts, "Batch") if len(firsts) > 1 else firsts:
                for batch in side_by_side(finish, blocks[first : first + threads]):
                    history.add(batch.history, batch.state.units / count)
                    accounts.append(batch.accounts())
                    seed_ran_out |= batch.seed_ran_out
        if seed_ran_out:
            warn(SEED_RAN_OUT)
        return self.result(history, accounts)

    def result(self, history: History, by_batch: list[Accounts | None]) -> Result:
        kept = [each for each in by_batch if each is not None]
        accounts = None
        if kept:
            damage, control = (np.concatenate([getattr(each, key) for each in kept]) for key in ("damage", "control"))
            accounts = attrs.evolve(kept[0], damage=damage, control=control)
        return Result(
            scenario=self.scenario, strategy=self.name, manager=self.manager, history=history, accounts=accounts
        )

    def _check_size(self) -> None:
        scenario = self.scenario
        work = (scenario.replicate_count if scenario.is_random else 1) * scenario.years * len(self.system.stages)
        if work > limits.WORK:
            raise InputError(f"replicates × years × stages is {work:.3g}, over the limit of {limits.WORK:g}.")


def simulate(scenario: Scenario, strategy: str | Strategy | Manager | None = None, *, engine: str = "auto") -> Result:
    """Run one strategy to the end: a name in the scenario, a `Strategy`, your own manager, or None for none.

    `engine` is "plain" or "compiled"; by default the size of the job decides.
    """
    return Run(scenario, strategy).to_end(engine)
