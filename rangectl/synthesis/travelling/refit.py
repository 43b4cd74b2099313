"""Refitting a travelling-wave array to its measured pattern.

The law is fitted first, and each patch from there: started at the model, the search often ends in
a wrong minimum. That gives the conductances, with little assumed of any one patch or of the angle
zero. The law's own terms then come from a second fit, in which patches scatter only as much as
the data show, and the zero is believed.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
from scipy.special import softmax

from rangectl.core.arrays import Floats, to_db
from rangectl.core.errors import InputError
from rangectl.core.geometry import Geometry, wrap_deg
from rangectl.core.pattern import Pattern
from rangectl.models.law import Law
from rangectl.models.travelling_wave import TravellingWave
from rangectl.synthesis.observation import Observation, neighbour_correlation
from rangectl.synthesis.travelling.estimate import (
    S21_SIGMA_DB,
    Estimate,
    Estimator,
    Linearised,
    Posterior,
)
from rangectl.synthesis.travelling.unknowns import (
    GAIN,
    LINE,
    MOUNTING,
    OFFSET,
    SHAPE,
    SHAPE_TERMS,
    Prior,
    Unknowns,
)

_Z95 = 1.96
_RATIO_PRIOR = 0.7  # σ of each log ratio, where nothing is assumed of a patch
_UNDETERMINED = 0.25  # σ of a log ratio: ±50% at 95%
_LOOSE_LAW = 0.25  # the scatter beyond which a law says little of any one patch
# The stray field's rms against the pattern's, up to which a model fits. Solved boards have 0.04 to
# 0.12 under the refined model. The thesis's is of boards that were simulated by it, and have none.
_MOST_STRAY = {"thesis": 0.03, "refined": 0.15}
_DECISIVE = 5.0  # in log evidence, to overrule the design's own model: odds of 150 to 1
_SLIGHT, _MOST_RESIDUAL = 0.005, 0.06  # rms residuals, against the peak


@dataclass(frozen=True)
class Zero:
    """The reading at which the board faces the source, and the 95% limit of its error."""

    broadside_deg: float = 0.0
    alignment_deg: float = 0.25


@dataclass(frozen=True, eq=False)
class FittedBoard:
    """The best guess at this one board, which a correction goes on from."""

    estimator: Estimator
    estimate: Estimate
    pointing_sigma_deg: float


@dataclass(frozen=True, kw_only=True, eq=False)
class ConductanceFit:
    model: str  # the one that the ratios and the law refer to
    conductance_ratio: Floats  # fitted over modelled, for each patch
    interval_95: Floats  # (patches, 2)
    law: Law
    law_interval_95: dict[str, tuple[float, float]]
    design: TravellingWave  # as built, by this fit
    angle_offset_deg: float
    mirrored: bool
    used_phase: bool
    noise_db: float  # of each reading
    noise_floor_db: float  # against the peak
    stray_db: float  # the rms of the board's own field that the model lacks, against the peak
    residual_db: float  # the rms difference in field that is left, against the peak
    model_fits: bool
    undetermined: tuple[int, ...]  # patches, from 1, that the data say little about
    warnings: tuple[str, ...]
    board: FittedBoard


@dataclass(frozen=True, eq=False)
class _Fitted:
    estimator: Estimator
    patches: Estimate  # with little assumed of any one
    board: Estimate  # with only the scatter that the data call for

    @property
    def stray(self) -> float:
        """The lesser: patches that are left free can take on errors that a stray field undoes."""
        return min(_stray(self.estimator, fit) for fit in (self.patches, self.board))

    @property
    def log_evidence(self) -> float:
        """From the magnitudes, which every fit has used."""
        near = Linearised(self.estimator, replace(self.board, use_phase=False))
        return near.posterior(self.board.prior).log_evidence


def refit_conductances(
    design: TravellingWave,
    measured: Pattern,
    geometry: Geometry | None = None,
    s21_db: float | None = None,
    use_phase: bool = True,
    zero: Zero | None = None,
) -> ConductanceFit:
    """Ratios are to the plain model, whatever law or ratios the design already carries.

    The copper is the same under both models, so a thesis design that behaves as a real board does
    is refitted under the refined one.
    """
    if s21_db is not None and not -80 <= s21_db < 0:
        raise InputError(
            f"An S21 of {s21_db:g} dB is not that of a passive array.",
            "Give it as in --s21-db=-8.2.",
        )
    seen, count = Observation.of(design, measured, geometry), len(design.widths_mm)
    if len(seen.angle_deg) < count + 10:
        raise InputError(
            f"{len(seen.angle_deg)} angles cannot determine {count} conductances.",
            f"Measure at least {2 * count + 10}, from −80° to 80°.",
        )
    use_phase, warnings = use_phase and seen.has_phase, list(measured.warnings)
    found = _fit(Estimator(Unknowns(design.plain), seen, s21_db), use_phase)
    if design.model == "thesis" and not _fits(found):
        refined = design.plain.changed({"model": "refined"})
        other = _fit(Estimator(Unknowns(refined), seen, s21_db), use_phase)
        if _fits(other) and other.log_evidence > found.log_evidence + _DECISIVE:
            found = other
            warnings.append(
                "The refined model explains this board better than the design's own, the thesis's. "
                "So the ratios and the law refer to the refined model."
            )
    if use_phase and not found.patches.use_phase:
        warnings.append(
            "The measured phase does not agree with the model, so only magnitudes were fitted."
        )
    return _result(found, zero or Zero(), warnings)


def _fit(estimator: Estimator, use_phase: bool) -> _Fitted:
    unknowns, plain = estimator.unknowns, estimator.unknowns.mean(Prior())
    plain[GAIN] = -np.log(np.abs(estimator.predict(plain, False)[0]).max())
    starts = np.tile(plain, (4, 1))
    starts[:, SHAPE] += np.log([[1, n, knee, 1] for n in (0.45, 1.3) for knee in (0.7, 1.15)])
    law = _best(estimator.fit(Estimate(x=x, prior=Prior()), 25) for x in starts)
    starts = np.array([plain, *[law.x] * 5])
    starts[2:, unknowns.ratios] = np.random.default_rng(0).normal(0, 0.3, starts.shape)[
        2:, unknowns.ratios
    ]
    loose = Prior(scatter=_RATIO_PRIOR)
    patches = _best(estimator.fit(Estimate(x=x, prior=loose)) for x in starts)
    patches = estimator.learn(patches, "stray")
    if use_phase:
        patches = _with_phase(estimator, patches, law)
    start = replace(patches, x=law.x, prior=replace(patches.prior, scatter=0.05))
    start = _phased(estimator, start)[0] if patches.use_phase else start
    return _Fitted(estimator, patches, estimator.learn(estimator.fit(start), "scatter", "stray"))


def _best(fits: Iterable[Estimate]) -> Estimate:
    return min(fits, key=lambda fit: fit.cost)


def _phased(estimator: Estimator, fit: Estimate) -> tuple[Estimate, float]:
    """A fit of magnitudes, turned to the measured phase; and how well that then matches."""
    x = fit.x.copy()
    x[MOUNTING], match = estimator.seen.mounting(estimator.predict(x, False)[0])
    return replace(fit, x=x, use_phase=True), match


def _with_phase(estimator: Estimator, patches: Estimate, law: Estimate) -> Estimate:
    """Go on from the fit of magnitudes, unless the phase will not agree with it."""
    turned = [_phased(estimator, replace(patches, x=fit.x)) for fit in (patches, law)]
    if max(match for _, match in turned) < 0.8:
        return patches
    both = estimator.learn(_best(estimator.fit(fit) for fit, _ in turned), "stray")
    # A phase that is wrong can be met only by more noise, or by a stray field past all belief.
    magnitude = np.abs(estimator.seen.field)
    noisier = both.noise.sigma(magnitude).mean() / patches.noise.sigma(magnitude).mean()
    agrees = _stray(estimator, both) < max(2.5 * _stray(estimator, patches), _MOST_STRAY["refined"])
    return both if agrees and (noisier < 2.5 or estimator.residual(both) < _SLIGHT) else patches


def _without_stray(estimator: Estimator, fit: Estimate) -> Estimate:
    x = fit.x.copy()
    x[estimator.unknowns.stray] = 0
    return replace(fit, x=x)


def _stray(estimator: Estimator, fit: Estimate) -> float:
    """Its rms over the cut, against the pattern's."""
    field = estimator.field(fit)
    difference = field - estimator.field(_without_stray(estimator, fit))
    return float(np.linalg.norm(difference) / np.linalg.norm(field))


def _with_zero(
    estimator: Estimator, fit: Estimate, zero: Zero
) -> tuple[Estimate, float, list[str]]:
    """The fit with the angle zero believed, and its pointing's σ; unless the pattern denies it.

    A squint looks much like a turned mounting. Only the wide angles tell them apart, and there the
    model is poorest, so it takes a gross error to overrule the operator.
    """
    free, aligned_deg = Linearised(estimator, fit).posterior(fit.prior), estimator.seen.offset_deg
    sigma_deg = float(np.sqrt(free.covariance[OFFSET, OFFSET]))
    error_deg = float(wrap_deg(aligned_deg + free.mean[OFFSET] - zero.broadside_deg))
    if abs(error_deg) > zero.alignment_deg + 4 * sigma_deg:
        warning = (
            f"The pattern puts broadside near {zero.broadside_deg + error_deg:.1f}°, not at "
            f"{zero.broadside_deg:g}°, so a squint of the board's own could go unseen. If you know "
            "the reading at which it faces the source, pass --broadside-deg."
        )
        return fit, 2 * sigma_deg, [warning]
    offset_deg = float(wrap_deg(zero.broadside_deg - aligned_deg))
    held = replace(fit.prior, offset_deg=(offset_deg, 0.0))
    start = replace(fit, x=Linearised(estimator, fit).posterior(held).mean, prior=held)
    return estimator.learn(estimator.fit(start), "scatter", "stray"), zero.alignment_deg / _Z95, []


def _with_or_without_line_errors(estimator: Estimator, fit: Estimate) -> Posterior:
    """A board may have errors of phase and of loss, small ones or none; weigh each by its evidence.

    Always allowing for them would make the intervals too wide on a board that has none.
    """
    near = Linearised(estimator, fit)
    cases = [
        near.posterior(replace(fit.prior, phase_errors=phase, loss_errors=loss))
        for phase, loss in product((1, 0.4, 0), repeat=2)
    ]
    odds = softmax([case.log_evidence for case in cases])
    shifts = np.array([case.mean - cases[0].mean for case in cases])
    shift = odds @ shifts
    covariance = np.tensordot(odds, [case.covariance for case in cases], 1)
    covariance += (odds * (shifts - shift).T) @ (shifts - shift)
    return Posterior(fit.x + shift, covariance, cases[0].log_evidence)


def _fits(found: _Fitted) -> bool:
    estimator, fit = found.estimator, found.patches
    residual = estimator.residual(fit)
    unknowns, readings = estimator.unknowns, len(estimator.seen.field)
    sigma = estimator.sigma(np.abs(estimator.field(fit)), fit.noise, fit.use_phase)
    misfit = estimator.misfit(fit, fit.x)
    shape_left = neighbour_correlation((misfit / sigma)[:readings]) > 0.35 and residual > _SLIGHT
    missed_s21 = estimator.s21_db is not None and abs(misfit[-1]) > 4 * S21_SIGMA_DB
    line = (fit.x - unknowns.mean(fit.prior))[LINE] / unknowns.spread(fit.prior)[LINE]
    beyond_belief = np.abs(line).max() > 3 or np.abs(unknowns.log_ratios(fit.x)).max() > 3
    too_much = found.stray > _MOST_STRAY[unknowns.design.model] or residual > _MOST_RESIDUAL
    return not (shape_left or missed_s21 or beyond_belief or too_much)


def _intervals(estimator: Estimator, board: Estimate) -> dict[str, tuple[float, float]]:
    """Of each term of the law."""
    unknowns, posterior = estimator.unknowns, Linearised(estimator, board).posterior(board.prior)
    terms = unknowns.terms(board.x)
    sigmas = posterior.sigma(lambda x: np.column_stack(list(unknowns.terms(x).values())))
    intervals = {}
    for (name, value), sigma in zip(terms.items(), sigmas, strict=True):
        reach = np.array([-_Z95, _Z95]) * sigma
        low, high = value * np.exp(reach / value) if name in SHAPE_TERMS else value + reach
        intervals[name] = float(low), float(high)
    return intervals


def _result(found: _Fitted, zero: Zero, warnings: list[str]) -> ConductanceFit:
    estimator, fit = found.estimator, found.patches
    unknowns, seen = estimator.unknowns, estimator.seen
    posterior = _with_or_without_line_errors(estimator, fit)
    sigma = np.minimum(posterior.sigma(unknowns.log_ratios), _RATIO_PRIOR)
    fits = _fits(found)

    board, pointing_deg, about_zero = _with_zero(estimator, found.board, zero)

    if not fits:
        warnings.insert(  # first, since it outweighs all the rest
            0,
            "The model does not fit this measurement, so the conductances and their intervals "
            "are not to be trusted. Check the design file, the frequency, S21 and the gate.",
        )
    elif board.prior.scatter > _LOOSE_LAW:
        warnings.append(
            "The patches do not follow a smooth law against width; use the law with care."
        )
    warnings += about_zero * fits
    undetermined = tuple(int(n) + 1 for n in np.flatnonzero(sigma > _UNDETERMINED))
    if undetermined:
        listed = ", ".join(map(str, undetermined))
        warnings.append(f"The data cannot determine patch {listed} to better than ±50%.")
    if estimator.s21_db is None:
        common = posterior.sigma(lambda x: unknowns.log_ratios(x).mean(axis=-1, keepdims=True))[0]
        warnings.append(
            "Without S21 the conductances' common level rests on the model of the line "
            f"(±{_Z95 * common:.1%} if that is right). Measure it, and pass --s21-db."
        )
    ratios = np.exp(unknowns.log_ratios(posterior.mean))
    return ConductanceFit(
        model=unknowns.design.model,
        conductance_ratio=ratios,
        interval_95=ratios[:, None] * np.exp(np.outer(sigma, [-_Z95, _Z95])),
        law=unknowns.law(board.x).changed({"failed": not fits}),
        law_interval_95=_intervals(estimator, board),
        design=unknowns.as_built(posterior.mean).changed(
            {f"law.{name}": None for name in SHAPE_TERMS}
            | {"law.failed": not fits, "conductance_ratio": ratios.tolist()}
        ),
        angle_offset_deg=seen.offset_deg + float(posterior.mean[OFFSET]),
        mirrored=seen.sense < 0,
        used_phase=fit.use_phase,
        noise_db=float(to_db(1 + fit.noise.relative)),
        noise_floor_db=float(to_db(fit.noise.floor)),
        stray_db=float(to_db(found.stray * estimator.rms)),
        residual_db=float(to_db(estimator.residual(fit))),
        model_fits=fits,
        undetermined=undetermined,
        warnings=tuple(warnings),
        board=FittedBoard(estimator, board, pointing_deg),
    )
