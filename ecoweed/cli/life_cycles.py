"""Commands that study a life cycle."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import ecoweed
from ecoweed.cli.common import AsJson, Settings, changed, present
from ecoweed.errors import InputError, in_file
from ecoweed.model.scenario import Scenario


def analyse(
    file: Annotated[Path, typer.Argument(metavar="SPECIES", help="A catalogue name, or a species or scenario file.")],
    habitat: Annotated[str | None, typer.Option(help="By default, the first that the species names.")] = None,
    crowding: Annotated[float, typer.Option(help="0 is open ground, and 1 is full capacity.")] = 0.0,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Give a weed's growth rate, stable mix and elasticities.

    \b
    Example:
      ecoweed analyse chinee-apple --habitat riparian --crowding 0.1
    """
    subject = ecoweed.load(file)
    if isinstance(subject, Scenario):
        subject = changed(subject, settings)
    elif settings:
        raise InputError("--set changes a scenario, and this is not one.")
    with in_file(file):
        analysis = ecoweed.analyse(subject, habitat=habitat, crowding=crowding)
    present(analysis, as_json)
