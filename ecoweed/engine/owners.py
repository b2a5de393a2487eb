"""Who decides where: one manager for all units, or on a map one for each property."""

from __future__ import annotations

import copy
from functools import cache
from typing import NamedTuple

import numpy as np

from ecoweed.engine.chance import Stream, generator
from ecoweed.engine.managers import Routine, choices, find_strategy, manager_for
from ecoweed.engine.system import EVERY_UNIT, State, System, Units
from ecoweed.model.management import Strategy
from ecoweed.rules.hooks import Manager
from ecoweed.schema import Array


class _Holding(NamedTuple):
    units: Units
    manager: Manager


class Assignment:
    """A strategy, and those that it gives to zones and properties, each with its manager found once."""

    def __init__(self, system: System, name: str, strategy: Strategy) -> None:
        self.system, self.strategy = system, strategy
        self.managers, self.overheads = [manager_for(system.scenario, name, strategy)], [strategy.overhead]
        # Each unit's place in those lists.
        self.places: Array | None = None
        if (terrain := system.terrain) is None or not strategy.varies_by_place:
            return
        self.places, known = np.zeros(terrain.units, dtype=np.int32), {}
        for division, table in ((terrain.zones, strategy.by_zone), (terrain.properties, strategy.by_property)):
            if division is None:
                continue
            given = dict.fromkeys((*division.names, ""), -1)
            for place, which in table.items():
                key = which if isinstance(which, str) else id(which)
                if key not in known:
                    known[key], local = len(self.managers), find_strategy(system.scenario, which)[1]
                    self.managers.append(manager_for(system.scenario, name, local))
                    self.overheads.append(local.overhead)
                given[place] = known[key]
            by_unit = np.array(list(given.values()))[division.places]
            self.places = np.where(by_unit < 0, self.places, by_unit)

    @property
    def stateless(self) -> bool:
        return all(getattr(manager, "stateless", False) for manager in self.managers)

    @property
    def repeatable(self) -> bool:
        """Whether every run on the same weather would be the same."""
        sure = (getattr(each, "stateless", False) or getattr(each, "repeatable", False) for each in self.managers)
        return self.strategy.compliance in (0, 1) and all(sure)


class Owners:
    """The managers of one batch."""

    def __init__(self, assignment: Assignment, replicate: int = 0, *, afresh: bool = False) -> None:
        self.system = system = assignment.system
        self.holdings: list[_Holding] = []
        self.by_property: dict[str, Manager] = {}
        self.overhead: Array | float = assignment.overheads[0]
        places = assignment.places
        if places is not None:
            places = np.where(_complying(system, assignment.strategy.compliance, replicate), places, -1)
            self.overhead = np.append(assignment.overheads, 0.0)[places]
        for place, manager in enumerate(assignment.managers):
            self._settle(EVERY_UNIT if places is None else np.flatnonzero(places == place), manager, afresh)

    def _settle(self, units: Units, manager: Manager, afresh: bool) -> None:
        """A manager with a memory is copied for each property, and sees only that."""
        stateless = getattr(manager, "stateless", False)
        if self.system.terrain is None or (properties := self.system.terrain.properties) is None:
            self.holdings.append(_Holding(units, copy.deepcopy(manager) if afresh and not stateless else manager))
            return
        places = properties.places[units]
        present, sizes = np.unique(places, return_counts=True)
        names = [properties.names[place] for place in present if place < len(properties.names)]
        if stateless:
            self.holdings.append(_Holding(units, manager))
            self.by_property |= dict.fromkeys(names, manager)
            return
        in_order = np.arange(len(properties.places))[units][np.argsort(places, kind="stable")]
        copies = [copy.deepcopy(manager) for _ in present]
        self.holdings += map(_Holding, np.split(in_order, sizes.cumsum()[:-1]), copies)
        self.by_property |= zip(names, copies, strict=False)

    def choose(self, state: State) -> Array:
        """This year's controls × units."""
        system, names = self.system, self.system.control_names
        if len(self.holdings) == 1 and isinstance(self.holdings[0].units, slice):
            return choices(self.holdings[0].manager.decide(system.stand(state)), names, state.units)
        chosen = np.zeros((len(names), state.units), dtype=bool)
        neighbours = cache(lambda: system.neighbour_crowding(state))
        whole = system.stand(state, neighbours=neighbours)
        for units, manager in self.holdings:
            if isinstance(manager, Routine):
                # Asking about the whole map is quicker than copying out a part of it.
                chosen[:, units] = choices(manager.decide(whole), names, state.units)[:, units]
            elif (stand := system.stand(state, units, neighbours)).units:
                chosen[:, units] = choices(manager.decide(stand), names, stand.units)
        return chosen


def _complying(system: System, compliance: float, replicate: int) -> Array | bool:
    """Owners lapse in an order that all strategies share, so lower compliance only adds to those who do."""
    if compliance == 1 or system.terrain is None or (properties := system.terrain.properties) is None:
        return True
    random, count = generator(system.scenario.seed, Stream.OWNERS, replicate), len(properties.names)
    complies = random.permutation(count) + random.random() < compliance * count
    return np.append(complies, True)[properties.places]
