"""FEKO far fields (.ffe)."""

import re
from collections.abc import Iterator

import numpy as np

from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs, scaled_to
from rangectl.files.formats.solvers import Block, solver_scan
from rangectl.files.source import Source
from rangectl.files.understanding import understood

NAME = "FEKO far field"

_FIELDS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")
_TITLES = ("configuration name", "request name", "characteristic mode index")


def recognises(source: Source) -> bool:
    return re.search(r"^## *File Type: *Far", source.head, re.I | re.MULTILINE) is not None


def read(source: Source) -> Scan:
    scan = solver_scan(source, _blocks(source))
    total = ", scaled to the total" if scan.unit == "dBi" else ""
    return understood(scan, columns=f"θ, φ, Eθ and Eφ{total}")


def _blocks(source: Source) -> Iterator[Block]:
    keys: dict[str, str] = {}
    names: list[str] = []
    index = 0
    while index <= source.last_line:
        line = source.lines[index].strip()
        if '"' in line and ":" not in line:
            found = [name.lower().rstrip("'") for name in re.findall(r'"([^"]*)"', line)]
            names = found if "theta" in found or not names else names  # units may follow
        elif line.startswith("#"):
            key, _, value = line.lstrip("#").partition(":")
            keys[key.strip().lower()] = value.strip()
        elif line and not line.startswith("**"):
            block, index = _block(source, index, keys, names)
            yield block
            continue
        index += 1


def _block(source: Source, index: int, keys: dict[str, str], names: list[str]) -> tuple[Block, int]:
    if not set(_FIELDS) <= set(names):
        raise source.error(
            index, "its columns are not Eθ and Eφ against θ and φ", "Export a spherical far field."
        )
    wanted = ("no. of theta samples", "no. of phi samples", "frequency")
    thetas, phis, freq_hz = (
        source.numbers(index, 1, keys[key])[0] if key in keys else np.nan for key in wanted
    )
    if np.isnan(thetas * phis):
        raise source.error(index, "no header above it gives the number of samples in θ and φ")
    table, end = source.block(index, source.count(index, thetas * phis), len(names), finite=2)
    columns = table[:, [names.index(name) for name in _FIELDS]]
    fields = complex_pairs(columns[:, 2:])
    total = next((i for i, n in enumerate(names) if re.match(r"(.*gain|dir.*)\(total", n)), None)
    if total is not None:
        fields = scaled_to(fields, table[:, total])
    name = " ".join(filter(None, map(keys.get, _TITLES)))
    return Block(columns[:, :2], fields, freq_hz, "dBV" if total is None else "dBi", name=name), end
