"""The folder of results."""

from __future__ import annotations

import csv
import hashlib
import io
import itertools
import json
import tempfile
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from ecoweed.analysis.comparison import Comparison
from ecoweed.analysis.jobs import FINISHED
from ecoweed.engine.result import Result
from ecoweed.errors import InputError, shown, warn
from ecoweed.files.geotiffs import map_files
from ecoweed.model.scenario import Scenario
from ecoweed.model.species import Species
from ecoweed.optimisers.optimise import Optimisation
from ecoweed.optimisers.threshold import Threshold
from ecoweed.tables import Readable
from ecoweed.version import FORMAT
from ecoweed.writing import Drafts, failing_clearly, file_names

# Lists the files that ecoweed wrote, with their checksums, so that it can tell them from the user's own.
MANIFEST = ".ecoweed-files.json"

Content = str | bytes | Callable[[], str | bytes]


def as_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    rows = list(rows)
    header = list(dict.fromkeys(key for row in rows for key in row))
    text = io.StringIO()
    csv.writer(text).writerows(map(_inert, line) for line in [header, *(map(row.get, header) for row in rows)])
    # Excel reads UTF-8 only after a byte-order mark, which other tools do not all expect.
    return text.getvalue() if text.getvalue().isascii() else "\ufeff" + text.getvalue()


def _inert(cell: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")) else cell


def save(folder: str | Path, *results: Any, scenario: Scenario | None = None, warnings: Sequence[str] = ()) -> None:
    """Write what `--out` does: tables, maps, and one report.html for all these results of one scenario.

    `scenario` is needed only where no result holds it. `warnings` are listed in the report.
    """
    from ecoweed.report.page import report

    files: dict[str, Content] = {}
    for result in reversed(results):
        if not isinstance(result, Readable) or isinstance(result, Result | Species):
            raise InputError(
                f"{shown(result)} cannot be saved. Give what compare(), optimise(), sweep() and the like return."
            )
        files |= _result_files(result)
    holders = (getattr(result, "comparison", result) for result in results)
    if (scenario := scenario or next((each.scenario for each in holders if hasattr(each, "scenario")), None)) is None:
        raise InputError("none of these results holds its scenario, so give scenario= too.")
    write_folder(Path(folder), files | {"report.html": report(scenario, results, warnings)})


def _result_files(result: Any) -> dict[str, Content]:
    files = comparison_files(found) if isinstance(found := getattr(result, "comparison", result), Comparison) else {}
    if isinstance(result, Optimisation):
        files["policy.json"] = result.policy.to_json()
    elif isinstance(result, Threshold):
        files |= {"frontier.csv": as_csv(result.frontier), "margins.csv": as_csv(result.by_margin)}
    elif hasattr(result, "rows") and not isinstance(result, Comparison):
        files[f"{type(result).__name__.lower()}.csv"] = as_csv(result.rows())
    return files


def comparison_files(comparison: Comparison) -> dict[str, Content]:
    years = []
    for name, result in comparison.results.items():
        columns = {key: values.tolist() for key, values in result.yearly().items()}
        years += [
            {"strategy": name, **dict(zip(columns, row, strict=True))} for row in zip(*columns.values(), strict=True)
        ]
    files: dict[str, Content] = {"summary.csv": as_csv(comparison.rows()), "years.csv": as_csv(years)}
    if comparison.draws:
        files["draws.csv"] = as_csv(comparison.draws.rows())
    maps = {name: result.maps for name, result in comparison.results.items() if result.maps}
    owners = [{"strategy": name, "property": key, **row} for name in maps for key, row in maps[name].properties.items()]
    if owners:
        files["properties.csv"] = as_csv(owners)
    for name, folder in zip(
        maps, file_names(maps, [*files, "report.html", "policy.json", "sensitivity.csv", FINISHED]), strict=True
    ):
        files |= {f"{folder}/{file}": content for file, content in map_files(maps[name]).items()}
    return files


def check_folder(folder: Path) -> None:
    """Refuse a hopeless --out before the run, not after it."""
    with failing_clearly(folder):
        nearest = next(each for each in (folder, *folder.absolute().parents) if each.exists())
        if not nearest.is_dir():
            raise InputError(f"cannot write to {folder}: {nearest} is a file. Name a folder.")
        tempfile.TemporaryFile(dir=nearest).close()


def write_folder(folder: Path, files: Mapping[str, Content]) -> None:
    """Write all the files or none. A file of the user's that is in the way is renamed, never lost."""
    with failing_clearly(folder), Drafts() as drafts:
        written = _manifest(folder)
        in_the_way = [name for name in files if _is_foreign(folder / name, written.get(name))]
        for name, given in files.items():
            if (folder / name).parent != folder and (folder / name).parent.is_symlink():
                raise InputError(f"cannot write {folder / name}: its folder is a link to somewhere else.")
            content = given() if callable(given) else given
            drafts.add(folder / name, content := content.encode() if isinstance(content, str) else content)
            written[name] = hashlib.sha256(content).hexdigest()
        drafts.add(folder / MANIFEST, json.dumps({"format": FORMAT, "files": written}, indent=1).encode())
        for path in (folder / name for name in in_the_way):
            spares = (path.with_stem(f"{path.stem}-kept-{number}") for number in itertools.count(1))
            kept = path.rename(next(spare for spare in spares if not spare.exists()))
            warn(f"{path} was not as ecoweed wrote it, so it is kept as {kept.name}.")


def _manifest(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / MANIFEST).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}


def _is_foreign(path: Path, checksum: str | None) -> bool:
    return path.exists() and (path.is_dir() or hashlib.sha256(path.read_bytes()).hexdigest() != checksum)
