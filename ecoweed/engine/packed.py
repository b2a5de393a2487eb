"""What the kernels are handed."""

from __future__ import annotations

from typing import NamedTuple

from ecoweed.schema import Array

CONSTANT, HYPERBOLA, LINEAR, RICKER = range(4)


class Edges(NamedTuple):
    """Every season's edges, end to end. `open`, `crowded` and `rule` have a row for each habitat."""

    # For each season, where the edges into each row start. Rows past the stages collect seed that will disperse.
    starts: Array
    source: Array
    offspring: Array
    recruits: Array
    open: Array
    crowded: Array
    rule: Array
    # Each stage's size over the capacity.
    room: Array
    # The stage that each row of dispersing seed enters, and whether it is set in each season.
    lands_in: Array
    disperses: Array


class Controls(NamedTuple):
    """A row for each control."""

    season: Array
    kill: Array
    seed_cut: Array
    below: Array
    fixed: Array
    # The cost for each unit of crowding, by habitat.
    per_crowding: Array
    priced: Array
    price_count: Array
    prices: Array


class Damage(NamedTuple):
    # Pressure is `weights[habitat] @ counts`. Loss is that capped at 1, or levelled off at `max_loss` if that is > 0.
    weights: Array
    max_loss: float


class Units(NamedTuple):
    """A column for each unit. An array that is not in use is empty."""

    counts: Array
    seed: Array
    landed: Array
    chosen: Array
    last_used: Array
    # One number may stand for all units.
    weather: Array
    cost: Array
    damage: Array
    crowding: Array
    weights: Array
    pv_loss: Array
    pv_cost: Array
    species_rows: Array
    arrival: Array


class Year(NamedTuple):
    number: int
    discount: float
    # Whether the weather is wet enough that a seed stage could run out.
    may_run_out: bool
    has_cuts: bool
    # Whether each unit's cost, damage and crowding are wanted.
    reports: bool
    ceiling: float
    infested_from: float


class Strip(NamedTuple):
    """The units in hand. One that is narrower than the lanes passes through `spare`."""

    start: int
    width: int
    spare: Array
