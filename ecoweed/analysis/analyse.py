"""Demographic analysis of a species, a community or a bare matrix."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ecoweed import limits
from ecoweed.analysis.demography import Demography
from ecoweed.errors import InputError, at, shown
from ecoweed.model.community import Community
from ecoweed.model.scenario import Scenario
from ecoweed.model.species import Species
from ecoweed.schema import Array, amount
from ecoweed.tables import Readable, Sheet, figure, percent
from ecoweed.version import FORMAT

if TYPE_CHECKING:
    import pandas as pd

BY_STAGE = {
    "stable_distribution": "Stable share",
    "reproductive_value": "Reproductive value",
    "elasticity_by_stage": "Elasticity",
    "life_expectancy": "Life expectancy, years",
}
MEASURES = {
    "growth_rate": "Growth rate λ, a year",
    "net_reproductive_rate": "Net reproductive rate R0",
    "generation_time": "Generation time, years",
    "damping_ratio": "Damping ratio",
    "reactivity_upper": "Reactivity, upper bound",
    "inertia_upper": "Inertia, upper bound",
    "irreducible": "Irreducible",
    "primitive": "Primitive",
}
MATRICES = ("sensitivity", "elasticity")


class Analysis(Demography, Readable):
    """The demography of one matrix. A quantity that does not exist is None, and `undefined` says why."""

    name = ""
    habitat: str | None = None
    crowding = 0.0

    def to_dict(self) -> dict[str, Any]:
        values = {key: getattr(self, key) for key in (*BY_STAGE, *MEASURES, *MATRICES)}
        undefined = {key: self.undefined[key] for key, value in values.items() if value is None}
        if self.habitat is None:
            undefined["habitat"] = "the rates are not given by habitat"
        return {
            "format": FORMAT,
            "name": self.name,
            "habitat": self.habitat,
            "crowding": self.crowding,
            "stages": list(self.stages),
            **{key: value.tolist() if isinstance(value, np.ndarray) else value for key, value in values.items()},
            "undefined": undefined,
        }

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        return pd.DataFrame({key: getattr(self, key) for key in BY_STAGE}, pd.Index(self.stages, name="stage"))

    def parts(self) -> list[Sheet | str]:
        where = f"at crowding {self.crowding:.6g}" if self.crowding else "on open ground"
        title = ", ".join(filter(None, [self.name, self.habitat, where])) if self.name else ""
        measures = Sheet(title, ("Measure", "Value"), tuple((MEASURES[key], self._shown(key)) for key in MEASURES))
        columns = {"Stage": list(self.stages)}
        for key, heading in BY_STAGE.items():
            show = percent if key in ("stable_distribution", "elasticity_by_stage") else figure
            if (values := getattr(self, key)) is not None:
                columns[heading] = [show(value) for value in values]
        by_reason: dict[str, list[str]] = {}
        for key in (*MEASURES, *BY_STAGE):
            if getattr(self, key) is None:
                by_reason.setdefault(self.undefined[key], []).append(key.replace("_", " "))
        note = "\n".join(f"Undefined ({', '.join(keys)}): {reason}." for reason, keys in by_reason.items())
        return [measures, Sheet.of_columns("", columns, note)]

    def _shown(self, key: str) -> str:
        value = getattr(self, key)
        if isinstance(value, bool):
            return "yes" if value else "no"
        return f"{value:.6f}" if key == "growth_rate" and value is not None else figure(value)


def analyse(
    subject: Any = None,
    *,
    survival: Any = None,
    fertility: Any = None,
    habitat: str | None = None,
    crowding: float = 0.0,
    stages: Sequence[str] | None = None,
) -> Analysis:
    """Analyse a `Species`, a `Community`, a `Scenario` or a matrix; or give `survival` and `fertility` apart.

    A matrix has entries [to, from]. The habitat defaults to the first that the species names.
    """
    if isinstance(subject, Scenario):
        subject, habitat = subject.community, habitat or subject.habitat.name
    if isinstance(subject, Species | Community):
        community = Community((subject,)) if isinstance(subject, Species) else subject
        habitat = habitat or community.default_habitat()
        with at("crowding"):
            crowding = amount(crowding)
        year = community.matrices(habitat, crowding)
        analysis = Analysis(year.stages, year.matrix, year.survival, year.fertility)
        analysis.name, analysis.habitat, analysis.crowding = " + ".join(community.rows), habitat, crowding
        return analysis
    if habitat is not None or crowding != 0:
        raise InputError("a bare matrix has no habitats and no density rule. Analyse a species for those.")
    if subject is None and (survival is None or fertility is None):
        raise InputError("give a species or a matrix, or both survival= and fertility=.")
    given = {"matrix": subject, "survival": survival, "fertility": fertility}
    parts = {key: _square(value, key) for key, value in given.items() if value is not None}
    if len({part.shape for part in parts.values()}) > 1:
        raise InputError(f"the sizes differ: {', '.join(f'{key} has {len(part)}' for key, part in parts.items())}.")
    matrix = parts["matrix"] if "matrix" in parts else parts["survival"] + parts["fertility"]
    names = tuple(map(str, stages if stages is not None else range(1, len(matrix) + 1)))
    if len(names) != len(matrix):
        raise InputError(f"{len(names)} names for a matrix of {len(matrix)} stages.", "stages")
    return Analysis(names, matrix, parts.get("survival"), parts.get("fertility"))


def _square(value: Any, key: str) -> Array:
    try:
        matrix = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{shown(value)} is not a square matrix of numbers.", key) from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"its shape is {matrix.shape}. Give a square matrix.", key)
    if len(matrix) > limits.STAGES:
        raise InputError(f"{len(matrix):,} stages are over the limit of {limits.STAGES:,}.", key)
    if (wrong := (matrix < 0) | (matrix > limits.NUMBER)).any():
        row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"row {row + 1}, column {column + 1} holds {matrix[row, column]:g}. "
            f"Give rates from 0 to the limit of {limits.NUMBER:g}.",
            key,
        )
    return matrix
