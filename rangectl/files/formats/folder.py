"""A folder with one trace for each angle."""

import itertools
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from rangectl.core.errors import InputError
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.formats.file_names import angles_in_names
from rangectl.files.formats.touchstone import SUFFIX
from rangectl.files.source import Source
from rangectl.files.understanding import understanding, understood

_OTHER_TRACES = (".csv", ".cti", ".cit", ".citi", ".txt", ".dat")


def read_folder(source: Source, read_file: Callable[[Source], Scan]) -> Scan:
    folder = source.path
    named = angles_in_names(folder, _trace_files(source), source.options)
    order = np.lexsort(named.angles_deg.T)
    paths, angles_deg = [named.paths[n] for n in order], named.angles_deg[order]
    for one, other in itertools.pairwise(range(len(paths))):
        if (angles_deg[one] == angles_deg[other]).all():
            raise InputError(
                f"{paths[one].name} and {paths[other].name} name the same angle.",
                "Keep each antenna and polarisation in a folder of its own, or pick out one's "
                'files with a pattern such as --names "h_az{azimuth}".',
            )
    options = replace(source.options, angles=None, names=None)
    traces: list[Scan] = []
    for path in paths:
        traces.append(read_file(Source(path, options)))
        _require_alike(path, traces[-1], paths[0], traces[0])
    first = traces[0]
    scan = assemble(
        source,
        np.repeat(angles_deg, len(first.freq_hz), axis=0),
        np.tile(first.freq_hz, len(paths)),
        np.concatenate([trace.response[0] for trace in traces]),
        spherical=named.spherical,
        has_phase=all(trace.has_phase for trace in traces),
        unit=first.unit,
    )
    told = list(dict.fromkeys(text for trace in traces for text in trace.warnings))[:5]
    return understood(
        replace(scan, name=folder.resolve().name),
        [*named.guesses, *told],
        format=f"a folder of {len(paths)} {paths[0].suffix} files",
        angles=named.rule,
        columns=understanding(first).get("columns", ""),
    )


def _trace_files(source: Source) -> list[Path]:
    """The files with the commonest suffix; Touchstone, if there are any."""
    try:
        paths = sorted(p for p in source.path.iterdir() if p.is_file() and p.name[0] != ".")
    except OSError as error:
        raise source.error(
            None, f"it cannot be listed ({error.strerror})", "Check its permissions."
        ) from error
    paths = [p for p in paths if SUFFIX.fullmatch(p.suffix)] or [
        p for p in paths if p.suffix.lower() in _OTHER_TRACES
    ]
    if not paths:
        raise InputError(
            f"{source.path} holds no Touchstone files, nor other traces.",
            "Give a file, or a folder of files named by angle, such as dut_az-12.5.s2p.",
        )
    counts = Counter(path.suffix.lower() for path in paths)
    suffix = max(counts, key=lambda suffix: (counts[suffix], suffix == ".s2p"))
    return [path for path in paths if path.suffix.lower() == suffix]


def _require_alike(path: Path, trace: Scan, first_path: Path, first: Scan) -> None:
    if len(trace) > 1:
        raise InputError(
            f"{path} holds a pattern of its own, not the trace at one angle.",
            "Give that file in place of the folder.",
        )
    own_hz, freq_hz = trace.freq_hz, first.freq_hz
    if len(own_hz) != len(freq_hz) or not np.allclose(own_hz, freq_hz, 1e-7, equal_nan=True):
        raise InputError(
            f"{path} and {first_path.name} have different frequencies "
            f"({len(own_hz)} and {len(freq_hz)} of them).",
            "One may be cut short. Measure it again, or move it out of the folder.",
        )
    if understanding(trace).get("columns") != understanding(first).get("columns"):
        raise InputError(
            f"{path} and {first_path.name} hold different quantities.",
            "Choose one with --column, or move the odd file out of the folder.",
        )
