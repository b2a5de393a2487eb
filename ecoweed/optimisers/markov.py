"""Solves a Markov decision problem with sparse transitions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecoweed.schema import Array

_SWEEPS = 30


class Solution(NamedTuple):
    values: Array
    converged: bool


def _action_values(rewards: Array, transitions: Sequence[Any], discount: float, values: Array) -> Array:
    ahead = discount * values
    return rewards + np.array([matrix @ ahead for matrix in transitions])


def backward_induction(rewards: Sequence[Array], transitions: Sequence[Any], discount: float) -> Array:
    """The best value of each state as each year starts, and a last row of zeros. `rewards` has an entry a year."""
    values = np.zeros((len(rewards) + 1, rewards[0].shape[1]))
    for year in reversed(range(len(rewards))):
        values[year] = _action_values(rewards[year], transitions, discount, values[year + 1]).max(axis=0)
    return values


def policy_iteration(
    rewards: Array, transitions: Sequence[Any], discount: float, *, tolerance: float = 1e-6, most_rounds: int = 500
) -> Solution:
    """Modified policy iteration for an endless horizon (Puterman 1994, section 6.5).

    `rewards` is actions × states, with −∞ where an action is barred; `transitions` is a sparse matrix for each action.
    The values are within `tolerance` of the best, if `converged`.
    """
    from scipy.sparse import vstack

    horizon, states = discount / (1 - discount), np.arange(rewards.shape[1])
    stacked, values = vstack(transitions, format="csr"), rewards.max(axis=0)
    lengths, places = np.diff(stacked.indptr).astype(np.int16), np.empty(len(states), stacked.indices.dtype)
    for _ in range(most_rounds):
        options = _action_values(rewards, transitions, discount, values)
        change = (improved := options.max(axis=0)) - values
        if np.ptp(change) * horizon <= tolerance:
            return Solution(improved + horizon * (change.max() + change.min()) / 2, True)
        rows = (options == improved).argmax(axis=0) * len(states) + states
        # Rows in order of their length are swept sooner, as the processor can tell where each ends.
        order = np.argsort(lengths[rows], kind="stable")
        followed, places[order] = stacked[rows[order]], states
        followed.indices, followed.data = places[followed.indices], discount * followed.data
        # Following one policy costs one action's work a sweep, so it pays to make many between improvements.
        gain = step = change[order]
        for _ in range(_SWEEPS):
            gain = gain + (step := followed @ step)
        values = values + gain[places]
    return Solution(values, False)
