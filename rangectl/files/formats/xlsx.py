"""Excel workbooks, .xlsx and .xls. A sheet is read as any other table, with its rows as lines.

Formulas give their stored values.
"""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.formats import atoll
from rangectl.files.source import Source
from rangectl.files.tables.reader import read_table
from rangectl.files.text import LARGEST_FILE_BYTES, read_bytes
from rangectl.files.understanding import understood

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
# What a workbook may claim for its size. Real sheets pack up to about 20 times.
_MOST_PACKED, _FREE_BYTES = 60, 4_000_000
_FREE_CELLS = 2_000_000  # each row, cell and character of text counts one, even if it is empty
_LONGEST_CELL = 32_767  # as in Excel
_AGAIN = "Open it in a spreadsheet program, and save the table as .xlsx or .csv."

Sheets = Iterator[tuple[str, Iterable[Sequence[object]]]]


def recognises(source: Source) -> bool:
    return source.magic.startswith((_ZIP, _OLE))


def read(source: Source) -> Scan:
    sheets = _texts(source)
    wanted = source.options.sheet
    if wanted is not None and wanted not in sheets:
        raise source.error(None, f"it has no sheet {wanted!r}", f"Choose from {', '.join(sheets)}.")
    failures = []
    for name in sorted(sheets, key=lambda name: -len(sheets[name])) if wanted is None else [wanted]:
        # Any candidates that are offered must name the sheet that they are of.
        sheet = Source(
            source.path, replace(source.options, sheet=name if len(sheets) > 1 else wanted)
        )
        sheet.use_text(sheets[name])
        try:
            scan = understood(_read_sheet(sheet), sheet=name)
        except InputError as error:
            failures.append(error)
            continue
        told = f"Reading the sheet {name}. --sheet takes any of {', '.join(sheets)}."
        return scan.warned(told) if wanted is None and len(sheets) > 1 else scan
    raise failures[0] if failures else source.error(None, "it is empty", "Check the name.")


def _read_sheet(sheet: Source) -> Scan:
    if atoll.recognises(sheet):
        return understood(atoll.read(sheet), format=atoll.NAME)
    return read_table(sheet)


def _texts(source: Source) -> dict[str, str]:
    """Each sheet that is not empty, as tab-separated text."""
    data, old = read_bytes(source.path), source.magic.startswith(_OLE)
    room, texts = _FREE_CELLS + _MOST_PACKED * len(data), {}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            for name, rows in _xls_sheets(data) if old else _xlsx_sheets(data):
                lines, width = [], 0
                for row in rows:
                    # A row that ends early is not cut short, as a line of text would be.
                    width = max(width, len(row)) if row else width
                    room -= 1 + (
                        width + sum(len(c) for c in row if isinstance(c, str)) if row else 0
                    )
                    if room < 0:
                        raise ValueError("it claims far more rows and columns than it fills")
                    cells = [*map(_text, row), *[""] * (width - len(row))] if row else []
                    lines.append("\t".join(cells))
                texts[name] = "\n".join(lines)
    except Exception as error:  # the parsers raise whatever they run into
        kind, why = "an old Excel file" if old else "a workbook", str(error) or "it ends early"
        raise source.error(None, f"it cannot be read as {kind} ({why})", _AGAIN) from error
    return {name: text for name, text in texts.items() if text.strip()}


def _text(cell: object) -> str:
    return "" if cell is None else " ".join(str(cell)[:_LONGEST_CELL].replace('"', "").split())


def _xlsx_sheets(data: bytes) -> Sheets:
    import openpyxl

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if not any(name.startswith("xl/") for name in archive.namelist()):
            raise ValueError("it is a zip archive of something else, such as an .ods file")
        unpacked = sum(item.file_size for item in archive.infolist())
    if unpacked > min(_FREE_BYTES + _MOST_PACKED * len(data), LARGEST_FILE_BYTES):
        raise ValueError(f"its {len(data):,} bytes unpack to {unpacked:,}")
    book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some writers state them wrongly
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls_sheets(data: bytes) -> Sheets:
    import xlrd

    def cells(row: Sequence[xlrd.sheet.Cell]) -> list[object]:
        # An error's code, and a date, are stored as numbers too.
        plain = (xlrd.XL_CELL_NUMBER, xlrd.XL_CELL_TEXT)
        return [cell.value if cell.ctype in plain else None for cell in row]

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), on_demand=True, ragged_rows=True
    )
    for name in book.sheet_names():
        yield name, map(cells, book.sheet_by_name(name).get_rows())
        book.unload_sheet(name)
