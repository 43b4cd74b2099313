"""Refitting a travelling-wave array's radiation conductances to its measured pattern.

A smooth law against width is fitted first, and each patch from there: started at the model, the
search often ends in a wrong minimum. Gain, angle offset, mounting and the line's errors are
nuisance terms, and the weights come from the noise that the residuals show.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit

from rangectl.core.arrays import Complexes, Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import Geometry
from rangectl.core.pattern import Pattern
from rangectl.models.cascade import solve
from rangectl.models.travelling_wave import Law, TravellingWave, smooth_ratio
from rangectl.synthesis.observation import Noise, Observation, neighbour_correlation

_RATIO_PRIOR = 0.7  # σ of each log ratio
_LINE_PRIORS = np.array([0.10, 0.003, 0.20])  # σ of the insertion phase, β and loss, as shares
_S21_SIGMA_DB = 0.1
_STEP = 1e-6
_Z95 = 1.96
# After the unknowns of the conductances come: three line errors in units of their priors, the
# log gain, the angle offset, and with phase the three terms of the mounting.
_LINE, _GAIN, _OFFSET, _MOUNTING = slice(0, 3), 3, 4, slice(5, 8)

Ratios = Callable[[Floats], Floats]


@dataclass(frozen=True, kw_only=True, eq=False)
class ConductanceFit:
    conductance_ratio: Floats  # fitted over modelled, for each patch
    interval_95: Floats  # (patches, 2)
    law: Law
    design: TravellingWave  # as built, by this fit
    angle_offset_deg: float
    mirrored: bool
    used_phase: bool
    noise_db: float  # of each reading
    noise_floor_db: float  # against the peak
    residual_db: float  # the rms difference in field, against the peak
    model_fits: bool
    undetermined: tuple[int, ...]  # patches, from 1, that the data say little about
    warnings: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class _Fit:
    x: Floats
    cost: float
    covariance: Floats
    field: Complexes


class _Fitter:
    def __init__(self, design: TravellingWave, seen: Observation, s21_db: float | None) -> None:
        self.seen, self.s21_db, self.use_phase, self.noise = seen, s21_db, False, Noise()
        self.widths_mm = np.array(design.widths_mm)
        self._cells = design.built.cells(seen.freq_hz)
        self._delta = design.insertion_phase_rad(design.built.widths_m)
        # The offset left after the first alignment is small, so a parabola in it is enough.
        before, self._at, after = (seen.responses(more_deg) for more_deg in (-0.2, 0.0, 0.2))
        self._slope, self._curve = (after - before) / 0.4, (after + before - 2 * self._at) / 0.08
        self._terms, self.sigma = seen.phase_terms, self.noise.sigma(np.abs(seen.field))

    def predict(self, ratios: Floats, rest: Floats) -> tuple[Complexes, Floats]:
        """Fields and S21 in dB, for a batch of unknowns."""
        cells = self._cells
        delta, beta, loss = np.moveaxis(rest[:, _LINE] * _LINE_PRIORS, 1, 0)[..., None]
        lag = cells.line.imag + delta * self._delta + beta * (cells.line.imag - self._delta)
        nudged = {
            "patch_loss": cells.patch_loss * (1 + loss),
            "line": cells.line.real * (1 + loss) + 1j * lag,
        }
        solved = solve(replace(cells, conductance=cells.conductance * ratios, **nudged))
        weights, more_deg = solved.excitations, rest[:, [_OFFSET]]
        field = weights @ self._at.T + more_deg * (
            weights @ self._slope.T + more_deg * (weights @ self._curve.T)
        )
        field *= np.exp(rest[:, [_GAIN]])
        if self.use_phase:
            field *= np.exp(1j * rest[:, _MOUNTING] @ self._terms.T)
        return field, to_db(solved.s21)

    def misfit(self, field: Complexes) -> Floats:
        """Unweighted: in magnitude, or with phase in both parts."""
        if self.use_phase:
            difference = field - self.seen.field
            return np.concatenate([difference.real, difference.imag], axis=-1)
        # Noise lifts the mean of a magnitude that is near zero.
        lifted = np.sqrt(np.abs(field) ** 2 + self.noise.floor**2 / 2)
        return np.asarray(lifted - np.abs(self.seen.field))

    def fit(
        self, ratios: Ratios, mean: Floats, spread: Floats, start: Floats, steps: int = 40
    ) -> _Fit:
        """`ratios` turns the first unknowns, whose priors are `mean` and `spread`, into ratios."""
        own, sigma = len(mean), np.tile(self.sigma, 1 + self.use_phase)

        def residuals(x: Floats) -> Floats:
            x = np.atleast_2d(x).clip(-30, 30)
            rest = x[:, own:]
            field, s21_db = self.predict(ratios(x[:, :own]), rest)
            parts = [
                self.misfit(field) / sigma,
                (x[:, :own] - mean) / spread,
                rest[:, _LINE],
                rest[:, [_OFFSET]] / 2,
            ]
            if self.s21_db is not None:
                parts.append((s21_db[:, None] - self.s21_db) / _S21_SIGMA_DB)
            return np.concatenate(parts, axis=1)

        def jacobian(x: Floats) -> Floats:
            rows = residuals(np.vstack([x, x + _STEP * np.eye(len(x))]))
            return np.asarray((rows[1:] - rows[0]).T / _STEP)

        found = least_squares(
            lambda x: residuals(x)[0],
            start,
            jacobian,
            method="lm",
            max_nfev=steps,
            ftol=1e-5,
            x_scale="jac",
        )
        slopes = jacobian(found.x)
        x = found.x.clip(-30, 30)
        field = self.predict(ratios(x[None, :own]), x[None, own:])[0][0]
        return _Fit(
            x,
            2 * float(found.cost),
            np.asarray(np.linalg.pinv(slopes.T @ slopes, rcond=1e-14)),
            field,
        )

    def law_ratios(self, x: Floats) -> Floats:
        """The unknowns are the logs of the narrow ratio, the knee and the softness."""
        return smooth_ratio(self.widths_mm, *np.exp(x.T[..., None]))

    def learn_noise(self, fit: _Fit) -> None:
        magnitude = np.abs(fit.field)
        self.noise = Noise.shown_by(
            self.misfit(fit.field), np.tile(magnitude, 1 + self.use_phase), len(fit.x) - 3
        )
        self.sigma = self.noise.sigma(magnitude)

    def residual(self, fit: _Fit) -> float:
        return float(np.sqrt(np.mean((np.abs(fit.field) - np.abs(self.seen.field)) ** 2)))


def refit_conductances(
    design: TravellingWave,
    measured: Pattern,
    geometry: Geometry | None = None,
    s21_db: float | None = None,
    use_phase: bool = True,
) -> ConductanceFit:
    """Ratios are to the plain model, whatever law or ratios the design already carries."""
    if s21_db is not None and not -80 <= s21_db < 0:
        raise InputError(
            f"An S21 of {s21_db:g} dB is not that of a passive array.",
            "Give it as in --s21-db=-8.2.",
        )
    modelled = design.changed({"law": {}, "conductance_ratio": None})
    seen, count = Observation.of(design, measured, geometry), len(design.widths_mm)
    if len(seen.angle_deg) < count + 10:
        raise InputError(
            f"{len(seen.angle_deg)} angles cannot determine {count} conductances.",
            f"Measure at least {2 * count + 10}, from −80° to 80°.",
        )
    fitter, half_wave_mm = _Fitter(modelled, seen, s21_db), 1e3 * design.half_wave_m
    law_priors = (np.log([1, 0.7 * half_wave_mm, 0.075 * half_wave_mm]), np.array([1.0, 0.5, 0.7]))
    gain = -np.log(np.abs(fitter.predict(np.ones((1, count)), np.zeros((1, 5)))[0]).max())
    law_starts = [
        np.array([*np.log([narrow, knee * half_wave_mm]), law_priors[0][2], 0, 0, 0, gain, 0])
        for narrow in (0.45, 1.3)
        for knee in (0.5, 0.8)
    ]
    law = _best(fitter.fit(fitter.law_ratios, *law_priors, start, 25) for start in law_starts)
    centre, spread = np.log(fitter.law_ratios(law.x[None, :3])[0]), np.full(count, _RATIO_PRIOR)
    nudges = (
        np.random.default_rng(0).normal(0, 0.3, (5, count)) * np.minimum(np.arange(5), 1)[:, None]
    )
    starts = [np.append(centre + nudge, law.x[3:]) for nudge in nudges] + [
        np.append(np.zeros(count + 3), [gain, 0])
    ]
    fit = _best(fitter.fit(np.exp, centre, spread, start) for start in starts)
    for _ in range(2):
        fitter.learn_noise(fit)
        fit = fitter.fit(np.exp, centre, spread, fit.x)
    warnings = list(measured.warnings)
    if use_phase and seen.has_phase:
        fit = _with_phase(fitter, fit, centre, spread, warnings)
    rest = fit.x[count:]
    law = _best(
        fitter.fit(fitter.law_ratios, *law_priors, np.append(x[:3], rest))
        for x in (law.x, *law_starts[:2])
    )
    return _result(modelled, fitter, fit, law, warnings)


def _best(fits: Iterable[_Fit]) -> _Fit:
    return min(fits, key=lambda fit: fit.cost)


def _with_phase(
    fitter: _Fitter, fit: _Fit, centre: Floats, spread: Floats, warnings: list[str]
) -> _Fit:
    """Go on from the fit of magnitudes, unless the phase will not agree with it."""
    before = (fitter.noise, fitter.sigma, fitter.residual(fit))
    mounting, match = fitter.seen.mounting(fit.field)
    if match > 0.8:
        fitter.use_phase = True
        both = fitter.fit(np.exp, centre, spread, np.append(fit.x, mounting))
        for _ in range(2):
            fitter.learn_noise(both)
            both = fitter.fit(np.exp, centre, spread, both.x)
        complex_residual = np.sqrt(np.mean(fitter.misfit(both.field) ** 2))
        if complex_residual < max(2.5 * before[2], 0.003):
            return both
    fitter.use_phase, fitter.noise, fitter.sigma = False, before[0], before[1]
    warnings.append(
        "The measured phase does not agree with the model, so only magnitudes were fitted."
    )
    return fit


def _averaged_over_line_errors(fit: _Fit, count: int, widening: float) -> _Fit:
    """A board may or may not have line errors; weigh the two by their evidence, from even odds.

    Always allowing for them would make the intervals too wide on a board that has none.
    """
    line = slice(count, count + 3)
    errors, spread = fit.x[line], fit.covariance[line, line]
    pull = np.linalg.solve(spread, fit.covariance[line]).T
    # Savage and Dickey: the odds are the posterior's density at zero over the prior's.
    misfit = errors @ np.linalg.solve(spread, errors) / widening**2
    none = float(expit(-(misfit + np.linalg.slogdet(spread)[1]) / 2))
    shift = -pull @ errors
    covariance = (
        fit.covariance
        - none * pull @ fit.covariance[line]
        + none * (1 - none) * np.outer(shift, shift)
    )
    return replace(fit, x=fit.x + none * shift, covariance=covariance)


def _result(
    modelled: TravellingWave, fitter: _Fitter, fit: _Fit, law_fit: _Fit, warnings: list[str]
) -> ConductanceFit:
    count, seen = len(modelled.widths_mm), fitter.seen
    weighted = fitter.misfit(fit.field) / np.tile(fitter.sigma, 1 + fitter.use_phase)
    correlation, residual = neighbour_correlation(weighted), fitter.residual(fit)
    # Residuals that follow one another count as fewer readings than they are.
    widening = np.sqrt((1 + correlation) / (1.001 - correlation)) if correlation > 0.2 else 1.0
    fit = _averaged_over_line_errors(fit, count, widening)
    sigma = np.minimum(np.sqrt(np.diag(fit.covariance)[:count]) * widening, _RATIO_PRIOR)
    rest = fit.x[count:]
    missed_s21 = (
        fitter.s21_db is not None
        and abs(fitter.predict(np.exp(fit.x[None, :count]), rest[None])[1][0] - fitter.s21_db)
        > 4 * _S21_SIGMA_DB
    )
    fits = not (
        (correlation > 0.35 and residual > 0.005)
        or residual > 0.06
        or missed_s21
        or np.abs(rest[_LINE]).max() > 4
        or np.abs(fit.x[:count]).max() > 3
    )
    if not fits:
        warnings.append(
            "The model does not fit this measurement, so the conductances and their intervals "
            "are not to be trusted. Check the design file, the frequency, S21 and the gate."
        )
    elif law_fit.cost - fit.cost > 3 * count * widening**2 and fitter.residual(law_fit) > 0.005:
        warnings.append(
            "The patches do not follow a smooth law against width; use the law with care."
        )
    undetermined = tuple(int(n) + 1 for n in np.flatnonzero(sigma > 0.25))
    if undetermined:
        listed = ", ".join(map(str, undetermined))
        warnings.append(f"The data cannot determine patch {listed} to better than ±50%.")
    if fitter.s21_db is None:
        common = np.sqrt(fit.covariance[:count, :count].mean()) * widening
        warnings.append(
            "Without S21 the conductances' common level rests on the model of the line "
            f"(±{_Z95 * common:.1%} if that is right). Measure it, and pass --s21-db."
        )

    def line_scales(rest: Floats) -> dict[str, float]:
        scales = np.maximum(1 + rest[_LINE] * _LINE_PRIORS, 0.01).round(5).tolist()
        return dict(
            zip(("insertion_phase_scale", "line_phase_scale", "loss_scale"), scales, strict=True)
        )

    shape = np.exp(law_fit.x[:3]).clip(1e-3, 1e3).round(4).tolist()
    ratios = np.exp(fit.x[:count])
    return ConductanceFit(
        conductance_ratio=ratios,
        interval_95=ratios[:, None] * np.exp(np.outer(sigma, [-_Z95, _Z95])),
        law=Law.parse(
            dict(zip(("narrow_ratio", "knee_mm", "softness_mm"), shape, strict=True))
            | line_scales(law_fit.x[3:])
        ),
        design=modelled.changed({"conductance_ratio": ratios.tolist(), "law": line_scales(rest)}),
        angle_offset_deg=seen.offset_deg + float(rest[_OFFSET]),
        mirrored=seen.sense < 0,
        used_phase=fitter.use_phase,
        noise_db=float(to_db(1 + fitter.noise.relative)),
        noise_floor_db=float(to_db(fitter.noise.floor)),
        residual_db=float(to_db(residual)),
        model_fits=fits,
        undetermined=undetermined,
        warnings=tuple(warnings),
    )
