"""FEKO far fields (.ffe)."""

import re
from collections import defaultdict

import numpy as np

from rangectl.core.arrays import Floats
from rangectl.core.scan import Scan
from rangectl.files.assemble import complex_pairs, scaled_to, solver_field
from rangectl.files.source import Source

_FIELDS = ("theta", "phi", "re(etheta)", "im(etheta)", "re(ephi)", "im(ephi)")


def recognises(source: Source) -> bool:
    return (
        re.search(r"^##\s*File Type:\s*Far", source.head, re.IGNORECASE | re.MULTILINE) is not None
    )


def read(source: Source) -> Scan:
    requests: dict[str, list[Floats]] = defaultdict(list)
    units = {}
    keys: dict[str, str] = {}
    names: list[str] = []
    index = 0
    while index < len(source.lines):
        line = source.lines[index].strip()
        if line.startswith("#") and '"' in line and ":" not in line:
            found = [name.lower().rstrip("'") for name in re.findall(r'"([^"]*)"', line)]
            names = found if "theta" in found or not names else names
        elif line.startswith("#"):
            key, _, value = line.lstrip("#").partition(":")
            keys[key.strip().lower()] = value.strip()
        elif line and not line.startswith("**"):
            name = " ".join(filter(None, map(keys.get, ("configuration name", "request name"))))
            table, index, units[name] = _block(source, index, keys, names)
            requests[name].append(table)
            continue
        index += 1
    if not requests:
        raise source.ends_early("its first row")
    name, warnings = source.options.choose({name: name for name in requests})
    table = np.concatenate(requests[name])
    fields = complex_pairs(table[:, 2:6])
    if units[name] == "dBi":
        fields = scaled_to(fields, table[:, 7])
    return solver_field(source, table[:, :2], table[:, 6], fields, units[name]).warned(*warnings)


def _block(
    source: Source, index: int, keys: dict[str, str], names: list[str]
) -> tuple[Floats, int, str]:
    """Columns: θ, φ, the four parts of the field, frequency and the total in dBi."""
    if not set(_FIELDS) <= set(names):
        raise source.error(
            index, "its columns are not Eθ and Eφ against θ and φ", "Export a spherical far field."
        )
    wanted = ("no. of theta samples", "no. of phi samples", "frequency")
    thetas, phis, freq_hz = (source.numbers(index, 1, keys.get(key, key))[0] for key in wanted)
    table, index = source.block(index, source.count(index, thetas * phis), len(names))
    total = next((i for i, n in enumerate(names) if re.match(r"(.*gain|dir.*)\(total", n)), None)
    columns = [*table[:, [names.index(name) for name in _FIELDS]].T, np.full(len(table), freq_hz)]
    return np.stack([*columns, table[:, total or 0]], axis=1), index, "dBi" if total else "dBV"
