"""Recovering each element's amplitude and phase from a measured complex pattern."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from rangectl.core.arrays import Complexes, Floats, phasor, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import Geometry
from rangectl.core.pattern import Pattern
from rangectl.models.array import ArrayDesign, drive
from rangectl.synthesis.observation import Observation, neighbour_correlation

_LEAST_ERROR = 0.01  # of a sound element, as a share of its excitation
_FAULT = 0.25  # some 2 dB or 15°
_FACTORS = np.append(0, np.outer([0.5, 1], np.exp(2j * np.pi * np.arange(12) / 12)))  # faults tried
_TRIED_DEG = np.arange(-4.0, 4.5)  # errors in the mounting's angle
_SUSPECTS = 3  # elements from which a fit is started, as the one at fault
_AS_GOOD_DB = 3.0  # fits with residuals this close are told apart by how odd they are
_SPARE_ANGLES = 5  # beyond one for each element, for the mounting and the gain
_LOOSE, _TIGHT = 0.3, 0.03  # leeway of each element: from the design, and from a guessed fault
_LEAST_SCALE = 0.2  # of the largest: a weak element's error is judged against this, not itself
_FIRST_NOISE, _LEAST_NOISE = 0.05, 1e-4  # against the peak; the floor is for noiseless data
_REWEIGHTINGS = 8
_COVERAGE = 1.73  # √(−ln 0.05): the radius that holds 95% of a complex normal error
_SURE = 1.5  # a fault must exceed its 95% limit by this factor
_WORST_RESIDUAL = 0.06  # −24 dB of the peak: beyond it the model is taken to be wrong


@dataclass(frozen=True, kw_only=True, eq=False)
class ElementFit:
    """Errors are against the design, once the gain and phase common to all are taken out."""

    magnitudes: Floats
    phases_deg: Floats
    amplitude_error_db: Floats  # NaN for an element that the design leaves off
    phase_error_deg: Floats
    uncertainty_95: Floats  # of each excitation, against the largest
    faulty: tuple[int, ...]  # worst first
    design: ArrayDesign  # as built, by this fit
    angle_offset_deg: float
    mirrored: bool
    residual_db: float  # the rms difference in field, against the peak
    model_fits: bool
    warnings: tuple[str, ...]


def refit_elements(
    design: ArrayDesign, measured: Pattern, geometry: Geometry | None = None
) -> ElementFit:
    """Most elements are taken to be sound, which tells a fault from an error in mounting."""
    seen, count = Observation.of(design, measured, geometry), len(design.weights)
    if not seen.has_phase:
        raise InputError(
            f"{measured.name} has no phase.", "Elements can be told apart only with phase."
        )
    if len(seen.angle_deg) < count + _SPARE_ANGLES:
        raise InputError(
            f"{len(seen.angle_deg)} angles cannot determine {count} elements.",
            f"Measure {2 * count + _SPARE_ANGLES} or more.",
        )
    wanted = design.weights / np.abs(design.weights).max()
    fits = [_fit(seen, wanted, wanted, _LOOSE, measured.warnings)]
    if fits[0].faulty or fits[0].warnings != measured.warnings:
        # A gross fault bends the pattern so far that aligning it with the sound one misleads.
        alignments = [(1, 0.0)]
        if seen.sense < 0 or abs(seen.offset_deg) >= _TRIED_DEG[-1] / 2:
            alignments.append((seen.sense, seen.offset_deg))
        for sense, offset_deg in alignments:
            nearby = [
                Observation.of(design, measured, geometry, (sense, offset_deg + more_deg))
                for more_deg in _TRIED_DEG
            ]
            fits += [
                _fit(each, wanted, guess, _TIGHT, measured.warnings)
                for each, guess in _single_faults(nearby, wanted)
            ]
    least_db = min(fit.residual_db for fit in fits)

    def oddness(fit: ElementFit) -> float:
        """A symmetric array fits as well mirrored, and a ring as well turned."""
        errors = np.abs(phasor(fit.magnitudes, fit.phases_deg) - wanted)
        mirroring = 0.5 if fit.mirrored else 0.0
        return float(np.sqrt(errors).sum() + mirroring + abs(fit.angle_offset_deg) / 30)

    return min((fit for fit in fits if fit.residual_db < least_db + _AS_GOOD_DB), key=oddness)


def _single_faults(
    alignments: list[Observation], wanted: Complexes
) -> list[tuple[Observation, Complexes]]:
    """The excitations with one fault, and their alignments, that best match the magnitudes."""
    alignments = [seen for seen in alignments if len(seen.angle_deg) >= len(wanted) + _SPARE_ANGLES]
    likeness = np.zeros((len(wanted), len(alignments), len(_FACTORS)))
    for index, seen in enumerate(alignments):
        parts, magnitude = seen.responses() * wanted, np.abs(seen.field)
        models = np.abs(parts.sum(axis=1) + parts.T[:, None] * (_FACTORS[:, None] - 1))
        norms = np.linalg.norm(models, axis=-1) * np.linalg.norm(magnitude) + 1e-300
        likeness[:, index] = models @ magnitude / norms
    found = []
    for n in np.argsort(-likeness.max(axis=(1, 2)))[:_SUSPECTS] if alignments else ():
        index, factor = divmod(int(np.argmax(likeness[n])), len(_FACTORS))
        guess = wanted.copy()
        guess[n] *= _FACTORS[factor]
        found.append((alignments[index], guess))
    return found


def _fit(
    seen: Observation, wanted: Complexes, guess: Complexes, leeway: float, told: tuple[str, ...]
) -> ElementFit:
    """From `guess`, with each element thought to be within `leeway` of it, as a share.

    Minimises |y − A(x)·(w + e)|²/σ² + Σ|eₙ|²/sₙ², for readings y, the design's weights w and their
    errors e. A is (angles, elements), and x the mounting. Each round sets σ from the misfit and
    widens sₙ to |eₙ|, so that a few large errors cost less than many small ones.
    """
    design, count = seen.design, len(wanted)
    scale, terms = np.maximum(np.abs(wanted), _LEAST_SCALE), seen.phase_terms

    def basis(x: Floats) -> Complexes:
        """x: the angle offset, the mounting, the log gain, and a bend of the element pattern."""
        common = 1j * terms @ x[1:4] + x[4] + x[5] * (np.cos(np.radians(seen.angle_deg)) - 1)
        return np.asarray(seen.responses(x[0]) * np.exp(common)[:, None])

    def excitations(
        x: Floats, spread: Floats, noise: float
    ) -> tuple[Complexes, Complexes, Complexes]:
        """The linear part: the errors in units of `spread`, the misfit, and the normal matrix."""
        matrix = basis(x)
        scaled, gap = matrix * spread / noise, (seen.field - matrix @ wanted) / noise
        normal = scaled.conj().T @ scaled + np.eye(count)
        errors = np.linalg.solve(normal, scaled.conj().T @ gap)
        return np.asarray(errors), gap - scaled @ errors, normal

    def residuals(x: Floats, spread: Floats, noise: float) -> Floats:
        both = np.concatenate(excitations(x, spread, noise)[:2])
        return np.concatenate(
            [both.real, both.imag, [x[0] / 3, x[5] * (0.5 if design.REACH_DEG < 180 else 1e3)]]
        )

    model = seen.responses() @ guess
    x = np.array(
        [0, *seen.mounting(model)[0], np.log(np.linalg.norm(seen.field) / np.linalg.norm(model)), 0]
    )
    spread, noise = np.hypot(leeway * scale, abs(guess - wanted)), _FIRST_NOISE
    for _ in range(_REWEIGHTINGS):
        x = least_squares(residuals, x, args=(spread, noise), x_scale="jac", max_nfev=15).x
        errors, misfit, _ = excitations(x, spread, noise)
        correlation = max(neighbour_correlation(np.append(misfit.real, misfit.imag)), 0)
        residual = noise * float(np.sqrt(np.mean(np.abs(misfit) ** 2)))
        # Residuals that follow one another count as fewer readings than they are.
        noise = max(residual, _LEAST_NOISE) * np.sqrt(
            min((1 + correlation) / (1.001 - correlation), len(misfit) / count)
        )
        off = np.abs(errors * spread)
        spread = np.hypot(max(float(np.median(off / scale)), _LEAST_ERROR) * scale, off)
    errors, _, normal = excitations(x, scale, noise)  # with no pull towards the design
    found, unsure = (
        wanted + errors * scale,
        _COVERAGE * scale * np.sqrt(np.diag(np.linalg.inv(normal)).real),
    )
    sound = np.argsort(np.abs(found - wanted) / scale)[: count // 2 + 1]
    if np.abs(wanted[sound]).any():
        found = found * np.vdot(wanted[sound], wanted[sound]) / np.vdot(wanted[sound], found[sound])
    off = np.abs(found - wanted)
    faulty = [
        int(n)
        for n in np.argsort(-off / scale)
        if off[n] > max(_FAULT * scale[n], _SURE * unsure[n])
    ]
    fits = residual < _WORST_RESIDUAL and len(faulty) <= count / 2
    warnings = list(told)
    if not fits:
        warnings.insert(
            0, "The model does not fit this measurement. Check the design's spacing and frequency."
        )
    if vague := [str(n + design.FIRST_ELEMENT) for n in np.flatnonzero(unsure > _FAULT * scale)]:
        warnings.append(
            f"The data cannot determine element {', '.join(vague)}. Measure over more angles."
        )
    ratio = np.where(np.abs(wanted) > 1e-6, found / np.where(wanted == 0, 1, wanted), np.nan)
    return ElementFit(
        magnitudes=np.abs(found),
        phases_deg=np.degrees(np.angle(found)),
        amplitude_error_db=to_db(ratio),
        phase_error_deg=np.degrees(np.angle(ratio)),
        uncertainty_95=unsure,
        faulty=tuple(n + design.FIRST_ELEMENT for n in faulty),
        design=design.changed(drive(found)),
        angle_offset_deg=seen.offset_deg + float(x[0]),
        mirrored=seen.sense < 0,
        residual_db=float(to_db(residual)),
        model_fits=fits,
        warnings=tuple(warnings),
    )
