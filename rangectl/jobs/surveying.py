"""A survey from end to end: sound the site, choose a plan, write it, and say what to expect."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from rangectl.analysis.delays import strongest_delay_s
from rangectl.analysis.echoes.cautions import no_pattern
from rangectl.analysis.site import far_field_m, impulse_length_m
from rangectl.analysis.survey.arm import NARROWEST_HZ
from rangectl.analysis.survey.findings import Findings, SiteProfile, findings_of
from rangectl.analysis.survey.forecast import Errors, Forecast
from rangectl.analysis.survey.remedies import Remedy, best_remedy, echo_powers
from rangectl.analysis.survey.ripple import ripple
from rangectl.core.arrays import from_db, to_db
from rangectl.core.errors import InputError, InstrumentError, StorageError
from rangectl.core.rehearsal import Subject
from rangectl.core.units import FREQUENCY, show_duration
from rangectl.files.output import is_database, refuse_existing
from rangectl.files.toml import write_toml
from rangectl.jobs.result import Result
from rangectl.jobs.survey_rows import plan_rows, site_rows, wrapped
from rangectl.measure.bench import Bench
from rangectl.measure.checks import check
from rangectl.measure.near_checks import Offer
from rangectl.measure.survey.planning import Choice, Planner
from rangectl.measure.survey.sounding import Request, Sounding, sound

_NO_SIGNAL = from_db(-10)  # noise this near the peak would hide any pattern
_OUT_OF_BAND_DB = -6.0
_STRONG_LEAK_DB = -10.0
_STEADY = 3.0  # times the noise's power: a sounding that varies less with angle does not vary
_INSEPARABLE = (
    "The gate could not tell the echoes from the antenna in this sounding, so no better than an "
    "ungated error is promised. The plan takes the fullest sweep, since a whole run often can."
)


@dataclass(frozen=True)
class Outcome:
    findings: Findings
    choice: Choice
    remedy: Remedy
    doubts: tuple[str, ...] = ()


def survey(
    bench: Bench,
    request: Request,
    path: Path,
    *,
    overwrite: bool = False,
    tell: Callable[[str], None] = lambda text: None,
) -> Result:
    _require_writable(path, overwrite, bench)
    band_hz = (request.freq_hz, request.freq_hz)
    assumed = bench.rehearse(Subject(aperture_m=request.aperture_m, band_hz=band_hz)).sentences
    for sentence in assumed:
        tell(sentence)
    heard: list[str] = []
    sounding = sound(bench, request, tell, heard.append)
    heard += _sounding_cautions(sounding)
    tell("Choosing the plan.")
    planner = Planner(bench, request, sounding)
    outcome = _gated(planner) if sounding.scan.has_phase else _scalar(planner)
    bench.positioner.context.check_halt()
    choice = outcome.choice
    checks = check(choice.plan, bench)
    if checks.errors:
        raise InputError("The plan that suits this site cannot run here.", " ".join(checks.errors))
    error_db, at = float(to_db(choice.error)), FREQUENCY.exact(request.freq_hz)
    reached = error_db <= request.error_db
    expect = f"an error of about {error_db:.0f} dB at {at}, in {show_duration(choice.duration_s)}"
    site = "a SIMULATED site" if bench.range.simulated else "the site"
    write_toml(path, choice.table, f"Written by a survey of {site}. Expect {expect}.")
    warnings = [*heard, *outcome.doubts, *_cautions(outcome.findings, request)]
    warnings += [
        f.message for f in checks.findings if f.level == "warning" and f.check != "far field"
    ]
    warnings += (short := _short_range(bench, request, checks.near_field, path))
    warnings += [] if reached else [_out_of_reach(outcome, planner)]
    values = {
        "plan": path,
        "expected_error_db": error_db,
        "wanted_error_db": request.error_db,
        "reached": reached,
        "duration_s": choice.duration_s,
        "frequency_hz": request.freq_hz,
        "sweep": _sweep_values(choice),
        "step_deg": choice.layout.step_deg,
        "site": asdict(outcome.findings),
        "remedy": asdict(outcome.remedy),
        "range_time_s": sounding.range_time_s,
        "simulated": bench.range.simulated,
        "assumed": assumed,
        "near_field": checks.near_field and asdict(checks.near_field),
    }
    missed = "" if reached else f"; the {request.error_db:g} dB wanted is OUT OF REACH"
    if short:
        missed += "; but the range is TOO SHORT for this to be the far field"
    rows = [
        *site_rows(outcome.findings, sounding),
        *plan_rows(choice, path),
        ("Expect", expect + missed),
        ("Best change", outcome.remedy.advice),
    ]
    return Result(values, wrapped(rows), tuple(dict.fromkeys(warnings)))


def _require_writable(path: Path, overwrite: bool, bench: Bench) -> None:
    """Before any range time is spent."""
    refuse_existing(path, overwrite)
    if is_database(path) or path.resolve() == Path(bench.range.source).resolve():
        raise InputError(f"{path} is a run or the range file.", "Give the plan another name.")
    folder = next(each for each in path.resolve().parents if each.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise StorageError(f"Cannot write in {folder}.", "Choose another folder for the plan.")


def _gated(planner: Planner) -> Outcome:
    sounding, freq_hz = planner.sounding, planner.request.freq_hz
    averaging = sounding.sweep.averaging or 1
    forecast = Forecast(sounding.scan, freq_hz, sounding.noise, averaging)
    gating = forecast.gated.gating
    if gating is None or sounding.noise > _NO_SIGNAL * forecast.peak:
        raise _no_signal(freq_hz)
    arm_m = forecast.raw.geometry.azimuth_radius_m
    planner = replace(planner, arm_m=arm_m, delay_s=gating.delay_s)
    layouts = list(planner.layouts())
    if not forecast.separable:  # a whole run's many angles may yet do it, given every frequency
        most = max(len(layout.columns) for layout in layouts)
        layouts = [layout for layout in layouts if len(layout.columns) == most]
    choice = planner.choose(layouts, forecast.errors)
    profile = SiteProfile.of(forecast, sounding.noise)
    findings = findings_of(forecast, profile, sounding.noise * averaging**0.5)
    echoes = echo_powers(forecast, profile, choice.layout.columns)
    doubts = () if forecast.separable else (_INSEPARABLE,)
    return Outcome(findings, choice, best_remedy(echoes, choice.errors, findings), doubts)


def _scalar(planner: Planner) -> Outcome:
    sounding, freq_hz = planner.sounding, planner.request.freq_hz
    scan, unaveraged = sounding.scan, sounding.noise * (sounding.sweep.averaging or 1) ** 0.5
    peak = float(np.abs(scan.response[:, scan.frequency_index(freq_hz)]).max())
    if sounding.noise > _NO_SIGNAL * peak:
        raise _no_signal(freq_hz)
    # Noise in a magnitude is already only the half that is in phase with the field.
    errors = Errors(ripple(scan, freq_hz, sounding.noise * 2**0.5), unaveraged / peak)
    findings = Findings(noise_db=float(to_db(errors.noise)), raw_error_db=float(to_db(errors.echo)))
    choice = planner.choose(planner.layouts(), lambda columns: errors)
    doubt = (
        "This receiver reads no phase, so echoes can be neither timed nor gated. The error is "
        "judged from their ripple across frequency."
    )
    remedy = best_remedy({"echoes": errors.echo**2}, errors, findings)
    return Outcome(findings, choice, remedy, (doubt,))


def _sounding_cautions(sounding: Sounding) -> list[str]:
    scan, cautions = sounding.scan, []
    varying, whole = np.var(scan.response, axis=0), np.mean(np.abs(scan.response) ** 2, axis=0)
    if varying.mean() < min(_STEADY * sounding.noise**2, whole.mean() / _STEADY):
        delay_s = strongest_delay_s(scan.freq_hz, scan.response) if scan.has_phase else None
        if delay_s is not None and (cause := no_pattern(scan.freq_hz, delay_s, 0.0)):
            raise InstrumentError(cause, "Check both cables. No plan was written.")
        cautions.append(
            "Nothing changed as the table turned. Unless the antenna is the same all round and "
            "the site has no echoes, the table does not turn, or this is only leakage."
        )
    if scan.has_phase and (span_hz := float(np.ptp(scan.freq_hz))) < NARROWEST_HZ:
        cautions.append(
            f"A sweep of only {FREQUENCY.show(span_hz, 3)} cannot separate echoes that are under "
            f"{impulse_length_m(span_hz):.2g} m late. Allow a wider one if you can."
        )
    if sounding.pace != 1:
        cautions.append(
            f"The analyzer's sweeps take {sounding.pace:.2g} times as long as its driver reckons. "
            "The duration here allows for that, and `check`'s does not."
        )
    return cautions


def _no_signal(freq_hz: float) -> InstrumentError:
    return InstrumentError(
        f"No signal stands out of the noise at {FREQUENCY.show(freq_hz)}, so no plan was written.",
        "Check both cables, that the antennas face each other with the same polarisation, and "
        "that both work at that frequency.",
    )


def _short_range(bench: Bench, request: Request, offer: Offer | None, path: Path) -> list[str]:
    """All that a survey says of the far field, which it judges at the one frequency."""
    distance_m = bench.range.site.distance_m
    if request.aperture_m is None or distance_m is None:
        return []
    needed_m = far_field_m(request.aperture_m, request.freq_hz)
    if distance_m >= needed_m:
        return []
    cure = "Lengthen the range."
    if offer is not None:
        cure += f" Or {offer}: `rangectl check {path} --near-field FILE` writes its plan."
    return [
        f"The far field begins at {needed_m:.3g} m, and the range is {distance_m:g} m. Nulls will "
        f"fill, and that error is not in the one expected. {cure}"
    ]


def _cautions(found: Findings, request: Request) -> list[str]:
    cautions = []
    if found.band_hz and (found.band_level_db or 0) < _OUT_OF_BAND_DB:
        low, high = (FREQUENCY.show(end_hz, 3) for end_hz in found.band_hz)
        cautions.append(
            f"{FREQUENCY.show(request.freq_hz)} is at {found.band_level_db:.0f} dB against where "
            f"the antennas work best, from {low} to {high}. Is that the frequency that you meant?"
        )
    if found.leakage_db is not None and found.leakage_db > _STRONG_LEAK_DB:
        cautions.append(
            f"Leakage is {found.leakage_db:+.0f} dB against the peak. The gate subtracts it only "
            "while it is steady: tighten the connectors, and keep the two cables apart."
        )
    if request.aperture_m is None:
        cautions.append(
            "With no --aperture, the antenna is taken to be as large as the far field allows."
        )
    return cautions


def _out_of_reach(outcome: Outcome, planner: Planner) -> str:
    text = (
        f"An error of {planner.request.error_db:g} dB is out of reach here, as far as the survey "
        f"can tell. The plan settles for about {to_db(outcome.choice.error):.0f} dB."
    )
    if outcome.remedy.cause in ("tail", "noise") and not planner.sounding.finest:
        return f"{text} With a longer --sounding, it could vouch for longer sweeps."
    return text


def _sweep_values(choice: Choice) -> dict[str, float]:
    sweep = choice.plan.sweep.wanted
    assert sweep is not None
    names = ("start_hz", "stop_hz", "points", "averaging")
    return {name: getattr(sweep, name) for name in names} | {"stagger": choice.layout.stagger}
