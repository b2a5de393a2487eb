"""CSV, TSV and xlsx files, however they were saved."""

from __future__ import annotations

import csv
import io
import math
import re
import unicodedata
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

import attrs

from ecoweed import limits
from ecoweed.errors import InputError, in_file, listed, shown, unknown
from ecoweed.readers.numbers import Cell, Notation, is_blank, is_missing, is_number
from ecoweed.readers.text import decode, read_bytes
from ecoweed.readers.workbook import read_sheets

SUFFIXES = (".csv", ".tsv", ".tab", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


@attrs.frozen(eq=False)
class Cells:
    """The rows that hold anything, by their number in the file. All are equally wide."""

    rows: dict[int, list[Cell]]
    notation: Notation
    # The sheet's name, in a workbook.
    name: str = ""

    @classmethod
    def of(cls, rows: Sequence[Sequence[Cell]], delimiter: str, decimal: str | None, name: str = "") -> Cells:
        tidy = ([cell.strip() if isinstance(cell, str) else cell for cell in row] for row in rows)
        kept = {number: row for number, row in enumerate(tidy, 1) if any(cell != "" for cell in row)}
        width = max(map(len, kept.values()), default=0)
        if width * len(kept) > limits.TABLE_CELLS:
            raise InputError(f"the table is over the limit of {limits.TABLE_CELLS:,} cells.")
        notation = Notation.of((cell for row in kept.values() for cell in row), delimiter, decimal)
        return cls({number: row + [""] * (width - len(row)) for number, row in kept.items()}, notation, name)


def read_tables(path: Path, sheet: str | None = None, decimal: str | None = None) -> list[Cells]:
    """A text file's one table, or a workbook's sheets that hold anything."""
    with in_file(path):
        content = read_bytes(path, limits.TABLE_BYTES)
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            tables = [Cells.of(rows, "", decimal, name) for name, rows in read_sheets(content, sheet).items()]
        elif sheet is not None:
            raise InputError("this is not a workbook, so it has no sheets.", "sheet")
        else:
            tables = [text_table(decode(content), decimal)]
        if not (tables := [table for table in tables if table.rows]):
            raise InputError("the table is empty.")
        return tables


def text_table(text: str, decimal: str | None = None) -> Cells:
    if stated := re.match(r'"?sep=(.)"?\n', text):
        text = text[stated.end() - 1 :]
    delimiter = stated[1] if stated else _delimiter(text)
    return Cells.of(_split(text, delimiter), delimiter, decimal)


def _split(text: str, delimiter: str) -> list[list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return list(reader)
    except (csv.Error, ValueError) as error:
        raise InputError(f"row {reader.line_num} cannot be read: {error}. Look for a stray quotation mark.") from None


def _delimiter(text: str) -> str:
    """The first candidate that parts most lines. Commas come late, as they may be decimal marks."""
    lines = [line for line in re.sub(r'"[^"]*"', "x", text[:100_000]).split("\n") if line.strip()]
    shares = {mark: sum(mark in line for line in lines) / max(len(lines), 1) for mark in "\t;|,"}
    for mark, share in shares.items():
        if share > 0.5 or (share and share == max(shares.values())):
            # One column of decimal commas under a heading is not two columns.
            alone = mark == "," and all(re.fullmatch(r"\s*-?\d+(,\d+)?\s*", line) for line in lines[1:])
            return ";" if alone and mark not in lines[0] and not is_number(lines[0]) else mark
    return " " if len(words := lines[-1].split() if lines else []) > 1 and is_number(words[-1]) else ","


def label(cell: Cell) -> str:
    """A cell as a name. A workbook holds the name 3 as 3.0."""
    if isinstance(cell, str):
        return unicodedata.normalize("NFC", " ".join(cell.split()))
    return str(int(cell)) if cell % 1 == 0 and abs(cell) < 1e18 else f"{cell:.15g}"


def folded(cell: Cell) -> str:
    """A heading without its case, punctuation or bracketed units."""
    return re.sub(r"\(.*?\)|[\W_]", "", label(cell).casefold())


@attrs.frozen(eq=False)
class Records:
    """The rows under a header. `columns` gives the place of each wanted column that was found."""

    header: list[str]
    columns: dict[str, int]
    rows: dict[int, list[Cell]]
    notation: Notation

    @contextmanager
    def in_row(self, row: int, place: int) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"row {row}, column {shown(self.header[place])}: {error.problem}") from None

    def labels(self, column: str) -> list[str]:
        return [label(row[self.columns[column]]) for row in self.rows.values()]

    def numbers(self, column: str | int, *, least: float = -math.inf, complete: bool = False) -> list[float]:
        """NaN where a cell is blank or missing, unless the column must be `complete`."""
        place, found = self.columns[column] if isinstance(column, str) else column, []
        for number, row in self.rows.items():
            cell = row[place]
            try:
                if (absent := is_blank(cell) or is_missing(cell)) and complete:
                    raise InputError("the value is missing.")
                if (value := math.nan if absent else self.notation.number(cell)) < least:
                    raise InputError(f"{shown(cell)} is too small. Give {least:g} or more.")
            except InputError:
                with self.in_row(number, place):
                    raise
            found.append(value)
        return found


def find_records(tables: list[Cells], wanted: Mapping[str, Sequence[str]], required: Sequence[str]) -> Records:
    """The table under the first row that has every required column, by any of its names. Titles are passed over."""
    nearest: tuple[int, list[str], str] = (-1, [], "")
    for table in tables:
        for number, row in list(table.rows.items())[:50]:
            places: dict[str, int] = {}
            for place, cell in enumerate(row):
                places.setdefault(folded(cell), place)
            columns = {
                key: found[0]
                for key, names in wanted.items()
                if (found := [places[folded(name)] for name in names if folded(name) in places])
            }
            header = [label(cell) for cell in row]
            if not (missing := [key for key in required if key not in columns]):
                return _under(table, number, header, columns)
            merit = 1000 * len(columns) + sum(not is_number(cell) and cell != "" for cell in row)
            nearest = max(nearest, (merit, header, missing[0]), key=lambda each: each[0])
    names, header = wanted[nearest[2]], list(filter(None, nearest[1]))
    if len(names) == 1:
        raise unknown("column", names[0], header)
    raise InputError(f"no column is named {' or '.join(map(shown, names))}. The columns are: {listed(header)}.")


def _data_rows(table: Cells, header: int) -> dict[int, list[Cell]]:
    """The rows under a header, without a row of units at their head or of totals at their foot."""
    rows = [(number, row) for number, row in table.rows.items() if number > header]
    if len(rows) > 1 and not any(is_number(cell) or is_missing(cell) for cell in rows[0][1]):
        del rows[0]
    while rows and is_total(rows[-1][1]):
        del rows[-1]
    return dict(rows)


def is_total(row: list[Cell]) -> bool:
    return any(folded(cell) in ("total", "sum", "mean", "average") for cell in row if isinstance(cell, str))


def _under(table: Cells, number: int, header: list[str], columns: dict[str, int]) -> Records:
    for place in columns.values():
        if [name.casefold() for name in header].count(header[place].casefold()) > 1:
            raise InputError(f"two columns are named {shown(header[place])}. Rename one.")
    if not (rows := _data_rows(table, number)):
        raise InputError("there are no rows under the header.")
    last = max(place for place, name in enumerate(header) if name)
    for later, row in rows.items():
        if any(is_number(cell) for cell in row[last + 1 :]):
            raise InputError(f"row {later} has more values than the header has names. Quote numbers that hold commas.")
    return Records(header, columns, rows, table.notation)


def read_column(path: Path, column: str | None, decimal: str | None) -> list[float]:
    """The amounts under a heading, or in the one column of numbers that is not years, without the gaps."""
    with in_file(path):
        tables = read_tables(path, None, decimal)
        records = find_records(tables, {"values": (column,)}, ["values"]) if column else _only_column(tables[0])
        return [value for value in records.numbers("values", least=0) if not math.isnan(value)]


def _only_column(table: Cells) -> Records:
    first = next((number for number, row in table.rows.items() if any(map(is_number, row))), None)
    if first is None:
        raise InputError("it holds no numbers.")
    above = [row for number, row in table.rows.items() if number < first] or [[""] * len(table.rows[first])]
    header = [label(cell) or str(place) for place, cell in enumerate(above[-1], 1)]
    rows = _data_rows(table, first - 1)
    places = [place for place in range(len(header)) if any(is_number(row[place]) for row in rows.values())]
    if len(places := [place for place in places if folded(header[place]) not in ("year", "yr", "date")]) != 1:
        raise InputError(f"say which `column` to read. The columns are: {listed(header)}.")
    return Records(header, {"values": places[0]}, rows, table.notation)
