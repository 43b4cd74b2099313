"""A mask laid over a cut, from a production test's file or from a design that has one."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from rangectl.analysis.acceptance import Acceptance, failures
from rangectl.analysis.metrics import cut_metrics
from rangectl.core.arrays import Floats
from rangectl.core.errors import InputError
from rangectl.core.pattern import Pattern
from rangectl.files.toml import read_toml

if TYPE_CHECKING:
    from rangectl.models.mask import Region

_STEP_DEG = 0.5  # at which a limit is drawn


@dataclass(frozen=True, eq=False)
class Judged:
    lines: list[tuple[Floats, Floats]]  # each limit's angles, and its levels in the cut's unit
    failures: list[str]


Judge = Callable[[Pattern], Judged]


def read_mask(path: Path) -> Judge:
    table = read_toml(path)
    if "widths_mm" not in table:
        return partial(_by_acceptance, Acceptance.parse(table, str(path)))
    from rangectl.jobs.designing import read_design

    if not (regions := getattr(read_design(path), "mask", None)):
        raise InputError(f"{path.name} has no mask.", "Give a design that has one, or a mask file.")
    return partial(_by_design, regions)


def _across(from_deg: float, to_deg: float) -> Floats:
    to_deg = min(to_deg, from_deg + 360)
    return np.linspace(from_deg, to_deg, int((to_deg - from_deg) / _STEP_DEG) + 2)


def _by_acceptance(acceptance: Acceptance, pattern: Pattern) -> Judged:
    found = cut_metrics(pattern)
    zero_db = found.peak_db if acceptance.levels == "relative" else 0.0
    lines = []
    for region in acceptance.mask:
        angle_deg = _across(region.from_deg, region.to_deg)
        limits_db = [limit for limit in (region.min_db, region.max_db) if limit is not None]
        lines += [(angle_deg, np.full(len(angle_deg), zero_db + limit)) for limit in limits_db]
    return Judged(lines, failures(acceptance, pattern, found))


def _by_design(regions: "list[Region]", pattern: Pattern) -> Judged:
    from rangectl.synthesis.compare import against_mask

    if len(pattern.angle_deg) < 2:
        raise InputError("One point cannot be held to a mask.", "Choose a longer cut.")
    found, judged = against_mask(pattern, regions)
    zero_db = np.nanmax(pattern.level_at(judged.angle_deg))
    lines = []
    for region in regions:
        angle_deg = _across(region.from_deg, region.to_deg)
        limits_db = region.limits_db(angle_deg)
        lines += [(angle_deg, zero_db + limit) for limit in limits_db if np.isfinite(limit).all()]
    uncovered = [text for text in judged.warnings if text not in pattern.warnings]
    return Judged(lines, [*found.missed, *uncovered])
