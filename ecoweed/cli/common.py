"""Options and habits that the commands share."""

from __future__ import annotations

import functools
import json
import re
import sys
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from ecoweed.errors import EcoweedWarning, InputError, shown
from ecoweed.files.loading import load
from ecoweed.model.scenario import Scenario
from ecoweed.readers.text import parse_toml
from ecoweed.tables import Sheet

ScenarioFile = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A scenario file.")]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="PATH=VALUE", help="Change a value in the file. Repeatable.")
]
Seed = Annotated[int | None, typer.Option(help="The seed of the random numbers, in place of the file's.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document, and nothing else.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write the results to this folder.")]


def guarded(command: Callable[..., None]) -> Callable[..., None]:
    """Bad input ends a command with one message and status 2. Each warning is shown once."""

    @functools.wraps(command)
    def run(**options: Any) -> None:
        said = set()

        def note(message: Any, *_: Any, **__: Any) -> None:
            if str(message) not in said:
                said.add(str(message))
                tell(f"Warning: {message}")

        try:
            with warnings.catch_warnings():
                warnings.simplefilter("always", EcoweedWarning)
                warnings.showwarning = note
                command(**options)
        except InputError as error:
            tell(str(error))
            raise typer.Exit(2) from None
        except MemoryError:
            tell("This job needs more memory than the machine has. Use fewer replicates, cells or years.")
            raise typer.Exit(2) from None
        except KeyboardInterrupt:
            tell("Interrupted. Results that were already written are whole.")
            raise typer.Exit(130) from None

    return run


def printable(text: str) -> str:
    """Users' text may not steer the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)


def tell(message: str) -> None:
    print(printable(message), file=sys.stderr)


def split_setting(setting: str) -> tuple[str, str]:
    if not (found := re.fullmatch(r"""((?:"[^"]*"|'[^']*'|[^="])+)=(.*)""", setting, re.DOTALL)):
        raise InputError(f"{shown(setting)} is not PATH=VALUE, such as economy.gross_margin=120.")
    return found[1].strip(), found[2].strip()


def parse_value(text: str) -> Any:
    """A TOML value, or else plain text. `null` removes a key."""
    try:
        data = parse_toml(f"value = {text}")
        return data["value"] if len(data) == 1 else text
    except InputError:
        if text.startswith(("{", "[")):
            raise
    try:
        return float(text)
    except ValueError:
        return None if text == "null" else text


def changed(scenario: Scenario, settings: list[str] | None, seed: int | None = None) -> Scenario:
    values = {path: parse_value(value) for path, value in map(split_setting, settings or ())}
    if seed is not None:
        values["seed"] = seed
    return scenario.with_values(values) if values else scenario


def open_scenario(path: Path, settings: list[str] | None, seed: int | None = None) -> Scenario:
    if not isinstance(scenario := load(path), Scenario):
        raise InputError(f"{path}: this is a species, where a scenario is needed. `ecoweed new scenario` starts one.")
    return changed(scenario, settings, seed)


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(document, indent=2, allow_nan=False))


def show(*parts: Sheet | str) -> None:
    """Tables and sentences, with a blank line between them. No name or figure is ever cut short."""
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    console = Console(width=10_000, highlight=False)
    for place, part in enumerate(filter(None, parts)):
        if place:
            console.print()
        if isinstance(part, str):
            console.print(Text(printable(part)))
            continue
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        for column, heading in enumerate(part.header):
            # Headings wrap to the width of their figures.
            width = max(map(cell_len, [*heading.split(), *(printable(row[column]) for row in part.rows)]), default=1)
            side: Any = "left" if column < part.labels else "right"
            table.add_column(Text(printable(heading)), justify=side, width=width)
        for row in part.rows:
            table.add_row(*(Text(printable(cell)) for cell in row))
        for piece in (part.title and Text(printable(part.title), style="bold"), table):
            if piece:
                console.print(piece)
        if part.note:
            console.print(Text(printable(part.note), style="dim"))
