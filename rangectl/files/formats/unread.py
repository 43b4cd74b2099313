"""Files that people will try and rangectl does not read: what each is, and what to give instead."""

import re
from dataclasses import dataclass

from rangectl.core.errors import InputError
from rangectl.files.source import Source
from rangectl.files.text import is_text, read_bytes


@dataclass(frozen=True)
class _Kind:
    name: str
    cure: str
    suffixes: str = ""
    magic: bytes = b""  # a pattern for its first bytes
    text: str = ""  # a pattern for its text, near the top


_TABLE = "a table of angle and level"
_DIGITISE = f"Give the numbers behind it, as {_TABLE}; a plot digitiser can recover them."
_FROM_RANGE = "In the range's software, export the far field as text or .csv."
_FROM_FEKO = "In FEKO, export the far field as .ffe."

_KINDS = (
    _Kind(
        "a picture",
        _DIGITISE,
        ".svg .emf",
        magic=rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\0|MM\0\*|BM.{4}\0{4}|RIFF.{4}WEBP",
    ),
    _Kind("a PDF or PostScript document", _DIGITISE, magic=rb"%PDF-|%!PS"),
    _Kind("a document", "Paste its table into a spreadsheet.", ".docx .doc .pptx .ppt .odt"),
    _Kind(
        "an archive",
        "Unpack it, and give the file or the folder inside.",
        ".zip .tar",
        magic=rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd",
    ),
    _Kind(
        "a Git LFS pointer",
        "Fetch the file itself with git lfs pull.",
        magic=rb"version https://git-lfs",
    ),
    _Kind(
        "a web page",
        "Download the file itself, in its raw form.",
        text=r"(?i)\A\s*+<(?:!DOCTYPE html|html)",
    ),
    _Kind("XML", f"Export the pattern as MSI, or as {_TABLE}.", text=r"\A\s*+<\?xml"),
    _Kind("JSON", f"Export the pattern as MSI, or as {_TABLE}.", text=r'\A\s*+\[?\s*+\{\s*+"'),
    _Kind("a program", f"Run it, and save its result as {_TABLE}.", ".m .mlx .py .ipynb"),
    _Kind(
        "a Python pickle",
        "Opening one could run code. Save it with numpy.savez.",
        magic=rb"\x80[\x02-\x05]",
    ),
    _Kind("a Parquet or Arrow table", "Save it as .csv.", magic=rb"PAR1|ARROW1"),
    _Kind("a LabVIEW TDMS file", "Export it as .csv.", magic=rb"TDSm"),
    _Kind("a FITS file", f"Export a cut as {_TABLE}.", magic=rb"SIMPLE  ="),
    _Kind("an Origin project", "Export the worksheet as .csv.", magic=rb"CPYU?A "),
    _Kind("a MATLAB figure", "Save its lines' XData and YData in a .mat or .csv file.", ".fig"),
    _Kind(
        "in Octave's own format",
        "Save it with save -v7.",
        magic=rb"Octave-1-[LB]",
        text=r"^# name: \w+\n# type: ",
    ),
    _Kind("an MVG (Satimo) measurement", _FROM_RANGE, ".trx"),
    _Kind("an NSI measurement", _FROM_RANGE, ".nsi"),
    _Kind("an analyzer's saved state", "Save each trace as Touchstone.", ".sta .csa .zvx .znx"),
    _Kind(
        "an HFSS project",
        "In HFSS, export the far field as .ffd, or a report as .csv.",
        ".aedt .aedtz .hfss .a3dcomp",
    ),
    _Kind(
        "a CST project or result",
        "In CST, export the far field as ASCII, or as a source (.ffs).",
        ".cst .ffm .ffp",
    ),
    _Kind("a FEKO model or result", _FROM_FEKO, ".cfx .fek .bof .pfs"),
    _Kind("FEKO's listing", _FROM_FEKO, text=r"VALUES OF THE .{0,50}FAR FIELD|\bF E K O\b"),
    _Kind("a GRASP project", "Run it, and give the .cut or .grd that it writes.", ".tor .tci .gxp"),
    _Kind(
        "a NEC model",
        "Run it through NEC with an RP card, and give the output.",
        text=r"^G[WHA][ \t,]++\d.*+\n(?:.*+\n){0,3}?G[EWMS]\b",
    ),
    _Kind("an EZNEC model", "In EZNEC, save the far-field table (FF Tab) as text.", ".ez"),
    _Kind("an MMANA-GAL model", "In MMANA-GAL, save the table of angle and gain.", ".maa .mab"),
    _Kind("a Planet antenna archive", "Export the pattern as MSI.", ".pafx .paf .pap"),
    _Kind("a binary WinProp pattern", "In AMan, save it as .msi.", ".apb .ahb .avb"),
)


def refuse_binary(source: Source) -> None:
    """Before any reader is asked, since many of these are ZIP, OLE or MATLAB files inside."""
    is_binary = not is_text(read_bytes(source.path, first=4000))
    for kind in _KINDS:
        if kind.magic and re.match(kind.magic, source.magic, re.DOTALL):
            raise _refusal(source, kind)
        if is_binary and source.path.suffix.lower() in kind.suffixes.split():
            raise _refusal(source, kind)


def refuse_text(source: Source) -> None:
    """Before it is taken for a table, since any of these may hold rows of numbers."""
    if not source.text.strip():
        raise source.error(None, "it is empty", "Export or copy it again.")
    if source.options.columns or source.options.lines:
        return  # the user says that it is a table
    for kind in _KINDS:
        if source.path.suffix.lower() in kind.suffixes.split():
            raise _refusal(source, kind)
    for kind in _KINDS:
        if kind.text and re.search(kind.text, source.head, re.MULTILINE):
            raise _refusal(source, kind)


def _refusal(source: Source, kind: _Kind) -> InputError:
    return source.error(None, f"it is {kind.name}, which rangectl does not read", kind.cure)
