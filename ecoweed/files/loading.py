"""Opens a species, a scenario or a policy."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ecoweed.errors import InputError, in_file, shown
from ecoweed.model.catalogue import species_file
from ecoweed.model.scenario import Scenario
from ecoweed.model.species import Species
from ecoweed.optimisers.policy import read_policy
from ecoweed.readers.text import read_toml, relative_to
from ecoweed.schema import build


def load(path: str | Path) -> Any:
    """The `Scenario` or `Species` in a file, whichever it holds; a catalogue species by name; or a saved policy."""
    if not isinstance(path, str | Path):
        raise InputError(f"{shown(path)} is not the path of a file.")
    found = species_file(path)
    if found.suffix.lower() == ".json":
        return read_policy(found)
    data = read_toml(found)
    with in_file(found), relative_to(found.parent):
        if data.keys() & {"populations", "years", "habitat", "strategies"} and "stages" not in data:
            return Scenario.from_data(data, found)
        if data.keys() & {"stages", "transitions"}:
            return build(Species, data)
        raise InputError("this is neither a species (stages, transitions) nor a scenario (years, [[populations]]).")
