"""The plants that stand before the first year."""

from __future__ import annotations

import attrs
import numpy as np

from ecoweed.engine.plain import PlainEngine
from ecoweed.engine.system import System
from ecoweed.errors import InputError, at
from ecoweed.model.scenario import Scenario
from ecoweed.model.setting import Habitat, Population
from ecoweed.schema import Array

_SETTLING_YEARS = 5_000


def starting_counts(population: Population, habitat: Habitat) -> Array:
    """Individuals a hectare in each stage."""
    if not isinstance(population.start, str):
        return np.array([population.start.get(stage, 0.0) for stage in population.species.stage_names])
    with at("populations", population.species.name, "start"):
        return steady_counts(population, habitat)


def steady_counts(population: Population, habitat: Habitat) -> Array:
    cycle = population.species.life_cycle(habitat.name)
    counts = cycle.steady_stand(habitat.capacity, habitat.mean_weather)
    if len(cycle.seasons) == 1 and not hasattr(cycle.seasons[0].rule, "felt_crowding"):
        return counts
    # Crowding moves within the year, or differs by stage, so the eigenvector is only near the fixed point.
    alone = Population(species=population.species, start={})
    system = System(Scenario(years=1, habitat=attrs.evolve(habitat, recruitment=None), populations=(alone,)))
    engine, state = PlainEngine(system), system.state_of(counts[:, None].copy())
    for _ in range(_SETTLING_YEARS):
        before = state.counts.copy()
        engine.advance(state, np.zeros((0, 1), dtype=bool), habitat.mean_weather)
        if (np.abs(state.counts - before) <= 1e-11 * before + 1e-14 * before.sum()).all():
            return state.counts[:, 0]
    raise InputError(
        f"{cycle.name} does not settle to one steady stand in {_SETTLING_YEARS:,} years; it may cycle. "
        "Give the starting plants as a table by stage."
    )


def paddock_counts(scenario: Scenario) -> Array:
    return np.concatenate([starting_counts(population, scenario.habitat) for population in scenario.populations])
