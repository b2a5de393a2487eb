"""Picks the engine for a job."""

from __future__ import annotations

from typing import Any, Protocol

from ecoweed.engine.books import Books, Outcome
from ecoweed.engine.dispersal import Dispersal
from ecoweed.engine.plain import PlainEngine
from ecoweed.engine.system import State, System
from ecoweed.errors import InputError, unknown
from ecoweed.rules.cost import StandardCost
from ecoweed.rules.damage import Cousens, Cover
from ecoweed.rules.density import Hyperbola, Linear, NoCrowding, Ricker
from ecoweed.rules.efficacy import FadesWhenSparse, Search
from ecoweed.schema import Array

ENGINES = ("auto", "plain", "compiled")
_COMPILED_RULES = {
    Hyperbola,
    Linear,
    Ricker,
    NoCrowding,
    Cover,
    Cousens,
    FadesWhenSparse,
    Search,
    StandardCost,
    type(None),
}
# Units × years × edges. Below this the plain engine is done about as soon as numba has loaded.
_WORTH_COMPILING = 1.5e8


class Engine(Protocol):
    @property
    def ledger(self) -> Any: ...

    def advance(self, state: State, chosen: Array, weather: Array | float, books: Books | None = None) -> Outcome: ...


def uses_compiled(system: System, unit_years: float, engine: str = "auto") -> bool:
    if engine not in ENGINES:
        raise unknown("engine", engine, ENGINES)
    scenario = system.scenario
    edges = [growth.edges for season in system.growth[0] for growth in season]
    rules: list[Any] = [each.rule for each in edges]
    rules += [rule for each in scenario.controls.values() for rule in (each.efficacy, each.cost, each.rule)]
    rules.append(scenario.economy.damage if scenario.economy else None)
    possible = not scenario.whole_plants and all(type(rule) in _COMPILED_RULES for rule in rules)
    if engine == "compiled" and not possible:
        raise InputError("the compiled engine runs built-in rules only, and no whole plants.")
    big = unit_years * sum(len(each.open) for each in edges) >= _WORTH_COMPILING
    return engine == "compiled" or (engine == "auto" and possible and big)


def mean_field_engine(system: System, compiled: bool, dispersal: Dispersal | None = None) -> Engine:
    if not compiled:
        return PlainEngine(system, None, dispersal)
    from ecoweed.engine.compiled import CompiledEngine

    return CompiledEngine(system, dispersal)
