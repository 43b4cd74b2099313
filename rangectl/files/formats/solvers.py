"""What the solvers' formats share: blocks of a far field in θ and φ, joined into one scan."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from rangectl.core.arrays import Complexes, Floats, from_db
from rangectl.core.gate import Gate
from rangectl.core.scan import Scan
from rangectl.files.assemble import assemble
from rangectl.files.source import Source
from rangectl.files.understanding import understood

_ALIKE = 1e-3  # of the peak: a block that was printed twice differs only by rounding


@dataclass(frozen=True, eq=False)
class Block:
    theta_phi_deg: Floats  # (points, 2)
    fields: Complexes  # (2, points) for Eθ and Eφ, or (points,) for one quantity
    freq_hz: float = float("nan")
    unit: str = "dBi"
    has_phase: bool = True
    name: str = ""  # blocks of different names are different patterns

    @classmethod
    def of_levels(
        cls, theta_phi_deg: Floats, level_db: Floats, freq_hz: float, unit: str = "dBi"
    ) -> "Block":
        return cls(theta_phi_deg, from_db(level_db).astype(complex), freq_hz, unit, has_phase=False)


def solver_scan(source: Source, blocks: Iterable[Block]) -> Scan:
    """One pattern of those that the blocks make. It has no echoes, so is not gated unless asked."""
    patterns = _patterns(blocks)
    if not patterns:
        raise source.ends_early("its first row")
    chosen, told = source.options.choose(patterns)
    freq_hz = np.repeat([b.freq_hz for b in chosen], [len(b.theta_phi_deg) for b in chosen])
    scan = assemble(
        source,
        np.concatenate([block.theta_phi_deg for block in chosen]),
        freq_hz,
        np.concatenate([block.fields for block in chosen], axis=-1),
        spherical=True,
        has_phase=chosen[0].has_phase,
        unit=chosen[0].unit,
    )
    return understood(replace(scan, gate=Gate(on=False)), told, unit=scan.unit)


def _patterns(blocks: Iterable[Block]) -> dict[str, list[Block]]:
    """Directions that come round again with other values start the next set.

    They are another excitation, or a frequency that the file does not name.
    """
    sets: dict[tuple[object, ...], list[Block]] = defaultdict(list)
    earlier: dict[tuple[object, ...], list[Block]] = defaultdict(list)
    for block in blocks:
        kind = (block.name, block.unit, block.has_phase, block.fields.ndim, np.isnan(block.freq_hz))
        same = earlier[*kind, str(block.freq_hz), block.theta_phi_deg.tobytes()]
        # With no frequency to go by, only a cut's place says which set it is of.
        if same and block.freq_hz > 0 and _are_alike(block.fields, same[0].fields):
            continue  # the same request, made twice
        sets[*kind, len(same)].append(block)
        same.append(block)
    found = list(sets.values())
    names = [blocks[0].name for blocks in found]
    if all(names) and len(set(names)) == len(names):
        return dict(zip(names, found, strict=True))
    return {f"{blocks[0].name} set {n}".strip(): blocks for n, blocks in enumerate(found, 1)}


def _are_alike(fields: Complexes, other: Complexes) -> bool:
    return bool(np.abs(fields - other).max() <= _ALIKE * np.abs(other).max())


def require_whole_grid(source: Source, angles_deg: Floats) -> None:
    """A solver's grid is regular, so a last cut that is shorter than the rest was cut short."""
    slow = int(len(angles_deg) > 1 and angles_deg[0, 0] != angles_deg[1, 0])
    counts = np.unique(angles_deg[:, slow], return_counts=True)[1]
    # The second half of a polar cut leaves out both poles.
    if np.count_nonzero(angles_deg[:, slow] == angles_deg[-1, slow]) < counts.max() - 2:
        raise source.ends_early("its last cut does")


def grid_deg(theta_deg: Floats, phi_deg: Floats) -> Floats:
    """(points, 2), with φ varying fastest."""
    return np.stack(np.meshgrid(theta_deg, phi_deg, indexing="ij"), axis=-1).reshape(-1, 2)
