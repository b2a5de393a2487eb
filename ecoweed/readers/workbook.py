"""The cells of an xlsx workbook."""

from __future__ import annotations

import io
import warnings
import zipfile
from typing import Any

from ecoweed import limits
from ecoweed.errors import InputError, shown, unknown
from ecoweed.readers.numbers import Cell


def read_sheets(content: bytes, only: str | None = None) -> dict[str, list[list[Cell]]]:
    """Each visible sheet's rows, or those of the one that is named."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > limits.TABLE_BYTES:
                raise InputError(f"unpacked, the workbook is over the limit of {limits.TABLE_BYTES / 1e6:,.0f} MB.")
        with warnings.catch_warnings():
            # openpyxl warns of styles and extensions that it drops, which hold no data.
            warnings.simplefilter("ignore", UserWarning)
            return _sheets(content, only)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # A damaged workbook raises almost anything, from any of several libraries.
        raise InputError(f"this is not an xlsx workbook that can be read ({error}). Save it as xlsx or CSV.") from None


def _sheets(content: bytes, only: str | None) -> dict[str, list[list[Cell]]]:
    from openpyxl import load_workbook

    saved, typed = (load_workbook(io.BytesIO(content), read_only=True, data_only=each) for each in (True, False))
    names = [sheet.title for sheet in saved.worksheets if sheet.sheet_state == "visible"]
    if only is not None and not (names := [name for name in saved.sheetnames if name.casefold() == only.casefold()]):
        raise unknown("sheet", only, saved.sheetnames, "sheet")
    return {name: _rows(saved[name], typed[name]) for name in names}


def _rows(saved: Any, typed: Any) -> list[list[Cell]]:
    # Some programs record the wrong extent for a sheet.
    saved.reset_dimensions()
    typed.reset_dimensions()
    rows, cells = [], 0
    for values, entries in zip(saved.iter_rows(), typed.iter_rows(), strict=True):
        if (cells := cells + len(values) + 1) > limits.TABLE_CELLS:
            raise InputError(f"the sheet {shown(saved.title)} is over the limit of {limits.TABLE_CELLS:,} cells.")
        rows.append([_cell(value, entry) for value, entry in zip(values, entries, strict=True)])
    return rows


def _cell(saved: Any, typed: Any) -> Cell:
    if saved.value is None:
        # A formula that was never worked out must not pass for a blank, which a matrix reads as 0.
        unworked = typed.data_type == "f" and saved.data_type != "str"
        return f"{typed.value} (a formula with no saved result: open the workbook and save it)" if unworked else ""
    return float(saved.value) if type(saved.value) in (int, float) else str(saved.value)
