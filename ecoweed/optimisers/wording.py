"""A policy in words."""

from __future__ import annotations

import copy
import itertools
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from ecoweed.engine.managers import Delegate, choices
from ecoweed.model.management import Strategy
from ecoweed.rules.hooks import Decision, Manager
from ecoweed.rules.stand import Stand
from ecoweed.schema import Array
from ecoweed.tables import percent

_WATCHED_UNITS = 500
_COVER_BANDS = (0, 0.0001, 0.0002, 0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.5, np.inf)


@attrs.define
class Watched(Delegate):
    """Passes on a manager's decisions, and notes the cover at which each was made."""

    manager: Manager
    controls: tuple[str, ...]
    # Near the horizon a policy lets the weed go, as no later year counts. That is no guide to the rule.
    last_year: int
    seen: list[tuple[Array, Array]] = attrs.field(factory=list)

    def __deepcopy__(self, memo: Any) -> Watched:
        """Each property's copy of the manager writes in the one notebook."""
        return attrs.evolve(self, manager=copy.deepcopy(self.manager, memo))

    def decide(self, stand: Stand) -> Decision:
        chosen = choices(self.manager.decide(stand), self.controls, stand.units)
        if len(self.seen) < 1000 and stand.year <= self.last_year:
            some = slice(None, None, stand.units // _WATCHED_UNITS + 1)
            self.seen.append((stand.crowding[some].copy(), chosen[:, some].copy()))
        return dict(zip(self.controls, chosen, strict=True))

    def by_cover(self) -> list[dict[str, Any]]:
        """For each band of cover that was met: how often each action was taken."""
        cover, chosen = (np.hstack(part) for part in zip(*self.seen, strict=True))
        bands = []
        for low, high in itertools.pairwise(_COVER_BANDS):
            if (met := (cover >= low) & (cover < high)).any():
                taken = Counter(action_words(list(itertools.compress(self.controls, each))) for each in chosen.T[met])
                shares = {action: count / int(met.sum()) for action, count in taken.most_common()}
                bands.append({"cover_from": low, "share_of_years": float(met.mean()), "actions": shares})
        return bands


def action_words(controls: Sequence[str]) -> str:
    return " + ".join(controls) or "nothing"


def years_words(years: Sequence[int]) -> str:
    """1, 2, 3, 7 as "years 1-3, 7"."""
    runs = [[year for _, year in run] for _, run in itertools.groupby(enumerate(years), lambda at: at[1] - at[0])]
    spans = (f"{run[0]}-{run[-1]}" if len(run) > 2 else ", ".join(map(str, run)) for run in runs)
    return f"year{'s' * (len(years) > 1)} {', '.join(spans)}"


def calendar_words(calendar: Mapping[str, Sequence[int]]) -> str:
    in_order = sorted(((name, years) for name, years in calendar.items() if years), key=lambda item: item[1][0])
    return "; ".join(f"{control} in {years_words(years)}" for control, years in in_order) or "no control in any year"


def rule_words(rule: Strategy) -> str:
    parts = [action_words(rule.control)]
    if rule.every:
        parts.append("every year" if rule.every == 1 else f"every {rule.every} years")
    if rule.first > 1:
        parts.append(f"from year {rule.first}")
    if rule.above_crowding is not None:
        parts.append(f"when cover is above {percent(rule.above_crowding)}")
    return " ".join(parts)
