"""Reading any text that holds a table."""

from dataclasses import replace

from rangectl.core.reading import ReadOptions
from rangectl.core.scan import Scan
from rangectl.files.formats.csv_export import COLUMNS, SIGNATURE, commented_parameters
from rangectl.files.parameters import with_parameters
from rangectl.files.source import Source
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.lab_table import table_scan
from rangectl.files.tables.layout import main_table
from rangectl.files.tables.programs import recognise
from rangectl.files.tables.weighing import Inquiry, with_tried_candidates
from rangectl.files.understanding import understanding, understood


def read_table(source: Source) -> Scan:
    def read(options: ReadOptions) -> Scan:
        inquiry = Inquiry(source, options)
        program, cells = recognise(main_table(inquiry))
        if (stored := commented_parameters(cells.titles)) is not None:
            return _exported(source, cells, options, stored)
        scan = program.finished(table_scan(source, cells, options))
        return understood(scan, inquiry.guesses, format=program.name)

    return with_tried_candidates(read, source.options, len(source.text))


def _exported(source: Source, cells: Cells, options: ReadOptions, stored: dict[str, str]) -> Scan:
    """rangectl's own CSV. Nothing in it need be guessed, but earlier guesses still count."""
    if options.columns is None and cells.header == COLUMNS.split(","):
        options = replace(options, columns="azimuth,elevation,frequency,level,phase")
    scan = table_scan(source, replace(cells, titles=[]), options)
    facts = understanding(scan) | {"format": SIGNATURE, "unit": stored.get("unit", "")}
    facts.pop("guesses", None)
    return understood(with_parameters(scan, stored), (), **facts)
