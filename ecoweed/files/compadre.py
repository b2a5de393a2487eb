"""The COMPADRE and COMADRE databases, from the user's own RData file."""

from __future__ import annotations

import re
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np

from ecoweed.analysis.analyse import analyse
from ecoweed.analysis.analysis import MEASURES, Analysis
from ecoweed.errors import InputError, at, in_file, shown, warn
from ecoweed.model.species import Species
from ecoweed.model.splitting import as_species, disagree
from ecoweed.progress import tracked
from ecoweed.readers.rdata_file import read_cached
from ecoweed.readers.table import label
from ecoweed.schema import Array, whole

if TYPE_CHECKING:
    import pandas as pd

_NAMES = ("SpeciesAccepted", "SpeciesAuthor", "CommonName")
_FIRST_STAGE = {
    "elasticity_stage_1": "elasticity_by_stage",
    "stable_share_stage_1": "stable_distribution",
    "life_expectancy_stage_1": "life_expectancy",
}


@attrs.frozen(eq=False, repr=False)
class Compadre:
    """A database of matrices. Rows count from 1, as in R."""

    title: str
    _entries: list[dict[str, Any]]

    def __len__(self) -> int:
        return len(self._entries)

    def __repr__(self) -> str:
        return f"<{self.title}: {len(self):,} matrices>"

    def about(self, row: int) -> dict[str, str]:
        """The row's metadata, under the database's own headings."""
        return dict(self._entry(row)["about"])

    def search(self, name: str) -> list[int]:
        """The rows whose scientific or common names hold every word of this one."""
        words = name.casefold().replace("_", " ").split()
        names = (" ".join(entry["about"].get(key, "") for key in _NAMES).casefold() for entry in self._entries)
        return [row for row, own in enumerate(names, 1) if all(word in own for word in words)]

    def matrices(self, row: int) -> dict[str, Array]:
        """The "matrix", "survival" and "fertility" of a row. Clonal offspring count as fertility."""
        entry = self._entry(row)
        try:
            matrix = np.array(entry["matA"], dtype=float, ndmin=2)
            survival, sexual = (
                np.array(entry[key] or matrix * np.nan, dtype=float, ndmin=2) for key in ("matU", "matF")
            )
            return {
                "matrix": matrix,
                "survival": survival,
                "fertility": sexual + np.array(entry["matC"] or 0, dtype=float),
            }
        except (TypeError, ValueError):
            raise InputError("its matrices are not numbers, or differ in size.") from None

    def analyse(self, row: int) -> Analysis:
        with at("row", row):
            parts = self.matrices(row)
            found = analyse(
                parts.pop("matrix"), survival=parts["survival"], fertility=parts["fertility"], stages=self._stages(row)
            )
        found.name = f"{self._name(row)} (row {row})"
        return found

    def species(self, row: int, name: str | None = None) -> Species:
        about, kinds = self.about(row), self._entry(row)["kinds"]
        stages = self.analyse(row).stages
        if (interval := about.get("ProjectionInterval") or about.get("AnnualPeriodicity") or "1") != "1":
            warn(f"row {row} has a projection interval of {interval}, and ecoweed takes each step as one year.")
        study = ", ".join(about[key] for key in ("Authors", "YearPublication", "Journal", "DOI.ISBN") if key in about)
        where = "; ".join(about[key] for key in ("MatrixPopulation", "MatrixTreatment", "Country") if key in about)
        with at("row", row):
            return as_species(
                stages,
                self.matrices(row),
                seeds=[kind == "prop" for kind in kinds] if len(kinds) == len(stages) else None,
                name=name or re.sub(r"\W+", "-", self._name(row).lower()).strip("-"),
                scientific_name=self._name(row),
                source=f"{study} ({where}). {self.title}, row {row} (Salguero-Gómez et al. 2015; CC BY-SA 4.0).",
            )

    def table(self, rows: Iterable[int] | None = None) -> list[dict[str, Any]]:
        """The measures of each row, by default all. Beside a None, `undefined` gives the reason."""
        return [
            self._measures(row) for row in tracked(range(1, len(self) + 1) if rows is None else list(rows), "Matrix")
        ]

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame(self.table()).set_index("row")

    def _measures(self, row: int) -> dict[str, Any]:
        data: dict[str, Any] = {"row": row, "species": self._name(row), "stages": len(self._stages(row))}
        try:
            found = self.analyse(row)
        except InputError as error:
            keys = (*MEASURES, *_FIRST_STAGE)
            return data | dict.fromkeys(keys) | {"note": "", "undefined": dict.fromkeys(keys, error.problem)}
        data |= {key: getattr(found, key) for key in MEASURES}
        for key, source in _FIRST_STAGE.items():
            data[key] = None if (values := getattr(found, source)) is None else float(values[0])
        reasons = {key: found.undefined[_FIRST_STAGE.get(key, key)] for key, value in data.items() if value is None}
        return data | {"note": "A is not U + F + C" * disagree(**self.matrices(row)), "undefined": reasons}

    def _entry(self, row: int) -> dict[str, Any]:
        with at("row"):
            if (row := whole(1)(row)) > len(self):
                raise InputError(f"there is no row {row:,}: {self.title} has {len(self):,}.")
        return self._entries[row - 1]

    def _name(self, row: int) -> str:
        about = self._entry(row)["about"]
        return next((about[key].replace("_", " ") for key in _NAMES if key in about), f"row {row}")

    def _stages(self, row: int) -> list[str]:
        entry = self._entry(row)
        given = entry["stages"] if len(entry["stages"]) == len(entry["matA"] or ()) else [""] * len(entry["matA"] or ())
        return [
            name if name and given.count(name) == 1 else f"{name or 'stage'} {number}"
            for number, name in enumerate(given, 1)
        ]


def open_compadre(path: str | Path) -> Compadre:
    """Read an RData file in either layout. The first reading takes about a minute, and is cached."""
    with in_file(path):
        return Compadre(*read_cached(Path(path), "compadre-1", _extract))


def _extract(workspace: Any) -> tuple[str, list[dict[str, Any]]]:
    for found in [workspace, *workspace.values()] if isinstance(workspace, dict) else []:
        if not isinstance(found, dict):
            continue
        # The newer layout has one table with a column of matrices. The older has three parallel lists.
        columns = found.get("data", found.get("metadata"))
        if isinstance(columns, dict) and (matrices := _items(columns.get("mat", found.get("mat")))):
            version = found.get("version") if isinstance(found.get("version"), dict) else {}
            title = " ".join(_text((version.get(key) or [""])[0]) for key in ("Database", "Version"))  # type: ignore[union-attr]
            classes = _items(found.get("matrixClass")) or [None] * len(matrices)
            facts = {
                key: values for key, values in columns.items() if key != "mat" and len(_items(values)) == len(matrices)
            }
            entries = [_entry(*each, facts) for each in zip(range(len(matrices)), matrices, classes, strict=False)]
            return (title if title[0] != " " else f"COMPADRE{title}").strip(), entries
    names = shown(", ".join(map(str, workspace))) if isinstance(workspace, dict) else "no named objects"
    raise InputError(f"this holds {names}, and no database of matrices in either of COMPADRE's layouts.")


def _items(value: Any) -> list[Any]:
    return list(value.values()) if isinstance(value, dict) else value if isinstance(value, list) else []


def _text(value: Any) -> str:
    if not isinstance(value, str | float) or value != value:
        return ""
    return "".join(letter for letter in label(value) if letter.isprintable())


def _entry(place: int, matrices: Any, classes: Any, facts: dict[str, Any]) -> dict[str, Any]:
    matrices = matrices if isinstance(matrices, dict) else {}
    classes = next((each for each in (matrices.get("matrixClass"), classes) if isinstance(each, dict)), {})
    return {
        "about": {
            key: text for key, values in facts.items() if (text := _text(_items(values)[place])) not in ("", "NA")
        },
        "stages": [_text(each) for each in _items(classes.get("MatrixClassAuthor"))],
        "kinds": [_text(each) for each in _items(classes.get("MatrixClassOrganized"))],
        **{key: matrices.get(key) for key in ("matA", "matU", "matF", "matC")},
    }
