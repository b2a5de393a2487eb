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
    """Present values for each unit, and the latest year's means over units."""

    def __init__(self, weights: Array, stages: int) -> None:
        # Each unit's part in a mean; they sum to 1.
        self.weights = weights
        self.pv_loss, self.pv_cost = np.zeros((2, len(weights)))
        # The discount factor of the year that is being entered.
        self.discount = 1.0
        self.counts = np.zeros(stages)
        self.damage = self.cost = 0.0

    def enter(self, counts: Array, outcome: Outcome) -> None:
        self.pv_loss += self.discount * outcome.damage
        self.pv_cost += self.discount * outcome.cost
        self.counts = counts @ self.weights
        self.damage, self.cost = float(outcome.damage @ self.weights), float(outcome.cost @ self.weights)
