"""Projection matrices in tables and in MATLAB's notation."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ecoweed import limits
from ecoweed.errors import InputError, in_file, listed, shown, unknown, warn
from ecoweed.readers.numbers import Cell, Notation, is_blank, is_missing, is_number
from ecoweed.readers.table import SUFFIXES, Cells, folded, is_total, label, read_tables
from ecoweed.readers.text import decode, read_bytes
from ecoweed.schema import Array, no_repeats

Rows = dict[int, list[Cell]]

_TITLES = {
    "matrix": ("a", "mata"),
    "survival": ("u", "matu", "t", "p", "survival"),
    "fertility": ("f", "matf", "fertility", "fecundity"),
    "clonal": ("c", "matc", "clonal"),
}
_MATLAB = re.compile(r"(?:^|;)\s*(?:(\w+)\s*=\s*)?\[([^][]*)\]('?)(?=\s*?(?:;|$))", re.MULTILINE)


class Block(NamedTuple):
    title: str
    stages: tuple[str, ...] | None
    values: Array


class Matrices(NamedTuple):
    """`parts` holds "matrix", or "survival" and "fertility", or all three. A missing cell is NaN."""

    stages: tuple[str, ...] | None
    parts: dict[str, Array]


def is_matrix_source(source: str | Path) -> bool:
    return is_matlab_text(source) or Path(source).suffix.lower() in (*SUFFIXES, ".m")


def is_matlab_text(source: str | Path) -> bool:
    return isinstance(source, str) and bool(re.match(r"\s*(\w+\s*=\s*)?\[.*\][';\s]*$", source, re.DOTALL))


def read_matrices(
    source: str | Path,
    fertility: str | Path | None = None,
    *,
    origin: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
) -> Matrices:
    """A matrix, or U and F: on sheets or under titles of those names, or with F as a second source.

    `origin` says whether the stages that plants come from are the "columns" or the "rows".
    """
    if origin not in (None, "columns", "rows"):
        raise unknown("layout", origin, ("columns", "rows"), "from")
    blocks = _read_blocks(source, sheet, decimal)
    added = _read_blocks(fertility, None, decimal) if fertility else []
    with in_file(None if is_matlab_text(source) else source):
        if added:
            blocks = [block._replace(title=title) for title, own in (("U", blocks), ("F", added)) for block in own]
        named = _by_role(blocks)
        stages = next((block.stages for block in named.values() if block.stages), None)
        parts = {role: _in_order(block, stages) for role, block in named.items()}
        if len({part.shape for part in parts.values()}) > 1:
            raise InputError(f"the sizes differ: {', '.join(f'{key} has {len(part)}' for key, part in parts.items())}.")
        if "clonal" in parts:
            parts["fertility"] = parts["fertility"] + parts.pop("clonal")
        if origin is None:
            _refuse_if_swapped(parts)
        return Matrices(stages, {role: part.T if origin == "rows" else part for role, part in parts.items()})


def _read_blocks(source: str | Path, sheet: str | None, decimal: str | None) -> list[Block]:
    if is_matlab_text(source):
        return _matlab(str(source))
    with in_file(path := Path(source)):
        content = read_bytes(path, limits.TABLE_BYTES)
        is_workbook = content.startswith((b"PK", b"\xd0\xcf"))
        if not is_workbook and (found := _matlab(decode(content), required=path.suffix.lower() == ".m")):
            return found
        blocks = [block for table in read_tables(path, sheet, decimal) for block in _blocks(table)]
        if not blocks:
            raise InputError("it holds no numbers, so no matrix.")
        return blocks


def _matlab(text: str, required: bool = True) -> list[Block]:
    text = re.sub(r"\.\.\..*\n", " ", re.sub(r"%.*", "", text))
    blocks = []
    for name, body, turned in _MATLAB.findall(text):
        rows = [row for line in re.split(r"[;\n]", body) if (row := line.replace(",", " ").split())]
        if len({len(row) for row in rows}) != 1:
            raise InputError(
                f"the rows of the matrix have {listed(map(len, rows))} entries. Give each the same number."
            )
        values = _square(dict(enumerate(map(list, rows), 1)), Notation("."), None)
        blocks.append(Block(name, None, values.T if turned else values))
    if required and not blocks:
        raise InputError("there is no matrix here. Write one as [0 5; 0.3 0.9].")
    return blocks


def _is_value(cell: Cell) -> bool:
    return cell != "" and (is_number(cell) or is_missing(cell) or is_blank(cell))


def _words(row: list[Cell]) -> list[str]:
    return [label(cell) for cell in row if cell != ""]


def _blocks(table: Cells) -> Iterator[Block]:
    """Runs of rows that hold numbers, each with the rows of text above it."""
    runs: list[tuple[list[list[Cell]], Rows]] = [([], {})]
    rows = list(table.rows.values())
    for place, (number, row) in enumerate(table.rows.items()):
        above, body = runs[-1]
        header, words = [each.casefold() for each in _words(above[-1])] if above else [], _words(row)
        # A stage that nothing enters may be a name and then blanks.
        named = len(header) > 1 and len(words) == 1 and words[0].casefold() in header and len(body) < len(header)
        if (any(map(_is_value, row)) or named) and not _heads(row, rows, place + 1):
            body[number] = row
        elif body:
            runs.append(([row], {}))
        else:
            above.append(row)
    longest = max(len(body) for _, body in runs)
    for above, body in runs:
        if len(body) > (longest > 1):
            yield _block(above, body, table)


def _heads(row: list[Cell], rows: list[list[Cell]], below: int) -> bool:
    """Whether a row repeats the names down the side of the rows below it, so is a header, though they be numbers."""
    if below == len(rows):
        return False
    side = next(place for place, cell in enumerate(rows[below]) if cell != "")
    if _is_value(row[side]) or any(cell != "" for cell in row[:side]):
        return False
    names = sorted(name.casefold() for name in _words(row[side + 1 :]))
    return len(set(names)) > 1 and names == sorted(
        label(each[side]).casefold() for each in rows[below : below + len(names)]
    )


def _block(above: list[list[Cell]], body: Rows, table: Cells) -> Block:
    body = {number: row for number, row in body.items() if not is_total(row)} or body
    header = above[-1] if above and (len(_words(above[-1])) > 1 or len(body) == 1) else None
    body, side = _without_side(body, header)
    first, *rest = body.values()
    if header is None and _is_numbered(first, len(rest)):
        header, body, side = first, dict(list(body.items())[1:]), side and side[1:]
    top = _words(header)[-len(body) :] if header and len(_words(header)) - len(body) in (0, 1) else None
    values = _square(body, table.notation, side or top)
    stages = top or side
    if stages:
        no_repeats(stages, "stage")
    values = values[_order(side, top, len(values))]
    corner = _words(header)[:1] if header and top and len(_words(header)) > len(top) else []
    titles = [*corner, *(_words(row)[0] for row in reversed(above) if not (top and row is header)), table.name]
    return Block(
        next((each for each in titles if _role(each)), titles[-1] or titles[0]), tuple(stages or ()) or None, values
    )


def _is_numbered(cells: list[Cell], count: int) -> bool:
    return count > 1 and [label(cell) for cell in cells] in ([str(first + n) for n in range(count)] for first in (0, 1))


def _without_side(body: Rows, header: list[Cell] | None) -> tuple[Rows, list[str] | None]:
    """The body without its empty columns and its column of names, and those names."""
    rows = [*body.values(), *([header] if header else [])]
    used = [place for place in range(len(rows[0])) if any(row[place] != "" for row in rows)]
    side = [row[used[0]] for row in body.values()]
    named = 2 * sum(cell != "" and not _is_value(cell) for cell in side) > len(side)
    numbered = len(used) == len(side) + 1 and _is_numbered(side, len(side))
    if not (named or numbered or (len(used) == len(side) + 1 and all(map(label, side)) and header)):
        side, used = [], [-1, *used]
    return {number: [row[place] for place in used[1:]] for number, row in body.items()}, list(map(label, side)) or None


def _square(body: Rows, notation: Notation, stages: list[str] | None) -> Array:
    width = len(next(iter(body.values())))
    if width != len(body):
        raise InputError(
            f"the numbers fill {len(body)} rows and {width} columns, and a matrix is square. Check the delimiter, and "
            "type 0 in a row or column that is wholly blank."
        )
    if width > limits.STAGES:
        raise InputError(f"{width:,} stages are over the limit of {limits.STAGES:,}.")
    values = np.zeros((width, width))
    for row, (number, cells) in enumerate(body.items()):
        for column, cell in enumerate(cells):
            try:
                values[row, column] = 0 if is_blank(cell) else notation.number(cell)
                if values[row, column] < 0:
                    raise InputError(f"{shown(cell)} is negative. Give 0 or more.")
            except InputError as error:
                name = shown(stages[column]) if stages else column + 1
                raise InputError(f"row {number}, column {name}: {error.problem}") from None
    if any(is_blank(cell) for cells in body.values() for cell in cells):
        warn("blanks and dashes in the matrix are read as 0. Write NA for a value that is missing.")
    return values


def _role(title: str) -> str | None:
    name = folded(title).removesuffix("matrix").removeprefix("matrix")
    return next((role for role, names in _TITLES.items() if name in names), None)


def _by_role(blocks: list[Block]) -> dict[str, Block]:
    if len(blocks) == 1:
        return {"matrix": blocks[0]}
    named = {role: block for block in blocks if (role := _role(block.title))}
    if len(named) < len(blocks) or not {"survival", "fertility"} <= named.keys():
        titles = listed(shown(block.title or "untitled") for block in blocks)
        raise InputError(f"there are {len(blocks)} matrices: {titles}. Choose a --sheet, or title two of them U and F.")
    return named


def _order(names: Sequence[str] | None, wanted: Sequence[str] | None, count: int) -> list[int]:
    """The place among `names` of each wanted stage. Names that have nothing in common are taken in order."""
    own, others = ([name.casefold() for name in each or ()] for each in (names, wanted))
    if not set(own) & set(others):
        return list(range(count))
    if sorted(own) != sorted(others):
        raise InputError(f"the stages are {listed(names or ())} in one place, and {listed(wanted or ())} in another.")
    return [own.index(name) for name in others]


def _in_order(block: Block, stages: tuple[str, ...] | None) -> Array:
    order = _order(block.stages, stages, len(block.values))
    return block.values[np.ix_(order, order)]


def _refuse_if_swapped(parts: dict[str, Array]) -> None:
    """Offspring usually lie above the diagonal, and growth just under it."""
    matrix = np.nan_to_num(parts["matrix"] if "matrix" in parts else parts["survival"] + parts["fertility"])
    born = matrix > 1.05
    if not np.tril(born, -1).any() or np.triu(born, 1).any():
        return
    doubt = (
        "rows and columns look swapped: the values over 1 lie under the diagonal, where offspring usually lie above "
        "it. Give --from rows if each row is the stage that plants come from, or else --from columns."
    )
    growth_above = np.count_nonzero(matrix.diagonal(1)) - np.count_nonzero((matrix * ~born).diagonal(-1))
    if growth_above > 0 and born[:, :2].any() and (matrix * ~born)[:, 2:].sum(axis=1).max() <= 1.05:
        raise InputError(doubt)
    warn(doubt)
