"""Running totals of a run."""

from __future__ import annotations

import attrs
import numpy as np

from ecoweed.schema import Array


@attrs.define(eq=False)
class Outcome:
    """What a year brought each unit: control cost a hectare, the share of margin lost, and crowding at its end."""

    cost: Array
    damage: Array
    crowding: Array
    # Whether a wet year asked a seed stage for more seedlings than it held.
    seed_ran_out: bool = False


class Books:
    """Present values for each unit, and the latest year's means over units.

    `species_rows` is where each species starts in the state, and where the last ends. On a map, a cell counts as
    infested from `infested_from` individuals a hectare.
    """

    def __init__(self, weights: Array, species_rows: Array, infested_from: float | None = None) -> None:
        # Each unit's part in a mean; they sum to 1.
        self.weights = weights
        self.species_rows, self.infested_from = species_rows, infested_from or 0.0
        self.pv_loss, self.pv_cost = np.zeros((2, len(weights)))
        # The discount factor of the year that is being entered.
        self.discount = 1.0
        self.counts = np.zeros(species_rows[-1])
        self.damage = self.cost = 0.0
        watched = 0 if infested_from is None else len(species_rows) - 1
        # For each species: the year in which each cell was first infested, or −1, and the share that is infested.
        self.arrival = np.full((watched, len(weights)), -1, dtype=np.int16)
        self.infested = np.zeros(watched)

    def enter(self, counts: Array, year: int, outcome: Outcome) -> None:
        self.pv_loss += self.discount * outcome.damage
        self.pv_cost += self.discount * outcome.cost
        self.damage, self.cost = self.mean(outcome.damage), self.mean(outcome.cost)
        self.take_stock(counts, year)

    def take_stock(self, counts: Array, year: int) -> None:
        self.counts = np.einsum("su,u->s", counts, self.weights)
        for species, arrival in enumerate(self.arrival):
            infested = counts[self.species_rows[species] : self.species_rows[species + 1]].sum(0) >= self.infested_from
            arrival[infested & (arrival < 0)] = year
            self.infested[species] = self.mean(infested)

    def mean(self, values: Array | float) -> float:
        # einsum, as the threads of a BLAS would spin against the engine's own.
        return float(np.einsum("u,u", values, self.weights) if np.ndim(values) else values)
