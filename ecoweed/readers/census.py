"""A table of tagged plants, as what became of each from one year to the next."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecoweed.errors import InputError, at, shown, unknown
from ecoweed.readers.numbers import is_blank, is_missing
from ecoweed.readers.table import Records, find_records, read_tables
from ecoweed.schema import list_of, real

# Fates beside a stage's name. Neither can be one, as names are stripped.
DEAD, ALIVE = " dead", " alive"
_COLUMNS = {
    "plant": ("plant", "plant id", "id", "tag", "individual", "plant no", "plant number"),
    "year": ("year", "census", "yr"),
    "stage": ("stage", "class", "state", "stage class", "life stage"),
    "size": ("size", "diameter", "height"),
    "seeds": ("seeds", "seed", "seed count", "offspring", "fecundity"),
    "plot": ("plot", "quadrat", "site"),
}
_DEAD = ("dead", "died", "death")
_USUAL_CLASSES = 4


class Sighting(NamedTuple):
    row: int
    year: int
    # None if it was not recorded.
    stage: str | None
    seeds: float


class Step(NamedTuple):
    """One plant in one year. Its `fate` is next year's stage, DEAD, ALIVE in an unknown stage, or None if unknown."""

    plant: int
    year: int
    stage: str
    fate: str | None
    seeds: float
    # Years since the plant was first seen.
    age: int


class Histories(NamedTuple):
    steps: list[Step]
    years: set[int]
    # Size classes in order, where stages were made from sizes.
    classes: list[str]
    problems: list[str]


def read_census(
    path: Path, columns: Mapping[str, str], breaks: Sequence[float] | None, sheet: str | None, decimal: str | None
) -> Histories:
    for role in columns.keys() - _COLUMNS.keys():
        raise unknown("role of a column", role, _COLUMNS, "columns")
    wanted = {**_COLUMNS, **{role: (name,) for role, name in columns.items()}}
    records = find_records(read_tables(path, sheet, decimal), wanted, ["plant", "year", "seeds", *columns])
    by_size = "stage" not in records.columns or breaks is not None or "size" in columns
    stages, classes = _size_classes(records, breaks) if by_size else (_named_stages(records), [])
    plots = records.labels("plot") if "plot" in records.columns else [""] * len(stages)
    plants: dict[tuple[str, str], list[Sighting]] = defaultdict(list)
    years, seeds = records.numbers("year", complete=True), records.numbers("seeds", least=0)
    rows = zip(records.rows, plots, records.labels("plant"), years, stages, seeds, records.labels("seeds"), strict=True)
    for row, plot, plant, year, stage, count, typed in rows:
        if not plant or is_missing(plant) or year % 1:
            raise InputError(
                f"row {row}: " + (f"the year {year:g} is not whole." if year % 1 else "the plant has no tag.")
            )
        plants[plot, plant].append(Sighting(row, int(year), stage, 0.0 if is_blank(typed) else count))
    found = Histories([], {int(year) for year in years}, classes, [])
    if any(is_blank(typed) and stage != DEAD for typed, stage in zip(records.labels("seeds"), stages, strict=True)):
        found.problems.append("Blanks and dashes under seeds are read as 0. Write NA where seeds were not counted.")
    for number, ((_, name), sightings) in enumerate(plants.items()):
        _follow(number, shown(name), sightings, found, marks_deaths=DEAD in stages)
    return found


def _named_stages(records: Records) -> list[str | None]:
    spellings: dict[str, str] = dict.fromkeys(_DEAD, DEAD)
    names = records.labels("stage")
    return [
        None if is_blank(name) or is_missing(name) else spellings.setdefault(name.casefold(), name) for name in names
    ]


def _size_classes(records: Records, breaks: Sequence[float] | None) -> tuple[list[str | None], list[str]]:
    if "size" not in records.columns:
        raise InputError('no column is named "stage" or "size". Name one with --column, as in --column size=Width.')
    place, dead = records.columns["size"], []
    for row in records.rows.values():
        dead.append(any(str(row[records.columns.get(key, place)]).casefold() in _DEAD for key in ("size", "stage")))
        row[place] = "" if dead[-1] else row[place]
    sizes = np.array(records.numbers("size", least=0))
    if not len(measured := sizes[sizes > 0]):
        raise InputError("no plant has a size.")
    if breaks is None:
        breaks = [float(f"{each:.2g}") for each in np.quantile(measured, np.arange(1, _USUAL_CLASSES) / _USUAL_CLASSES)]
    with at("breaks"):
        edges = sorted(set(list_of(real)(breaks)))
        if not edges:
            raise InputError("give at least one size at which a class ends.")
    names = [
        f"under {edges[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in pairwise(edges)),
        f"{edges[-1]:g} and over",
    ]
    classes = np.searchsorted(edges, sizes, side="right")
    rows = zip(dead, sizes, classes, strict=True)
    return [DEAD if gone or size == 0 else None if math.isnan(size) else names[own] for gone, size, own in rows], names


def _follow(plant: int, name: str, sightings: list[Sighting], found: Histories, *, marks_deaths: bool) -> None:
    by_year: dict[int, Sighting] = {}
    for each in sorted(sightings, key=lambda each: each.year):
        if (first := by_year.setdefault(each.year, each)) is not each:
            same = str(first[1:]) == str(each[1:])
            outcome = "It is counted once." if same else "The rows differ, so neither is used."
            found.problems.append(
                f"Rows {first.row} and {each.row}: plant {name} appears twice in {each.year}. {outcome}"
            )
            by_year[each.year] = first if same else first._replace(stage=None, seeds=math.nan)
    last_alive = max((year for year, each in by_year.items() if each.stage not in (DEAD, None)), default=-math.inf)
    seen = list(by_year.values())
    for each, after in zip(seen, [*seen[1:], None], strict=True):
        if each.stage == DEAD and each.year < last_alive and after and after.stage != DEAD:
            found.problems.append(
                f"Rows {each.row} and {after.row}: plant {name} is dead in {each.year} and comes back in {after.year}. "
                "It is taken as alive, in an unknown stage."
            )
        elif after and each.stage != DEAD and any(each.year < year < after.year for year in found.years):
            found.problems.append(
                f"Rows {each.row} and {after.row}: plant {name} skips from {each.year} to {after.year}. "
                "Its stage in between is taken as unknown."
            )
        if each.stage is None or each.stage == DEAD:
            continue
        fate = by_year[each.year + 1].stage if each.year + 1 in by_year else None
        if fate in (DEAD, None) and each.year < last_alive:
            fate = ALIVE if each.year + 1 in found.years else None
        elif after is None and each.year + 1 in found.years:
            fate = None if marks_deaths else DEAD
            if marks_deaths:
                found.problems.append(
                    f"Row {each.row}: plant {name} is not seen after {each.year}, nor marked dead as others are. "
                    "Its fate is taken as unknown."
                )
        found.steps.append(Step(plant, each.year, each.stage, fate, each.seeds, each.year - seen[0].year))
