"""Excel workbooks. A sheet is read as any other table; formulas give their stored values."""

import warnings
import zipfile
from typing import Any

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.source import Source
from rangectl.files.tables.cells import split_cells
from rangectl.files.tables.lab_table import table_scan
from rangectl.files.text import LARGEST_FILE_BYTES


def recognises(source: Source) -> bool:
    return source.magic.startswith(b"PK\x03\x04")


def read(source: Source) -> Scan:
    sheets = _sheets(source)
    wanted = source.options.sheet
    if wanted is not None and wanted not in sheets:
        raise source.error(None, f"it has no sheet {wanted!r}", f"Choose from {', '.join(sheets)}.")
    failures = []
    for name in sorted(sheets, key=lambda name: -len(sheets[name])) if wanted is None else [wanted]:
        sheet = Source(source.path, source.options)
        sheet.use_text(sheets[name])
        try:
            scan = table_scan(sheet, split_cells(sheet))
        except InputError as error:
            failures.append(error)
            continue
        told = f"Reading the sheet {name}. --sheet takes any of {', '.join(sheets)}."
        return scan.warned(told) if wanted is None and len(sheets) > 1 else scan
    raise failures[0] if failures else source.error(None, "it is empty")


def _sheets(source: Source) -> dict[str, str]:
    """Each sheet that is not empty, as tab-separated text."""
    import openpyxl

    try:
        with zipfile.ZipFile(source.path) as archive:
            if sum(item.file_size for item in archive.infolist()) > LARGEST_FILE_BYTES:
                raise ValueError(f"it unpacks to over {LARGEST_FILE_BYTES / 1e6:g} MB")
        with warnings.catch_warnings(), source.path.open("rb") as file:
            warnings.simplefilter("ignore")
            book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            sheets = {sheet.title: _text(sheet) for sheet in book.worksheets}
    except Exception as error:  # the parser raises whatever it runs into
        raise source.error(None, f"it cannot be read as a workbook ({error})") from error
    return {name: text for name, text in sheets.items() if text.strip()}


def _text(sheet: Any) -> str:
    sheet.reset_dimensions()  # some writers state them wrongly
    return "\n".join(
        "\t".join("" if cell is None else " ".join(str(cell).split()) for cell in row)
        for row in sheet.iter_rows(values_only=True)
    )
