"""Which strategy pays best."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs

from ecoweed.engine.result import NO_ECONOMY, Result, standard_error
from ecoweed.engine.simulation import simulate
from ecoweed.errors import InputError, shown
from ecoweed.model.scenario import Scenario
from ecoweed.tables import Sheet, money, percent
from ecoweed.version import FORMAT

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False, kw_only=True, repr=False, slots=False)
class Comparison:
    """Every strategy of a scenario, on the same weather. `comparison[name]` is one strategy's `Result`."""

    scenario: Scenario
    results: dict[str, Result]
    # Doing nothing, against which benefits are counted.
    baseline: Result

    def __getitem__(self, name: str) -> Result:
        return self.results[name]

    def __repr__(self) -> str:
        return f"{self.sheet()}\n{self.verdict}"

    @cached_property
    def ranking(self) -> list[str]:
        """Highest NPV first; without an economy, least final cover first."""

        def merit(name: str) -> float:
            result = self[name]
            return result.final_cover if result.npv is None else -result.npv

        return sorted(self.results, key=merit)

    @property
    def best(self) -> str | None:
        return self.ranking[0] if self.scenario.economy else None

    def gain(self, name: str, over: str | None = None) -> tuple[float, float]:
        """A strategy's NPV less another's (by default, doing nothing's), and the standard error of that difference."""
        one, other = self[name].accounts, (self.baseline if over is None else self[over]).accounts
        if one is None or other is None:
            raise InputError(f"{NO_ECONOMY}.")
        difference = one.npv - other.npv
        return float(difference.mean()), standard_error(difference)

    @property
    def verdict(self) -> str:
        """One plain sentence."""
        first, *others = self.ranking
        if self.best is None:
            cover = percent(self[first].final_cover)
            return f"With no economy there is no money to compare; {shown(first)} ends with the least cover, {cover}."
        benefit, _ = self.gain(first)
        if self.scenario.strategies[first].does_nothing:
            sentence = f"{shown(first)} pays best: no control here repays its cost"
            if not others:
                return f"{shown(first)} is the only strategy; add others under [strategies] to compare them."
        elif benefit < 0:
            return (
                f"Doing nothing pays best: the best listed, {shown(first)}, loses {self.amount(-benefit)} against it."
            )
        else:
            sentence = f"{shown(first)} pays best: it gains {self.amount(benefit)} over doing nothing"
        if others:
            lead, error = self.gain(first, others[0])
            if lead <= 2 * error:
                sentence += f", though {shown(others[0])} is {'too close to tell apart' if error else 'as good'}"
        return sentence + "."

    def amount(self, value: float) -> str:
        currency = self.scenario.economy.currency if self.scenario.economy else ""
        return f"{money(value)} {currency}".strip() + " a hectare"

    def _entry(self, name: str) -> dict[str, Any]:
        result = self[name]
        entry = result.to_dict()
        extra: dict[str, float | None] = dict.fromkeys(("net_benefit", "net_benefit_se", "benefit_cost_ratio"))
        reasons = dict.fromkeys(extra, NO_ECONOMY)
        if result.pv_control is not None:
            benefit, error = self.gain(name)
            extra["net_benefit"] = benefit
            extra["net_benefit_se"] = None if result.npv_se is None else error
            extra["benefit_cost_ratio"] = 1 + benefit / result.pv_control if result.pv_control > 1e-100 else None
            reasons = {"net_benefit_se": entry["undefined"].get("npv_se"), "benefit_cost_ratio": "nothing is spent"}
        entry["undefined"] |= {key: reasons[key] for key, value in extra.items() if value is None}
        return {"npv": entry["npv"], "npv_se": entry["npv_se"], **extra, **entry}

    def to_dict(self) -> dict[str, Any]:
        scenario = self.scenario
        return {
            "format": FORMAT,
            "name": scenario.name,
            "currency": scenario.economy.currency if scenario.economy else "",
            "years": scenario.years,
            "replicates": scenario.replicate_count,
            "seed": scenario.seed,
            "best": self.best,
            "ranking": self.ranking,
            "verdict": self.verdict,
            "strategies": {name: self._entry(name) for name in self.results},
            "undefined": {} if self.best is not None else {"best": NO_ECONOMY},
        }

    def rows(self) -> list[dict[str, Any]]:
        """A flat row for each strategy, best first."""
        entries = ({"strategy": name, **self._entry(name)} for name in self.ranking)
        return [{key: value for key, value in row.items() if not isinstance(value, dict | list)} for row in entries]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.rows()).set_index("strategy")

    def sheet(self) -> Sheet:
        """The ranked table, as people read it."""
        scenario, rows = self.scenario, self.rows()
        columns: dict[str, list[str]] = {"Strategy": self.ranking}
        about = [f"{scenario.years} years"]
        if scenario.economy:
            largest = max(abs(row[key]) for row in rows for key in ("npv", "pv_damage", "pv_control"))
            scale, unit = (1e6, "million ") if largest >= 1e7 else (1.0, "")
            about.insert(0, f"Present values, {unit}{scenario.economy.currency or 'money'} a hectare")
            for key, title in _MONEY_COLUMNS.items():
                columns[title] = ["-" if row[key] is None else f"{row[key] / scale:z,.2f}" for row in rows]
            columns["B/C ratio"] = [
                "-" if row["benefit_cost_ratio"] is None else f"{row['benefit_cost_ratio']:z,.2f}" for row in rows
            ]
        columns["Final cover"] = [percent(row["final_cover"]) for row in rows]
        if len(scenario.populations) > 1 and not scenario.economy:
            for species in scenario.community.rows:
                columns[species] = [percent(self[name].cover[species][-1]) for name in self.ranking]
        if scenario.whole_plants:
            columns["Eradicated"] = [percent(row["eradication_probability"]) for row in rows]
        if scenario.is_random:
            about.append(f"{scenario.replicate_count:,} replicates, seed {scenario.seed}")
        return Sheet.of_columns(scenario.name, columns, "; ".join(about) + ".")


_MONEY_COLUMNS = {
    "npv": "NPV",
    "npv_se": "s.e.",
    "net_benefit": "Net benefit",
    "pv_damage": "Damage",
    "pv_control": "Control cost",
}


def compare(scenario: Scenario) -> Comparison:
    """Run every strategy of a scenario on the same weather, and rank them."""
    if not isinstance(scenario, Scenario):
        raise InputError(f"{shown(scenario)} is not a scenario. Read a scenario file with ecoweed.load().")
    results = {name: simulate(scenario, name) for name in scenario.strategies}
    idle = [name for name, strategy in scenario.strategies.items() if strategy.does_nothing]
    return Comparison(scenario=scenario, results=results, baseline=results[idle[0]] if idle else simulate(scenario))
