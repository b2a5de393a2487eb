"""A programme that fits in one sentence: `optimiser = "two-phase"`."""

from functools import cache
from typing import Any

import attrs

import ecoweed
from ecoweed import Scenario, Strategy

_INTERVALS = (1, 2, 3, 4, 5, 7, 10, 15, 20, 30)


@attrs.frozen(kw_only=True)
class TwoPhase:
    """Clear with one control for up to `most_clearing_years` running, then maintain with one at a fixed interval."""

    most_clearing_years: int = attrs.field(default=6, validator=attrs.validators.ge(0))
    replicates: int = attrs.field(default=50, validator=attrs.validators.ge(1))

    def solve(self, scenario: Scenario) -> Strategy:
        # It trains on other weather than it will be judged on.
        trial = scenario.with_values({"seed": scenario.seed ^ 1, "replicates": self.replicates})

        def programme(clear: str, years: int, maintain: str, every: int) -> Strategy:
            schedule = {clear: [*range(1, years + 1)]}
            later = range(years + every, scenario.years + 1, every) if every else []
            return Strategy(schedule=schedule | {maintain: [*schedule.get(maintain, []), *later]})

        @cache
        def merit(strategy: Strategy) -> tuple[bool, float]:
            result = ecoweed.simulate(trial, strategy)
            return result.feasible, result.npv or 0.0

        names = list(scenario.controls)
        choices: list[Any] = [names, range(self.most_clearing_years + 1), names, (0, *_INTERVALS)]
        found = [Strategy()]
        for name in names:
            # Change one of the four choices at a time, until none helps.
            plan: list[Any] = [name, min(2, self.most_clearing_years), name, 5]
            before = None
            while plan != before:
                before = plan
                for place, options in enumerate(choices):
                    near = [plan, *([*plan[:place], option, *plan[place + 1 :]] for option in options)]
                    plan = max(near, key=lambda each: merit(programme(*each)))
            found.append(programme(*plan))
        return max(found, key=merit)
