"""Laying a measurement over a prediction, or over any other pattern."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

from rangectl.analysis.metrics import coarseness, cut_metrics
from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.models.mask import Compliance, Limits, Region, compliance

_COMPARED_DB = 20.0  # below the peak; deeper than this a difference in dB says little
_CLEARLY_BETTER = 0.6


@dataclass(frozen=True, kw_only=True, eq=False)
class Comparison:
    """Offsets and differences are the measurement's less the prediction's."""

    angle_offset_deg: float
    level_offset_db: float
    mirrored: bool  # the measurement's angles run the other way
    rms_error_db: float  # of the difference in dB, within 20 dB of the peak
    field_error_db: float  # the rms difference in field, against the peak
    peak_difference_db: float  # after the level offset
    beamwidth_difference_deg: float | None
    sidelobe_difference_db: float | None
    aligned: Pattern  # the measurement, moved onto the prediction
    predicted: Pattern
    residual_db: Floats  # at the angles of `aligned`; NaN where it is not compared
    warnings: tuple[str, ...]


class _Curve:
    """A pattern's magnitude between its samples. Power is smooth even through a null."""

    def __init__(self, pattern: Pattern) -> None:
        angle_deg, power = pattern.angle_deg, np.abs(pattern.field) ** 2
        self._first_deg, self._last_deg = angle_deg[0], angle_deg[-1]
        if pattern.is_full_circle:
            turn = angle_deg < angle_deg[0] + 360 - 1e-6
            self._last_deg = angle_deg[0] + 360
            angle_deg, power = (
                np.append(angle_deg[turn], self._last_deg),
                np.append(power[turn], power[0]),
            )
        self._spline = CubicSpline(
            angle_deg, power, bc_type="periodic" if pattern.is_full_circle else "not-a-knot"
        )
        self._floor = power.min() / 100

    def __call__(self, angle_deg: Floats) -> Floats:
        turned_deg = (angle_deg - self._first_deg + 1e-9) % 360 + self._first_deg - 1e-9
        magnitude = np.sqrt(np.maximum(self._spline(turned_deg), self._floor))
        return np.where(turned_deg <= self._last_deg + 1e-9, magnitude, np.nan)


def compare(measured: Pattern, predicted: Pattern) -> Comparison:
    """Find the angle offset, the level offset and whether the mounting was mirrored."""
    for pattern in (measured, predicted):
        if len(pattern.angle_deg) < 5:
            raise InputError(
                f"{pattern.name} has too few angles to compare.", "Give a cut of 5 or more."
            )
        if not pattern.field.any():
            raise InputError(f"{pattern.name} is zero all along its cut.", "Choose another cut.")
    curve, seen = _Curve(predicted), np.abs(measured.field)
    sense, offset_deg, overlap = _alignment(measured, curve)
    if not overlap:
        raise InputError("The two patterns share too few angles.", "Give cuts that overlap.")
    angle_deg = sense * (measured.angle_deg - offset_deg)
    model = curve(angle_deg)
    known = ~np.isnan(model)
    strong = known & (
        np.fmax(seen / seen[known].max(), model / np.nanmax(model)) >= 10 ** (-_COMPARED_DB / 20)
    )
    difference_db = to_db(seen) - to_db(model)
    level_db = float(np.average(difference_db[strong], weights=(seen * model)[strong]))
    gain, peak = 10 ** (level_db / 20), np.nanmax(model)
    floor = peak * 10 ** (-(_COMPARED_DB + 10) / 20)
    residual_db = np.where(
        strong, to_db(np.maximum(seen / gain, floor) / np.maximum(model, floor)), np.nan
    )
    middle_deg = predicted.angle_deg[[0, -1]].mean()
    moved_deg, order = np.unique(wrap_deg(angle_deg - middle_deg) + middle_deg, return_index=True)
    order, moved_deg = order[known[order]], moved_deg[known[order]]
    aligned = replace(
        measured, angle_deg=moved_deg, field=measured.field[order] / gain, unit=predicted.unit
    )
    ours, theirs = cut_metrics(aligned), cut_metrics(predicted)
    rms_db = float(np.sqrt(np.nanmean(residual_db**2)))
    warnings = [*measured.warnings, *predicted.warnings]
    warnings += coarseness(measured, ours.beamwidth_deg)
    warnings += coarseness(predicted, theirs.beamwidth_deg)
    if (
        measured.freq_hz
        and predicted.freq_hz
        and abs(measured.freq_hz / predicted.freq_hz - 1) > 0.005
    ):
        warnings.append("The two patterns are at different frequencies.")
    if rms_db > 5:
        warnings.append("The patterns are so unlike that the offsets mean little.")
    return Comparison(
        angle_offset_deg=float(wrap_deg(offset_deg)),
        level_offset_db=level_db,
        mirrored=sense < 0,
        rms_error_db=rms_db,
        field_error_db=float(to_db(np.sqrt(np.nanmean((seen / gain - model) ** 2)) / peak)),
        peak_difference_db=ours.peak_db - theirs.peak_db,
        beamwidth_difference_deg=_less(ours.beamwidth_deg, theirs.beamwidth_deg),
        sidelobe_difference_db=_less(ours.sidelobe_db, theirs.sidelobe_db),
        aligned=aligned,
        predicted=predicted,
        residual_db=residual_db[order],
        warnings=tuple(dict.fromkeys(warnings)),
    )


def against_mask(measured: Pattern, mask: Sequence[Region]) -> tuple[Compliance, Pattern]:
    """With no angle offset removed, since a squint is a real fault; and the cut that was judged.

    That cut is at the mask's own angles, as far as they were measured, with 0 dB at its maximum.
    """
    step_deg = 0.5 / np.ceil(0.5 / np.median(np.diff(measured.angle_deg)) - 1e-6)
    limits = Limits.sample(mask, max(step_deg, 0.1))
    magnitude = _Curve(measured)(limits.angle_deg)
    known = ~np.isnan(magnitude)
    limits = Limits(**{name: values[known] for name, values in vars(limits).items()})
    if not np.isfinite(limits.excess_db(0 * limits.angle_deg)).any():
        raise InputError(
            f"{measured.name} has no angles that the mask limits.", "Give a cut from −90° to 90°."
        )
    field = magnitude[known] / magnitude[known].max() + 0j
    cut = replace(measured, angle_deg=limits.angle_deg, field=field, unit="dB", has_phase=False)
    unjudged = [
        str(r)
        for r in mask
        if not limits.angle_deg[0] <= r.from_deg <= r.to_deg <= limits.angle_deg[-1]
    ]
    if unjudged:
        warning = f"The cut does not cover all of the mask from {', '.join(unjudged)}."
        cut = replace(cut, warnings=(*cut.warnings, warning))
    return compliance(mask, limits, cut.level_db), cut


def _less(one: float | None, other: float | None) -> float | None:
    return None if one is None or other is None else one - other


def _alignment(measured: Pattern, curve: _Curve) -> tuple[int, float, bool]:
    """Of fits that are about as good, the unmirrored one with the least offset is taken."""
    stride = len(measured.angle_deg) // 720 + 1
    angle_deg, seen = measured.angle_deg[::stride], np.abs(measured.field[::stride])
    seen = seen / seen.max()
    widest = np.nanmax(curve(np.arange(0, 360, 0.05)))

    def misfit(offset_deg: Floats, sense: int) -> Floats:
        """The share of the power that is unexplained. Leaving either beam out counts against it."""
        model = curve(sense * (angle_deg - offset_deg[..., None])) / widest
        known = ~np.isnan(model)
        model, shared = np.nan_to_num(model), seen * known
        energy = (model**2).sum(axis=-1) * (shared**2).sum(axis=-1)
        unexplained = 1 - (model * shared).sum(axis=-1) ** 2 / np.maximum(energy, 1e-300)
        lost = np.maximum(0.7 - model.max(axis=-1), 0) + np.maximum(0.7 - shared.max(axis=-1), 0)
        few = known.sum(axis=-1) < 5
        return np.asarray(
            unexplained * len(seen) / np.maximum(known.sum(axis=-1), 1) + lost + 9 * few
        )

    step_deg = min(max((cut_metrics(measured).beamwidth_deg or 90) / 8, 0.05), 1.0)
    trials_deg = np.arange(-180, 180, step_deg)
    fits = []
    for sense in (1, -1):
        coarse = misfit(trials_deg, sense) + 1e-12 * np.abs(trials_deg)
        dips = np.flatnonzero((coarse <= np.roll(coarse, 1)) & (coarse <= np.roll(coarse, -1)))
        for start_deg in trials_deg[dips[np.argsort(coarse[dips])[:4]]]:
            found = minimize_scalar(
                lambda deg, sense=sense: float(misfit(np.array(deg), sense)) + 1e-12 * abs(deg),
                bounds=(start_deg - step_deg, start_deg + step_deg),
                options={"xatol": 1e-5},
            )
            fits.append((max(float(found.fun), 1e-6), sense, float(found.x)))
    least = min(fit[0] for fit in fits)
    good = [fit for fit in fits if _CLEARLY_BETTER * fit[0] <= least]
    _, sense, offset_deg = min(good, key=lambda fit: (-fit[1], abs(fit[2])))
    return sense, offset_deg, least < 9
