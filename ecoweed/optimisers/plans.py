"""Plans: a row of actions, one for each year. These are the small changes that a search tries on them."""

from __future__ import annotations

import numpy as np

from ecoweed.schema import Array


def with_action(plans: Array, years: Array | int, actions: Array | int) -> Array:
    """Each plan with one year set. A year past the end changes nothing."""
    here = np.arange(plans.shape[1]) == np.reshape(years, (-1, 1))
    return np.where(here, np.reshape(actions, (-1, 1)), plans).astype(plans.dtype)


def action_at(plans: Array, years: Array) -> Array:
    found = np.take_along_axis(plans, np.minimum(years, plans.shape[1] - 1)[:, None], axis=1)[:, 0]
    return found * (years < plans.shape[1])


def moved(plans: Array, years: Array, by: int) -> Array:
    """One year's action, done `by` years later."""
    actions = action_at(plans, years)
    return with_action(with_action(plans, years, 0), np.where(actions, np.maximum(years + by, 0), -1), actions)


def shifted(plans: Array, years: Array, by: int) -> Array:
    """Everything from one year on, done `by` years later."""
    length, pivot = plans.shape[1], years[:, None]
    every = np.arange(length)
    source = every - by
    later = np.take(plans, np.clip(source, 0, length - 1), axis=1) * ((source >= pivot) & (source < length))
    return np.where((every < pivot + min(by, 0)) | (pivot >= length), plans, later)


def next_use(plans: Array, after: Array | int) -> Array:
    """The first year past `after` in which each plan acts, or the plan's length."""
    acts = (plans > 0) & (np.arange(plans.shape[1]) > np.reshape(after, (-1, 1)))
    return np.where(acts.any(axis=1), acts.argmax(axis=1), plans.shape[1])


def neighbours(plan: Array, actions: int) -> Array:
    """All the plans that differ from this one in one year's action, or in the timing of one use or of the rest."""
    years, tried = np.divmod(np.arange(len(plan) * actions), actions)
    found = [with_action(plan[None], years, tried)]
    if len(uses := np.flatnonzero(plan)):
        copies = np.tile(plan, (len(uses), 1))
        found += [change(copies, uses, by) for change in (moved, shifted) for by in (-4, -2, -1, 1, 2, 4)]
        # Dropping a use pays only if the rest close up, and adding one only if they make room.
        dropped = with_action(copies, uses, 0)
        found += [shifted(dropped, uses + 1, by) for by in (-1, -3)]
        found += [with_action(shifted(copies, uses, by), uses, plan[uses]) for by in (1, 3)]
    return np.concatenate(found)
