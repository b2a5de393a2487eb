"""Built-in rules, laid out as arrays for the kernels."""

from __future__ import annotations

from functools import partial

import attrs
import numpy as np

from ecoweed.engine import packed
from ecoweed.engine.dispersal import Dispersal
from ecoweed.engine.system import Growth, System
from ecoweed.errors import at
from ecoweed.rules.cost import StandardCost
from ecoweed.rules.damage import Cousens
from ecoweed.rules.density import Hyperbola, Linear, Ricker
from ecoweed.rules.efficacy import FadesWhenSparse, Search
from ecoweed.schema import Array

_RULE_CODES = {Hyperbola: packed.HYPERBOLA, Linear: packed.LINEAR, Ricker: packed.RICKER}


def edges(system: System, dispersal: Dispersal | None) -> packed.Edges:
    stages = len(system.stages)
    by_habitat = [[_season_table(season, stages) for season in seasons] for seasons in system.growth]
    table = np.array([np.hstack(seasons) for seasons in by_habitat])
    source, target, offspring, recruits = table[0, :4].astype(np.int64)
    lands_in = dispersal.lands_in if dispersal else np.zeros(0, dtype=np.int64)
    if dispersal:
        target = np.where(offspring, stages + np.searchsorted(lands_in, target), target)
    rows, seasons = stages + len(lands_in), np.arange(system.season_count)
    place = np.repeat(seasons, [season.shape[1] for season in by_habitat[0]]) * rows + target
    order = np.argsort(place, kind="stable")
    open, crowded, rule = (np.ascontiguousarray(table[:, column, order]) for column in (4, 5, 6))
    return packed.Edges(
        starts=np.searchsorted(place[order], seasons[:, None] * rows + np.arange(rows + 1)),
        source=source[order],
        offspring=offspring[order].astype(bool),
        recruits=recruits[order].astype(bool),
        open=open,
        crowded=crowded,
        rule=rule.astype(np.int64),
        room=system.stages.sizes / system.capacity,
        lands_in=lands_in,
        disperses=dispersal.disperses if dispersal else np.zeros((system.season_count, 0), dtype=bool),
    )


def _season_table(season: list[Growth], stages: int) -> Array:
    """A column for each edge: source, target, offspring, recruits, open, crowded and rule. A species at rest stays."""
    columns, resting = [], np.ones(stages, dtype=bool)
    for growth in season:
        own, first = growth.edges, growth.rows.start
        resting[growth.rows] = False
        codes = np.zeros(len(own.open))
        codes[own.varying] = _RULE_CODES.get(type(own.rule), packed.CONSTANT)
        columns.append(
            [own.source + first, own.target + first, own.offspring, own.recruits, own.open, own.crowded, codes]
        )
    still = np.flatnonzero(resting)
    columns.append([still, still, *(np.full(len(still), each) for each in (0, 0, 1, 1, packed.CONSTANT))])
    return np.hstack(columns, dtype=float)


def safe_weather(system: System) -> float:
    """Up to this multiplier no seed stage can run out, and the kernel need not look."""
    safe = np.inf
    for edges in (growth.edges for habitat in system.growth for season in habitat for growth in season):
        most = np.maximum(edges.open, edges.crowded)
        for germinating, others in edges.germination:
            safe = min(safe, (1 - most[others].sum()) / max(most[germinating].sum(), 1e-100))
    return max(safe, 1.0)


def controls(system: System) -> packed.Controls:
    count, stages = len(system.treatments), len(system.stages)
    costs = [each.control.cost for each in system.treatments if isinstance(each.control.cost, StandardCost)]
    table = packed.Controls(
        season=np.array([each.season for each in system.treatments], dtype=np.int64),
        kill=np.zeros((count, stages)),
        seed_cut=np.zeros((count, stages)),
        below=np.zeros((count, stages)),
        fixed=np.zeros(count),
        per_crowding=np.zeros((count, len(system.habitats))),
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
        elif isinstance(efficacy, Search):
            table.kill[row] = efficacy.achieved(treatment.kill, stand)[:, 0]
        if cost.per_plant is not None:
            table.priced[row] = cost.priced(stand)
            table.price_count[row] = knots = cost.prices.shape[1]
            table.prices[row, :, :knots] = cost.prices
    return table


def damage(system: System) -> packed.Damage:
    economy, stages, habitats = system.scenario.economy, len(system.stages), len(system.habitats)
    if economy is None:
        return packed.Damage(np.zeros((habitats, stages)), 0.0)
    one_of_each = system.stand(system.state_of(np.eye(stages)))
    if not isinstance(economy.damage, Cousens):
        return packed.Damage(np.tile(one_of_each.crowding, (habitats, 1)), 0.0)
    stands = (attrs.evolve(one_of_each, steady=partial(system.steady_crowding, place)) for place in range(habitats))
    with at("economy", "damage"):
        return packed.Damage(np.array([economy.damage.pressure(each) for each in stands]), economy.damage.max_loss)
