"""From an .xlsx workbook to lines of cells with tabs between them.

A spreadsheet keeps every cell that was ever formatted, and openpyxl builds each row out to its last one.
So those are cut from the sheets' XML first, which also shows their true size in a second.
"""

import io
import itertools
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from .. import checks

# openpyxl takes about half a minute for this many rows or cells, and a small workbook can unpack to any size.
MOST_ROWS = 500_000
_MOST_CELLS = 5_000_000
_MOST_BYTES = 300_000_000
# Whether a sheet holds a table shows in this many rows.
_PROBED_ROWS = 1000

_PREFIX = rb"(?:\w+:)?"
_EMPTY_CELLS = re.compile(rb"(?:<%bc\b[^<>]*(?:/>|></%bc>))+(</%brow>)?" % (_PREFIX, _PREFIX, _PREFIX))
_ROW_END = re.compile(rb"</(%b)row>" % _PREFIX)


def lines(path: Path) -> list[str]:
    """Give the first visible sheet that holds numbers."""
    import openpyxl

    try:
        trimmed, too_large = _trimmed(path)
        # It warns of styles and extensions that it does not know.
        with checks.filtered_warnings("ignore", module="openpyxl"):
            sheets = openpyxl.load_workbook(trimmed, read_only=True, data_only=True).worksheets
            filled = [sheet for sheet in sheets if _holds_numbers(sheet)]
            # A hidden sheet holds a template's workings, or data that the user has put away.
            filled = [sheet for sheet in filled if sheet.sheet_state == "visible"] or filled
            chosen = (filled or sheets)[0]
            is_too_large = chosen._worksheet_path in too_large
            rows = list(_rows(chosen))
    except Exception as error:  # The library raises many kinds.
        raise ValueError(
            f"it is an archive, but no readable .xlsx workbook ({error}); export a CSV"
        ) from error
    if is_too_large:
        raise ValueError(
            f"its sheet {chosen.title!r} is over the limit of {MOST_ROWS} rows or {_MOST_CELLS} cells; "
            "thin the sweep, or export a CSV"
        )
    if chosen.sheet_state != "visible":
        checks.warn(f"{path}: no visible sheet holds a table, so the hidden sheet {chosen.title!r} was read")
    if len(filled) > 1:
        others = ", ".join(repr(sheet.title) for sheet in filled[1:])
        checks.warn(f"{path}: only the sheet {chosen.title!r} was read, and not {others}")
    return rows


def _trimmed(path: Path) -> tuple[io.BytesIO, set[str]]:
    """Give a copy without empty cells at the edges, and the sheets of which it has only the first rows."""
    copy = io.BytesIO()
    too_large = set()
    with zipfile.ZipFile(path) as source, zipfile.ZipFile(copy, "w") as target:
        for name in source.namelist():
            with source.open(name) as member:
                xml = member.read(_MOST_BYTES)
            if re.search(rb"<%bsheetData\b" % _PREFIX, xml[: 1 << 20]):
                is_cut = len(xml) == _MOST_BYTES
                xml = _rows_up_to(xml, xml.rfind(b"</v>"), xml.rfind(b":v>"), xml.rfind(b"is>"))
                if b"/>" in xml or b'"></' in xml:
                    xml = _EMPTY_CELLS.sub(lambda run: run[1] or run[0], xml)
                if is_cut or xml.count(b"c></") > MOST_ROWS or xml.count(b"v></") > _MOST_CELLS:
                    too_large.add(name)
                    ends = itertools.islice(_ROW_END.finditer(xml), _PROBED_ROWS)
                    xml = _rows_up_to(xml, *(end.start() for end in ends))
            if copy.tell() + len(xml) >= _MOST_BYTES:
                raise ValueError(f"it unpacks to over {_MOST_BYTES // 10**6} MB")
            target.writestr(name, xml)
    return copy, too_large


def _rows_up_to(xml: bytes, *places: int) -> bytes:
    """End a sheet with the row that holds the last of those places, or else with its last whole row."""
    end = _ROW_END.search(xml, max([0, *places])) or _ROW_END.search(xml, max(xml.rfind(b"row>") - 16, 0))
    return xml if end is None else xml[: end.end()] + b"</%bsheetData></%bworksheet>" % (end[1], end[1])


def _rows(sheet: Any) -> Iterator[str]:
    sheet.reset_dimensions()  # Some writers state too few rows.
    return ("\t".join(map(_cell_text, row)) for row in sheet.iter_rows(values_only=True))


def _holds_numbers(sheet: Any) -> bool:
    rows = itertools.islice(filter(None, _rows(sheet)), _PROBED_ROWS)
    return sum(bool(re.search(r"\d\t+[-+.]?\d", row)) for row in rows) > 1


def _cell_text(value: object) -> str:
    return "" if value is None else " ".join(str(value).replace("\u2212", "-").split())
