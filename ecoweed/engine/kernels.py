"""The year step as machine code. A strip of units stays in the processor through every edge and control."""

from __future__ import annotations

from typing import Any

import numpy as np

from ecoweed.engine.jit import called, inlined, kernel
from ecoweed.engine.lanes import WIDTH, exp, if_above, lanes, maximum, minimum, read, total, write
from ecoweed.engine.packed import CONSTANT, HYPERBOLA, LINEAR, Controls, Damage, Edges, Strip, Units, Year
from ecoweed.schema import Array

# numba's cache notices changes to this file alone, so a test keeps here a checksum of the others that go into it.
BUILT_FROM = "6a0bd476c0ad"
# Units whose part in the means is summed together, whichever thread takes them.
TILE = 16 * WIDTH
Lanes = Any


@inlined
def _load(array: Array, row: int, strip: Strip) -> Lanes:
    """The strip's part of a row, padded with zeros."""
    start = row * array.shape[-1] + strip.start
    if strip.width == WIDTH:
        return read(array, start)
    _copy(array, start, strip.spare, 0, strip.width)
    return read(strip.spare, 0)


@inlined
def _store(array: Array, row: int, strip: Strip, value: Lanes) -> None:
    start = row * array.shape[-1] + strip.start
    if strip.width == WIDTH:
        write(array, start, value)
    else:
        write(strip.spare, WIDTH, value)
        _copy(strip.spare, WIDTH, array, start, strip.width)


@called
def _copy(source: Array, first: int, target: Array, start: int, count: int) -> None:
    for place in range(count):
        target.flat[start + place] = source.flat[first + place]


@inlined
def _weighted_sum(weights: Array, x: Array) -> Lanes:
    found = lanes(0.0)
    for stage in range(len(weights)):
        found += weights[stage] * read(x, stage * WIDTH)
    return found


@inlined
def _carried(edges: Edges, habitat: int, edge: int, crowding: Lanes, parents: Lanes) -> Lanes:
    rule, open, crowded = edges.rule[habitat, edge], edges.open[habitat, edge], edges.crowded[habitat, edge]
    if rule == CONSTANT:
        return open * parents
    if rule == LINEAR:
        return parents * maximum(open + (crowded - open) * minimum(crowding, 1.0), 0.0)
    held = minimum(crowding, 1.0) if crowded > open else crowding
    if rule == HYPERBOLA:
        return parents * (open * crowded) / (crowded + (open - crowded) * held)
    return parents * open * exp((np.log(crowded) - np.log(open)) * held)


@called
def _bearable(edges: Edges, habitat: int, season: int, seed: int, crowding: Lanes, weather: Lanes) -> Lanes:
    """The weather, cut to what a seed stage has seed for."""
    usual, others = lanes(0.0), lanes(0.0)
    for edge in range(edges.starts[season, 0], edges.starts[season, -1]):
        if edges.source[edge] == seed and not edges.offspring[edge]:
            value = _carried(edges, habitat, edge, crowding, lanes(1.0))
            usual, others = (usual + value, others) if edges.recruits[edge] else (usual, others + value)
    room = maximum(1 - others, usual)
    return if_above(usual * weather, room, room / usual, weather)


@inlined
def _grow(
    edges: Edges, habitat: int, season: int, x: Array, y: Array, seed_set: Array, weather: Lanes, year: Year
) -> tuple[bool, float]:
    """One season, from x into y. Gives whether seed ran out, and the sum of all that is in y."""
    crowding, ran_out, alive = _weighted_sum(edges.room, x), False, lanes(0.0)
    for target in range(edges.starts.shape[1] - 1):
        arriving = lanes(0.0)
        for edge in range(edges.starts[season, target], edges.starts[season, target + 1]):
            source = edges.source[edge]
            parents = read(x, source * WIDTH)
            if year.may_run_out and edges.recruits[edge] and not edges.offspring[edge]:
                bearable = _bearable(edges, habitat, season, source, crowding, weather)
                ran_out |= total((weather - bearable) * parents) > 0
                parents *= bearable
            elif edges.recruits[edge]:
                parents *= weather
            if year.has_cuts and edges.offspring[edge]:
                parents *= read(seed_set, source * WIDTH)
            arriving += _carried(edges, habitat, edge, crowding, parents)
        write(y, target * WIDTH, arriving)
        alive += arriving
    return ran_out, total(alive)


@inlined
def _treat(controls: Controls, row: int, habitat: int, room: Array, x: Array, used: Lanes) -> Lanes:
    """Remove one control's kill where it is used, and give its bill on the plants that stood."""
    bill, knots = lanes(controls.fixed[row]), controls.price_count[row]
    if controls.per_crowding[row, habitat]:
        bill += controls.per_crowding[row, habitat] * _weighted_sum(room, x)
    standing, removed = lanes(0.0), lanes(0.0)
    for stage in range(len(room)):
        kill, below, priced = controls.kill[row, stage], controls.below[row, stage], controls.priced[row, stage]
        if kill or priced:
            plants, share = read(x, stage * WIDTH), kill * used
            if below:
                share *= minimum(plants * (1 / max(below, 1e-200)), 1.0)
            standing += priced * plants
            removed += priced * share * plants
            write(x, stage * WIDTH, plants * (1 - share))
    price = lanes(controls.prices[row, 1, 0])
    for knot in range(1, knots):
        low, high = controls.prices[row, 0, knot - 1], controls.prices[row, 0, knot]
        rise = controls.prices[row, 1, knot] - controls.prices[row, 1, knot - 1]
        price += rise * minimum(maximum(standing - low, 0.0) * (1 / max(high - low, 1e-200)), 1.0)
    return used * bill + price * removed


@inlined
def _cut_seed(controls: Controls, chosen: Array, strip: Strip, seed_set: Array) -> None:
    for stage in range(controls.kill.shape[1]):
        left = lanes(1.0)
        for row in range(len(chosen)):
            left *= 1 - controls.seed_cut[row, stage] * _load(chosen, row, strip)
        write(seed_set, stage * WIDTH, left)


@inlined
def _enter(units: Units, strip: Strip, year: Year, x: Array, loss: Lanes, cost: Lanes, sums: Array) -> None:
    """Keep the books: present values for each unit, and this strip's part in the means."""
    _store(units.pv_loss, 0, strip, _load(units.pv_loss, 0, strip) + year.discount * loss)
    _store(units.pv_cost, 0, strip, _load(units.pv_cost, 0, strip) + year.discount * cost)
    stages, weights = units.species_rows[-1], _load(units.weights, 0, strip)
    counted = total(weights) > 0
    if counted:
        for stage in range(stages):
            sums[stage] += total(weights * read(x, stage * WIDTH))
        sums[stages] += total(weights * loss)
        sums[stages + 1] += total(weights * cost)
    for species in range(len(units.arrival)):
        present = lanes(0.0)
        for stage in range(units.species_rows[species], units.species_rows[species + 1]):
            present += read(x, stage * WIDTH)
        infested = if_above(year.infested_from, present, 0.0, 1.0)
        if total(infested):
            arrival = _load(units.arrival, species, strip)
            _store(units.arrival, species, strip, if_above(infested, arrival + 1, year.number, arrival))
            sums[stages + 2 + species] += total(weights * infested)


@inlined
def _take_in(edges: Edges, units: Units, strip: Strip, step: int, empty: bool, x: Array) -> bool:
    """Fill x, with the seed that has just landed. Says whether there is anything alive."""
    stages, alive = len(edges.room), lanes(0.0)
    for stage in range(stages):
        counts = lanes(0.0) if empty else _load(units.counts, stage, strip)
        write(x, stage * WIDTH, counts)
        alive += counts
    for seed in range(len(edges.lands_in)):
        write(x, (stages + seed) * WIDTH, lanes(0.0))
        if step and edges.disperses[step // 2, seed]:
            landed, start = _load(units.landed, seed, strip), edges.lands_in[seed] * WIDTH
            write(x, start, read(x, start) + landed)
            alive += landed
    return total(alive) != 0


@inlined
def _put_back(units: Units, strip: Strip, x: Array, ceiling: float) -> int:
    """Gives the first stage to pass the ceiling, or −1."""
    alive = lanes(0.0)
    for stage in range(len(units.counts)):
        counts = read(x, stage * WIDTH)
        _store(units.counts, stage, strip, counts)
        alive += counts
    return -1 if total(alive) < ceiling else _overflowed(len(units.counts), x, ceiling)


@called
def _overflowed(stages: int, x: Array, ceiling: float) -> int:
    for stage in range(stages):
        if total(if_above(ceiling, read(x, stage * WIDTH), 0.0, 1.0)):
            return stage
    return -1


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
    empty: Array,
) -> tuple[bool, int]:
    """Take tiles (start, width, habitat) through some steps of a year: 2s is season s's growth, 2s + 1 its controls.

    `empty` marks each tile's strips that are known to hold no plant and no seed, which need not be read. Gives whether
    seed ran out, and a stage that passed the ceiling, or −1.
    """
    x, y, seed_set, spare = space[0], space[1], space[2], space[3]
    ends_year, ran_out = steps[1] == 2 * len(edges.starts), False
    for tile in range(len(tiles)):
        stop, habitat = tiles[tile, 0] + tiles[tile, 1], tiles[tile, 2]
        for start in range(tiles[tile, 0], stop, WIDTH):
            strip = Strip(start, min(stop - start, WIDTH), spare)
            if strip.width < WIDTH:
                write(spare, 0, lanes(0.0))
            place = (start - tiles[tile, 0]) // WIDTH
            was_empty = empty[tile, place]
            if was_empty and steps[1] == 1:
                continue
            alive = _take_in(edges, units, strip, steps[0], was_empty, x)
            # Only a leg that stores the strip's seed, as zeros, may mark it empty.
            empty[tile, place] = not alive and (was_empty or not ends_year)
            cost = _load(units.cost, 0, strip) if steps[0] > 1 else lanes(0.0)
            if year.has_cuts and alive:
                _cut_seed(controls, units.chosen, strip, seed_set)
            for step in range(steps[0], steps[1]):
                if step % 2 == 0 and alive:
                    weather = lanes(units.weather[0]) if len(units.weather) == 1 else _load(units.weather, 0, strip)
                    short, grown = _grow(edges, habitat, step // 2, x, y, seed_set, weather, year)
                    x, y, ran_out = y, x, ran_out or short
                    # A control must not hide an overflow.
                    if not grown < year.ceiling and _overflowed(len(edges.room), x, year.ceiling) >= 0:
                        return ran_out, _overflowed(len(edges.room), x, year.ceiling)
                for row in range(len(controls.season) if step % 2 else 0):
                    used = _load(units.chosen, row, strip)
                    if controls.season[row] == step // 2 and total(used):
                        cost += _treat(controls, row, habitat, edges.room, x, used)
                        _store(
                            units.last_used,
                            row,
                            strip,
                            if_above(used, 0.0, year.number, _load(units.last_used, row, strip)),
                        )
            overflowed = _put_back(units, strip, x, year.ceiling) if alive else -1
            if overflowed >= 0:
                return ran_out, overflowed
            if steps[1] > 1 and (year.reports or not ends_year):
                _store(units.cost, 0, strip, cost)
            if not ends_year:
                for seed in range(0 if was_empty and not alive else len(edges.lands_in)):
                    _store(units.seed, seed, strip, read(x, (len(edges.room) + seed) * WIDTH))
                continue
            pressure = _weighted_sum(damage.weights[habitat], x)
            loss = pressure / (1 + pressure * (1 / damage.max_loss)) if damage.max_loss else minimum(pressure, 1.0)
            if year.reports:
                _store(units.damage, 0, strip, loss)
                _store(units.crowding, 0, strip, _weighted_sum(edges.room, x))
            if len(units.weights) and (alive or total(cost)):
                _enter(units, strip, year, x, loss, cost, sums[tile])
    return ran_out, -1
