"""Touchstone 1 and 2: one trace. A scan is a folder of them."""

import io
import math
import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db, phasor
from rangectl.core.errors import InputError
from rangectl.core.gate import Gate
from rangectl.core.reflection import Reflection
from rangectl.core.scan import Scan
from rangectl.core.units import FREQUENCY
from rangectl.files.assemble import assemble
from rangectl.files.output import inert, write_text
from rangectl.files.source import Source, split_numbers, starts_a_row
from rangectl.files.understanding import understood

NAME = "Touchstone"
SUFFIX = re.compile(r"\.(?:[syzgh](\d+)p|ts)", re.IGNORECASE)

_OPTIONS = {  # each with what the standard takes it to be if it is left out
    "ghz": "[kmg]?hz",
    "s": "[syzgh]",
    "ma": "ri|ma|db",
    "50": r"\d++\.?\d*+(?:e[+-]?\d+)?",
}
_MOST_PORTS = 100
_NOISE_NUMBERS = 5
_NO_LEVEL_DB = -1000.0
_KEYWORDS = (
    "version",
    "number of ports",
    "two-port data order",
    "reference",
    "matrix format",
    "mixed-mode order",
)

Row = tuple[int, list[float]]  # a frequency's first line, and all its numbers


def recognises(source: Source) -> bool:
    lines = [text for line in source.head.split("\n") if (text := line.partition("!")[0].strip())]
    if not lines or lines[0].lower().startswith("[version]"):
        return bool(lines)
    if SUFFIX.fullmatch(source.path.suffix):
        return bool(starts_a_row(lines[0])) or any(map(_options, lines[:50]))
    first = lines[0].lower()
    return _options(first) is not None and "hz" in first and bool(re.search("ri|ma|db", first))


def _options(line: str) -> str | None:
    """An option line, whose words may come in any order, in the order that the parser needs."""
    words = [word for word in line[1:].lower().replace(",", " ").split() if word != "r"]
    known = "|".join([*_OPTIONS.values(), "ohms?"])
    if not line.startswith("#") or not all(re.fullmatch(known, word) for word in words):
        return None
    found = (
        next((word for word in words if re.fullmatch(pattern, word)), usual)
        for usual, pattern in _OPTIONS.items()
    )
    return "# {} {} {} r {}".format(*found)


def read(source: Source) -> Scan:
    freq_hz, matrices, guesses = _network(source)
    ports = range(matrices.shape[1])
    offered = {f"S{i + 1}{j + 1}": matrices[:, i, j] for j in ports for i in ports}
    # An analyzer of one path leaves the other's columns at zero, or at its lowest level.
    filled = (n for n in ("S21", "S12") if n in offered and np.abs(offered[n]).max() > 1e-9)
    name, told = source.options.choose({n: n for n in offered}, next(filled, "S11"))
    is_reflection = name in {f"S{i + 1}{i + 1}" for i in ports}
    keep = freq_hz > 0  # a solver may add a point at DC
    scan = assemble(source, np.zeros((keep.sum(), 2)), freq_hz[keep], offered[name][keep])
    scan = replace(scan, gate=Gate(on=not is_reflection))  # a reflection has no direct path
    if is_reflection:
        scan = replace(scan, reflection=Reflection(freq_hz=scan.freq_hz, reading=scan.response[0]))
    is_obvious = len(ports) <= 2 and not is_reflection
    return understood(scan, guesses + ([] if is_obvious else told), columns=name)


def _network(source: Source) -> tuple[Floats, Complexes, list[str]]:
    """Frequencies, S-parameters as (frequencies, ports, ports), and guesses."""
    options, keywords, rows = _parts(source)
    guesses = []
    if options is None:
        options = f"# {source.options.freq_unit or 'GHz'} S MA R 50"
        if rows[0][1][0] > 1e5 and source.options.freq_unit is None:
            options = options.replace("GHz", "Hz")
        guesses = [f"There is no option line, so it was taken as {options!r}."]
    ports, rows = _version_2(source, keywords, rows) if keywords else _version_1(source, rows)
    rows.sort(key=lambda row: row[1][0])  # scikit-rf takes a fall in frequency for noise data
    table = np.array([numbers for _, numbers in rows])
    if " db " in options:
        table[np.isneginf(table)] = _NO_LEVEL_DB
    if not np.isfinite(table).all():
        raise source.error(
            rows[np.argmin(np.isfinite(table).all(axis=1))][0], "a number is not finite"
        )
    _, unit, parameter, form, *_ = options.lower().split()
    if keywords or parameter != "s":
        return *_converted(source, options, keywords, ports, table), guesses
    first, second = table[:, 1::2], table[:, 2::2]
    magnitude = from_db(first) if form == "db" else first
    values = first + 1j * second if form == "ri" else phasor(magnitude, second)
    matrices = values.reshape(-1, ports, ports)
    freq_hz = np.round(table[:, 0] * FREQUENCY.parse(f"1 {unit}"), 3)
    return freq_hz, matrices.mT if ports == 2 else matrices, guesses  # only two ports go by column


def _converted(
    source: Source, options: str, keywords: dict[str, str], ports: int, table: Floats
) -> tuple[Floats, Complexes]:
    """Other parameters than S, and the matrices of version 2, by scikit-rf."""
    # Only the parser: skrf.Network(path) would try to unpickle the file.
    from skrf.io.touchstone import Touchstone

    header = [f"[{key}] {value}" for key, value in keywords.items() if key in _KEYWORDS]
    body = (" ".join(map(repr, row)) for row in table.tolist())
    text = io.StringIO("\n".join([*header[:1], options, *header[1:], *body, ""]))
    text.name = f"data.s{ports}p"
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = Touchstone(text)
            return np.round(np.asarray(parsed.f, dtype=float), 3), np.asarray(parsed.s)
    except Exception as error:  # the parser raises whatever it runs into
        raise source.error(None, f"it is not valid Touchstone ({error})") from error


def _parts(source: Source) -> tuple[str | None, dict[str, str], list[Row]]:
    """The option line, the keywords of version 2, and the numbers on each line of network data."""
    options, keyword = None, ""
    keywords: dict[str, str] = {}
    rows: list[Row] = []
    for index, whole in enumerate(source.lines):
        line = whole.partition("!")[0].strip()
        if line.startswith("[") and (match := re.match(r"\[([^\]]*)\](.*)", line)):
            keyword = " ".join(match[1].lower().split())
            keywords[keyword] = match[2].strip()
        elif line.startswith("#"):
            options = options or _options(line)
        elif keyword == "reference":  # its values may run on
            keywords[keyword] += f" {line}"
        elif line and keyword not in ("noise data", "end", "begin information"):
            if numbers := split_numbers(line):
                rows.append((index, numbers))
            elif rows and (starts_a_row(line) or index < source.last_line):
                source.numbers(index, max(len(rows[-1][1]), 2))  # says what is wrong with it
    if not rows:
        raise source.ends_early("its first row")
    return options, keywords, rows


def _version_1(source: Source, lines: list[Row]) -> tuple[int, list[Row]]:
    """The number of ports, from the rows themselves; and a row for each frequency.

    Only a frequency's first line has an odd count of numbers, however it is wrapped.
    """
    rows: list[Row] = []
    for index, numbers in lines:
        if len(numbers) % 2 or not rows:
            rows.append((index, numbers))
        else:
            rows[-1][1].extend(numbers)
    width = len(rows[0][1])
    if width == _NOISE_NUMBERS and source.path.suffix.lower() == ".s2p":  # S11 and S21 alone
        rows, width = [(index, numbers + [0.0] * 4) for index, numbers in rows], 9
    ports = math.isqrt(width // 2)
    for number, (index, numbers) in enumerate(rows):
        if len(numbers) == 1 + 2 * ports**2 and ports:
            continue
        # A two-port may end with noise parameters, whose frequencies start again.
        if ports == 2 and len(numbers) == _NOISE_NUMBERS and numbers[0] <= rows[number - 1][1][0]:
            return ports, rows[:number]
        if number and number == len(rows) - 1 and len(numbers) < width:
            raise source.ends_early("its last frequency is complete")
        raise source.error(
            index, f"it has {len(numbers)} numbers, not {1 + 2 * max(ports, 1) ** 2}"
        )
    return ports, rows


def _version_2(source: Source, keywords: dict[str, str], lines: list[Row]) -> tuple[int, list[Row]]:
    ports, promised = (
        (split_numbers(keywords.get(f"number of {what}", ""), 1) or [0])[0]
        for what in ("ports", "frequencies")
    )
    if ports not in range(1, _MOST_PORTS + 1):
        raise source.error(None, f"its [Number of Ports] is not from 1 to {_MOST_PORTS}")
    is_full = keywords.get("matrix format", "full").lower() == "full"
    width = int(1 + (2 * ports**2 if is_full else ports * (ports + 1)))
    numbers = [number for _, row in lines for number in row]
    places = [index for index, row in lines for _ in row]
    if len(numbers) % width or len(numbers) < promised * width:
        if "end" not in keywords:
            raise source.ends_early("all its frequencies")
        raise source.error(lines[-1][0], "its numbers do not match its ports and frequencies")
    starts = range(0, len(numbers), width)
    return int(ports), [(places[start], numbers[start : start + width]) for start in starts]


def write_network(
    path: Path, freq_hz: Floats, matrices: Complexes, comment: str, ohms: float = 50
) -> None:
    """A one-port or two-port, from (frequencies, ports, ports)."""
    columns = matrices.transpose(0, 2, 1).reshape(len(freq_hz), -1)
    rows = (
        " ".join([f"{f:.12g}", *(f"{v.real:.10e} {v.imag:.10e}" for v in row)])
        for f, row in zip(freq_hz.tolist(), columns.tolist(), strict=True)
    )
    write_text(path, "\n".join([f"! {inert(comment)}", f"# Hz S RI R {ohms:g}", *rows, ""]))


def write(scan: Scan, path: Path, chosen: dict[str, str | None]) -> list[str]:
    """One file for each angle, beside `path`. In a two-port, the reading is S21 and S12."""
    if np.isnan(scan.freq_hz[0]) or np.isnan(scan.response).any():
        raise InputError(
            f"Touchstone needs every reading and its frequency, and {scan.name} lacks some.",
            "Choose or give one frequency with --freq, or export CSV.",
        )
    ports = np.array([[1]] if path.suffix.lower() == ".s1p" else [[0, 1], [1, 0]])
    directions = scan.directions
    labels = ("theta", "phi") if directions.is_spherical else ("az", "el")
    angles_deg = np.column_stack(list(directions.own_deg().values()))
    for angles, sweep in zip(angles_deg, scan.response, strict=True):
        numbers = (np.format_float_positional(round(a, 6) + 0.0, trim="-") for a in angles)
        place = "_".join(map("".join, zip(labels, numbers, strict=True)))
        target = path if len(scan) == 1 else path.with_stem(f"{path.stem}_{place}")
        write_network(target, scan.freq_hz, sweep[:, None, None] * ports, f"{scan.name} {place}")
    told = (
        [] if len(scan) == 1 else [f"Touchstone holds one angle a file, so there are {len(scan)}."]
    )
    return told + ([] if scan.has_phase else ["There is no phase, so it is written as zero."])
