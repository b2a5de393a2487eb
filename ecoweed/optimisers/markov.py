"""Solves a Markov decision problem with sparse transitions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecoweed.engine.threads import side_by_side, thread_count
from ecoweed.schema import Array


class Solution(NamedTuple):
    values: Array
    converged: bool


def _action_values(rewards: Array, transitions: Sequence[Any], discount: float, values: Array) -> Array:
    found, ahead = np.empty_like(rewards), discount * values
    threads = min(thread_count(), len(rewards)) if rewards.size > 20_000 else 1

    def work(first: int) -> None:
        for action in range(first, len(rewards), threads):
            np.add(rewards[action], transitions[action] @ ahead, out=found[action])

    side_by_side(work, range(threads))
    return found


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

    horizon = discount / (1 - discount)
    values = rewards.max(axis=0)
    for _ in range(most_rounds):
        options = _action_values(rewards, transitions, discount, values)
        policy, improved = options.argmax(axis=0), options.max(axis=0)
        change = improved - values
        if np.ptp(change) * horizon <= tolerance:
            return Solution(improved + horizon * (change.max() + change.min()) / 2, True)
        groups = [np.flatnonzero(policy == action) for action in range(len(rewards))]
        order = np.concatenate(groups)
        followed = vstack([matrix[states] for matrix, states in zip(transitions, groups, strict=True)], format="csr")
        followed.data *= discount
        earned, values = rewards[policy[order], order], improved
        for _ in range(_EVALUATIONS):
            values[order] = earned + followed @ values
    return Solution(values, False)


# Following a policy costs one action's work, so it pays to do so many times between improvements.
_EVALUATIONS = 25
