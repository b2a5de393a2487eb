"""A species from a census of tagged plants, with sample sizes and bootstrap intervals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, at, in_file, listed, unknown
from ecoweed.model.species import Species
from ecoweed.model.spectrum import spectral_radius
from ecoweed.model.splitting import is_seed_name, stage_kinds
from ecoweed.readers.census import ALIVE, DEAD, Histories, read_census
from ecoweed.schema import Array, no_repeats, share, whole
from ecoweed.tables import Plottable, Readable, Sheet, figure
from ecoweed.version import FORMAT

# Rows of a plant's tally, each with a column for each stage. The moves into each stage follow them.
_FATES, _SURVIVORS, _COUNTED, _SEEDS, _FOLLOWED, _RECRUITS, _MOVES = range(7)


@attrs.frozen(eq=False, kw_only=True, repr=False)
class Census(Readable, Plottable):
    species: Species
    # For each transition: its value, the plant-years behind it, and its 95% interval.
    rates: list[dict[str, Any]]
    growth_rate_interval: tuple[float, float]
    assumptions: list[str]
    problems: list[str]

    def parts(self) -> list[Sheet | str]:
        rows = tuple(
            (
                row["from"],
                row["to"],
                row["kind"],
                *(figure(row[key]) for key in ("value", "low", "high")),
                f"{row['n']:,}",
            )
            for row in self.rates
        )
        note = "Low and high bound the 95% interval, from resampling whole plants; n is in plant-years."
        low, high = self.growth_rate_interval
        return [
            Sheet(self.species.name, ("From", "To", "Kind", "Value", "Low", "High", "n"), rows, note, 3),
            "\n".join(self.problems),
            "\n".join(
                [*self.assumptions, f"λ is {self.species.matrices().growth_rate:.3f} ({low:.3f} to {high:.3f})."]
            ),
        ]

    def to_dict(self) -> dict[str, Any]:
        keys = ("growth_rate_interval", "rates", "assumptions", "problems")
        about = {"format": FORMAT, "name": self.species.name, "growth_rate": self.species.matrices().growth_rate}
        return about | {key: getattr(self, key) for key in keys}


def import_census(
    path: str | Path,
    *,
    name: str | None = None,
    columns: Mapping[str, str] | None = None,
    breaks: Sequence[float] | None = None,
    stages: Sequence[str] | None = None,
    establishment: float | None = None,
    resamples: int = 1000,
    seed: int = 0,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Census:
    """Read a table with a row for each plant and year: plant, year, stage or size, and seeds.

    `columns` maps those roles to other headings; `breaks` cuts sizes into classes; `stages` gives their order.
    `establishment` is the share of seeds that are in the first stage a year later. By default new plants tell it.
    """
    with in_file(path := Path(path)):
        histories = read_census(path, columns or {}, breaks, sheet, decimal)
        names = _ordered(histories, stages)
        tallies = _tallies(histories, names)
        totals = tallies.sum(axis=0).reshape(-1, len(names))
        if unseen := [stage for stage, fates in zip(names, totals[_FATES], strict=True) if not fates]:
            raise InputError(f"no plant in {listed(unseen)} was followed to the next year, so its fate is unknown.")
        entering, assumption = _where_seeds_go(names, totals, establishment)
        with at("resamples"):
            count = whole(20, 100_000)(resamples)
        with at("seed"):
            random, plants = np.random.default_rng(whole(0)(seed)), tallies.shape[0]
        resampled = (np.bincount(random.integers(plants, size=plants), minlength=plants) for _ in range(count))
        estimate = _rates(totals, entering)
        draws = np.array([_rates((tallies.T @ each).reshape(totals.shape), entering, estimate) for each in resampled])
        rates = _rows(names, estimate, np.quantile(draws, [0.025, 0.975], axis=0), totals)
        assumptions = [assumption]
        if uncounted := [stage for stage, count in zip(names, totals[_COUNTED], strict=True) if not count]:
            if not totals[_SEEDS].any():
                raise InputError(f"seeds were never counted in {listed(uncounted)}, and no other stage sets any.")
            assumptions.append(f"Seeds were never counted in {listed(uncounted)}, so none are assumed there.")
        if not any(step.fate == DEAD for step in histories.steps):
            assumptions.append("No plant died, so survival is 1 in every stage.")
        low, high = np.quantile([spectral_radius(each.sum(axis=0)) for each in draws], [0.025, 0.975])
        years = f"{min(histories.years)} to {max(histories.years)}"
        species = _species(
            name or path.stem, names, rates, f"Census of {plants:,} plants, {years}, in {path.name}. {assumption}"
        )
    return Census(
        species=species,
        rates=rates,
        growth_rate_interval=(float(low), float(high)),
        assumptions=assumptions,
        problems=histories.problems,
    )


def _ordered(histories: Histories, given: Sequence[str] | None) -> list[str]:
    """By default: seeds, then stages that set none, then the rest, each by the mean age of its plants."""
    steps = defaultdict(list)
    for step in histories.steps:
        steps[step.stage].append((step.age, step.seeds > 0))
    if not 0 < len(steps) <= limits.CENSUS_STAGES:
        raise InputError(
            f"there are {len(steps):,} stages. Give from 1 to {limits.CENSUS_STAGES}; for sizes, use a size column."
        )
    if given is not None:
        no_repeats(given, "stage", "stages")
        spelt = {stage.casefold(): stage for stage in steps}
        if sorted(spelt) != sorted(stage.casefold() for stage in given):
            stray = [stage for stage in given if stage.casefold() not in spelt]
            raise (
                unknown("stage", stray[0], steps, "stages")
                if stray
                else InputError(f"name all of: {listed(steps)}.", "stages")
            )
        return [spelt[stage.casefold()] for stage in given]
    if histories.classes:
        return [stage for stage in histories.classes if stage in steps]
    if all(stage.isdecimal() for stage in steps):
        return sorted(steps, key=int)
    means = {stage: np.mean(own, axis=0) for stage, own in steps.items()}
    return sorted(steps, key=lambda stage: (not is_seed_name(stage), means[stage][1] > 0, means[stage][0]))


def _tallies(histories: Histories, names: list[str]) -> Any:
    """A sparse row for each plant, which holds its tally laid flat."""
    from scipy.sparse import csr_array

    place = {stage: column for column, stage in enumerate(names)}
    plants = {plant: row for row, plant in enumerate(dict.fromkeys(step.plant for step in histories.steps))}
    entries = []
    for step in histories.steps:
        counted = not math.isnan(step.seeds)
        tally = {
            _FATES: step.fate is not None,
            _SURVIVORS: step.fate not in (None, DEAD),
            _COUNTED: counted,
            _SEEDS: step.seeds if counted else 0,
            _FOLLOWED: step.watched_after,
            _RECRUITS: step.age == 0 and step.watched_before,
        }
        if step.fate is not None and step.fate not in (DEAD, ALIVE):
            tally[_MOVES + place[step.fate]] = 1
        entries += [(plants[step.plant], row * len(names) + place[step.stage], value) for row, value in tally.items()]
    rows, columns, values = np.array(entries, dtype=float).T
    return csr_array(
        (values, (rows.astype(int), columns.astype(int))), (len(plants), (_MOVES + len(names)) * len(names))
    )


def _where_seeds_go(names: list[str], totals: Array, establishment: float | None) -> tuple[Array | None, str]:
    """For each stage, the plants that one seed adds to it; or None if new plants are to tell."""
    first = np.arange(len(names)) == 0
    if establishment is not None:
        with at("establishment"):
            return first * share(establishment), f"A share {establishment:g} of seeds is taken to enter {names[0]}."
    if is_seed_name(names[0]):
        return first * 1.0, f"Every seed is taken to enter {names[0]}."
    if totals[_SEEDS].any() and not (totals[_RECRUITS].any() and totals[_SEEDS] @ totals[_FOLLOWED]):
        raise InputError(
            "no new plant appears after the first year, so the fate of seeds is unknown. Give --establishment."
        )
    return (
        None,
        "New plants are credited to the previous year's seeds: there is no seed bank, and no seed from outside.",
    )


def _rates(totals: Array, entering: Array | None, otherwise: Array | None = None) -> Array:
    """Survival and fertility. Survival comes from every known fate, and where it leads from every known stage."""
    with np.errstate(divide="ignore", invalid="ignore"):
        survival = totals[_MOVES:] / totals[_MOVES:].sum(axis=0) * (totals[_SURVIVORS] / totals[_FATES])
        survival[:, (totals[_SURVIVORS] == 0) & (totals[_FATES] > 0)] = 0
        seeds = totals[_SEEDS] / totals[_COUNTED]
        if entering is None:
            entering = totals[_RECRUITS] / (np.nan_to_num(seeds) @ totals[_FOLLOWED])
        found = np.array([survival, np.outer(entering, seeds)])
    # A resample may hold no plant of a stage.
    return np.where(np.isfinite(found), found, 0 if otherwise is None else otherwise)


def _rows(names: list[str], estimate: Array, bounds: Array, totals: Array) -> list[dict[str, Any]]:
    return [
        {
            "from": names[source],
            "to": names[target],
            "kind": ("rate", "offspring")[part],
            "value": float(estimate[part, target, source]),
            "low": float(bounds[0, part, target, source]),
            "high": float(bounds[1, part, target, source]),
            "n": int(totals[(_FATES, _COUNTED)[part], source]),
        }
        for part, source, target in np.argwhere(estimate.transpose(0, 2, 1))
    ]


def _species(name: str, names: list[str], rates: list[dict[str, Any]], source: str) -> Species:
    parents = np.isin(names, [row["from"] for row in rates if row["kind"] == "offspring"])
    transitions = [
        {
            "from": row["from"],
            "to": row["to"],
            row["kind"]: float(f"{row['value']:.10g}"),
            "note": f"n = {row['n']}; 95% interval {row['low']:.3g} to {row['high']:.3g}",
        }
        for row in rates
    ]
    stages: Any = [
        {"name": stage, "kind": kind} for stage, kind in zip(names, stage_kinds(names, parents), strict=True)
    ]
    return Species(name=name, source=source, stages=stages, transitions=transitions)  # type: ignore[arg-type]
