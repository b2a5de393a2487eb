"""The year step as machine code. A tile of units stays in the processor's cache through every edge and control."""

from __future__ import annotations

import numpy as np

from ecoweed.engine.jit import kernel
from ecoweed.engine.packed import CONSTANT, HYPERBOLA, LINEAR, Controls, Damage, Edges, Units, Year
from ecoweed.schema import Array

TILE = 128
SCRATCH_ROWS = 8
_CROWDING, _WEATHER, _COST, _USED, _PARENTS, _STANDING, _REMOVED, _SPARE = range(SCRATCH_ROWS)


@kernel
def _fill(tile: Array, value: float) -> None:
    for unit in range(TILE):
        tile[unit] = value


@kernel
def _weighted_sum(weights: Array, x: Array, into: Array) -> None:
    for unit in range(TILE):
        into[unit] = 0.0
    for stage in range(len(weights)):
        weight = weights[stage]
        if weight:
            for unit in range(TILE):
                into[unit] += weight * x[stage, unit]


@kernel
def _carry(rule: int, open: float, crowded: float, crowding: Array, parents: Array, into: Array) -> None:
    """Add one edge's flow."""
    held = 1.0 if rule == LINEAR or crowded > open else np.inf
    if rule == CONSTANT:
        for unit in range(TILE):
            into[unit] += open * parents[unit]
    elif rule == HYPERBOLA:
        for unit in range(TILE):
            into[unit] += open * parents[unit] * crowded / (crowded + (open - crowded) * min(crowding[unit], held))
    elif rule == LINEAR:
        for unit in range(TILE):
            into[unit] += parents[unit] * max(open + (crowded - open) * min(crowding[unit], held), 0.0)
    else:
        slope = np.log(crowded) - np.log(open)
        for unit in range(TILE):
            into[unit] += parents[unit] * open * np.exp(slope * min(crowding[unit], held))


@kernel
def _germinating(edges: Edges, habitat: int, season: int, seed: int, scratch: Array) -> bool:
    """Put the weather that a seed stage can follow in the parents' row. Says whether the seed ran out."""
    for unit in range(TILE):
        scratch[_PARENTS, unit], scratch[_STANDING, unit], scratch[_REMOVED, unit] = 1.0, 0.0, 0.0
    for edge in range(edges.season_starts[season], edges.season_starts[season + 1]):
        if edges.source[edge] == seed and not edges.offspring[edge]:
            rule, open, crowded = edges.rule[habitat, edge], edges.open[habitat, edge], edges.crowded[habitat, edge]
            into = scratch[_REMOVED if edges.recruits[edge] else _STANDING]
            _carry(rule, open, crowded, scratch[_CROWDING], scratch[_PARENTS], into)
    ran_out = False
    for unit in range(TILE):
        usual, weather = scratch[_REMOVED, unit], scratch[_WEATHER, unit]
        room = max(1 - scratch[_STANDING, unit], usual)
        ran_out |= usual * weather > room
        scratch[_PARENTS, unit] = room / usual if usual * weather > room else weather
    return ran_out


@kernel
def _grow(
    edges: Edges, habitat: int, season: int, x: Array, y: Array, seed_set: Array, scratch: Array, year: Year
) -> bool:
    """One season, from x into y."""
    has_weather, may_run_out, has_cuts = year.has_weather, year.may_run_out, year.has_cuts
    ran_out = False
    _weighted_sum(edges.room, x, scratch[_CROWDING])
    for row in range(len(edges.room) + len(edges.lands_in)):
        for unit in range(TILE):
            y[row, unit] = 0.0
    crowding, scaled = scratch[_CROWDING], scratch[_PARENTS]
    for edge in range(edges.season_starts[season], edges.season_starts[season + 1]):
        source = edges.source[edge]
        wet, cut = has_weather and edges.recruits[edge], has_cuts and edges.offspring[edge]
        if wet and may_run_out and not edges.offspring[edge]:
            ran_out |= _germinating(edges, habitat, season, source, scratch)
            for unit in range(TILE):
                scaled[unit] *= x[source, unit]
        elif wet or cut:
            for unit in range(TILE):
                scaled[unit] = x[source, unit] * (scratch[_WEATHER, unit] if wet else 1.0)
            if cut:
                for unit in range(TILE):
                    scaled[unit] *= seed_set[source, unit]
        rule, open, crowded = edges.rule[habitat, edge], edges.open[habitat, edge], edges.crowded[habitat, edge]
        _carry(rule, open, crowded, crowding, scaled if wet or cut else x[source], y[edges.target[edge]])
    return ran_out


@kernel
def _load(row: Array, start: int, width: int, into: Array) -> bool:
    """Copy a tile's part of a row, padded with zeros. Says whether any of it is not zero."""
    part, some = row[start : start + width], 0
    for unit in range(width):
        into[unit] = part[unit]
        some += part[unit] != 0
    for unit in range(width, TILE):
        into[np.uint64(unit)] = 0.0
    return some > 0


@kernel
def _store(tile: Array, row: Array, start: int, width: int) -> None:
    part = row[start : start + width]
    for unit in range(width):
        part[unit] = tile[unit]


@kernel
def _treat(controls: Controls, row: int, habitat: int, room: Array, x: Array, scratch: Array) -> None:
    """Bill one control on the plants that stand, and remove its kill, where the used row is 1."""
    per_crowding, knots = controls.per_crowding[row, habitat], controls.price_count[row]
    if per_crowding:
        _weighted_sum(room, x, scratch[_CROWDING])
        for unit in range(TILE):
            scratch[_COST, unit] += scratch[_USED, unit] * per_crowding * scratch[_CROWDING, unit]
    if knots:
        _weighted_sum(controls.priced[row], x, scratch[_STANDING])
    fixed = controls.fixed[row]
    for unit in range(TILE):
        scratch[_COST, unit] += scratch[_USED, unit] * fixed
        scratch[_REMOVED, unit] = 0.0
    for stage in range(len(room)):
        kill, below, priced = controls.kill[row, stage], controls.below[row, stage], controls.priced[row, stage]
        if kill:
            per_plant, floor = (1 / max(below, 1e-200), 0.0) if below else (0.0, 1.0)
            for unit in range(TILE):
                share = kill * scratch[_USED, unit] * min(floor + x[stage, unit] * per_plant, 1.0)
                scratch[_REMOVED, unit] += priced * share * x[stage, unit]
                x[stage, unit] *= 1 - share
    if knots:
        first_price = controls.prices[row, 1, 0]
        for unit in range(TILE):
            scratch[_SPARE, unit] = first_price
        for knot in range(1, knots):
            low, high = controls.prices[row, 0, knot - 1], controls.prices[row, 0, knot]
            slope = (controls.prices[row, 1, knot] - controls.prices[row, 1, knot - 1]) / (high - low)
            for unit in range(TILE):
                scratch[_SPARE, unit] += slope * (min(max(scratch[_STANDING, unit], low), high) - low)
        for unit in range(TILE):
            scratch[_COST, unit] += scratch[_SPARE, unit] * scratch[_REMOVED, unit]


@kernel
def _seed_set(controls: Controls, chosen: Array, start: int, width: int, seed_set: Array, scratch: Array) -> None:
    for stage in range(controls.kill.shape[1]):
        _fill(seed_set[stage], 1.0)
    for row in range(len(chosen)):
        if _load(chosen[row], start, width, scratch[_USED]):
            for stage in range(controls.kill.shape[1]):
                cut = controls.seed_cut[row, stage]
                for unit in range(TILE):
                    seed_set[stage, unit] *= 1 - cut * scratch[_USED, unit]


@kernel
def _assess(damage: Damage, habitat: int, room: Array, x: Array, scratch: Array) -> None:
    """Leave the crowding in its row, and the loss in the spare row."""
    _weighted_sum(room, x, scratch[_CROWDING])
    _weighted_sum(damage.weights[habitat], x, scratch[_SPARE])
    if damage.max_loss:
        steepness = 1 / damage.max_loss
        for unit in range(TILE):
            scratch[_SPARE, unit] /= 1 + scratch[_SPARE, unit] * steepness
    else:
        for unit in range(TILE):
            scratch[_SPARE, unit] = min(scratch[_SPARE, unit], 1.0)


@kernel
def _dot(one: Array, other: Array) -> float:
    total = 0.0
    for unit in range(TILE):
        total += one[unit] * other[unit]
    return total


@kernel
def _enter(units: Units, start: int, width: int, year: Year, x: Array, scratch: Array, sums: Array) -> None:
    """Keep the books: present values for each unit, and this tile's part in the means."""
    loss, cost = units.pv_loss[start : start + width], units.pv_cost[start : start + width]
    for unit in range(width):
        loss[unit] += year.discount * scratch[_SPARE, unit]
        cost[unit] += year.discount * scratch[_COST, unit]
    stages, weights, total = units.species_rows[-1], scratch[_USED], scratch[_STANDING]
    if _load(units.weights, start, width, weights):
        for stage in range(stages):
            sums[stage] = _dot(x[stage], weights)
        sums[stages], sums[stages + 1] = _dot(scratch[_SPARE], weights), _dot(scratch[_COST], weights)
    for species in range(len(units.arrival)):
        _fill(total, 0.0)
        for stage in range(units.species_rows[species], units.species_rows[species + 1]):
            for unit in range(TILE):
                total[unit] += x[stage, unit]
        for unit in range(TILE):
            total[unit] = total[unit] >= year.infested_from
        arrival = units.arrival[species, start : start + width]
        for unit in range(width):
            arrival[unit] = year.number if (total[unit] > 0) & (arrival[unit] < 0) else arrival[unit]
        sums[stages + 2 + species] = _dot(total, weights)


@kernel
def run_tiles(
    edges: Edges,
    controls: Controls,
    damage: Damage,
    units: Units,
    year: Year,
    tiles: Array,
    steps: tuple[int, int],
    space: Array,
    sums: Array,
) -> tuple[bool, int]:
    """Take tiles (start, width, habitat) through some steps of a year: 2s is season s's growth, 2s + 1 its controls.

    Gives whether seed ran out, and the first stage to pass the ceiling, or −1.
    """
    stages, seeds = len(edges.room), len(edges.lands_in)
    x, y, seed_set, scratch = space[0], space[1], space[2], space[3]
    ends_year = steps[1] == 2 * (len(edges.season_starts) - 1)
    ran_out, overflowed = False, -1
    for tile in range(len(tiles)):
        start, width, habitat = tiles[tile, 0], tiles[tile, 1], tiles[tile, 2]
        occupied = False
        for stage in range(stages):
            occupied |= _load(units.counts[stage], start, width, x[stage])
        _load(units.cost, start, width if steps[0] > 1 else 0, scratch[_COST])
        for seed in range(seeds):
            for unit in range(TILE):
                x[stages + seed, unit] = 0.0
            if steps[0] and edges.disperses[steps[0] // 2, seed]:
                occupied |= _load(units.landed[seed], start, width, scratch[_SPARE])
                stage = edges.lands_in[seed]
                for unit in range(TILE):
                    x[stage, unit] += scratch[_SPARE, unit]
        if year.has_weather and len(units.weather) == 1:
            _fill(scratch[_WEATHER], units.weather[0])
        elif year.has_weather:
            _load(units.weather, start, width, scratch[_WEATHER])
        if year.has_cuts and occupied:
            _seed_set(controls, units.chosen, start, width, seed_set, scratch)
        for step in range(steps[0], steps[1]):
            if step % 2 == 0 and occupied:
                ran_out |= _grow(edges, habitat, step // 2, x, y, seed_set, scratch, year)
                x, y = y, x
            for row in range(len(controls.season) if step % 2 else 0):
                if controls.season[row] == step // 2 and _load(units.chosen[row], start, width, scratch[_USED]):
                    _treat(controls, row, habitat, edges.room, x, scratch)
                    last_used = units.last_used[row, start : start + width]
                    for unit in range(width):
                        last_used[unit] = year.number if scratch[_USED, unit] else last_used[unit]
        for stage in range(stages if occupied else 0):
            _store(x[stage], units.counts[stage], start, width)
            within = 0
            for unit in range(TILE):
                within += x[stage, unit] < year.ceiling
            if within < TILE and overflowed < 0:
                overflowed = stage
        if steps[1] > 1 and (year.reports or not ends_year):
            _store(scratch[_COST], units.cost, start, width)
        if not ends_year:
            for seed in range(seeds):
                _store(x[stages + seed], units.seed[seed], start, width)
            continue
        _assess(damage, habitat, edges.room, x, scratch)
        if year.reports:
            _store(scratch[_SPARE], units.damage, start, width)
            _store(scratch[_CROWDING], units.crowding, start, width)
        if len(units.weights):
            _enter(units, start, width, year, x, scratch, sums[tile])
    return ran_out, overflowed
