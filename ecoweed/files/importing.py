"""A matrix from a paper as a species, and what any import still lacks."""

from __future__ import annotations

from pathlib import Path

from ecoweed.errors import in_file
from ecoweed.model.species import Species
from ecoweed.model.splitting import as_species
from ecoweed.readers.matrix import is_matlab_text, read_matrices
from ecoweed.writing import write_new

STILL_NEEDED = (
    "Before money can be counted, add:",
    "  a size to each stage that takes up ground, such as size = 0.5 (m² a plant, if the capacity is 10,000 m²);",
    '  a density rule, such as density = { rule = "hyperbola", crowded_growth_rate = 0.95 }.',
    "Check each stage's kind too: controls and weather go by it.",
)


def import_matrix(
    source: str | Path,
    fertility: str | Path | None = None,
    *,
    name: str | None = None,
    origin: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Species:
    """A species from a CSV, TSV or xlsx file, or from MATLAB text. With `fertility`, `source` is the survival matrix.

    `origin` is "columns" or "rows": where the stages that plants come from are, if the file leaves doubt.
    """
    stages, parts = read_matrices(source, fertility, origin=origin, sheet=sheet, decimal=decimal)
    stages = stages or tuple(f"stage-{number + 1}" for number in range(len(next(iter(parts.values())))))
    file = None if is_matlab_text(source) else Path(source)
    with in_file(file):
        whence = f"Imported from {file.name if file else 'a typed matrix'}."
        return as_species(stages, parts, name=name or (file.stem if file else "weed"), source=whence)


def save_import(species: Species, path: Path) -> None:
    write_new(path, "".join(f"# {line}\n" for line in STILL_NEEDED) + species.to_toml())
