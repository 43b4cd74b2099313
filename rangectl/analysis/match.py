"""An antenna's match: its own reflection, and the return loss, VSWR and bandwidth of that."""

from dataclasses import dataclass

import numpy as np

from rangectl.analysis.delays import alias_period_s, strongest_delay_s
from rangectl.core.arrays import Complexes, Floats, from_db
from rangectl.core.errors import InputError
from rangectl.core.reflection import STANDARDS, Reflection
from rangectl.core.units import LIGHT_M_PER_S, TIME

USUAL_RETURN_LOSS_DB = 10.0  # that bounds a band
_MOST_PASSIVE = 1.1  # |Γ|: a full reflection, with the error of a fair calibration
_MOST_SOURCE_MATCH = 0.7  # |e₁₁|: a poor port has 0.3, and a mixed-up standard gives 1 or 3
_LIKE_A_STANDARD = 0.02  # rms over the band: no antenna is so near an open, a short or a load
_STRAY_SHARE = 0.05  # of the frequencies, at which noise or a spur may break those limits
_FEWEST_FOR_DELAY = 11
_OWN_DELAY_S = 2e-9  # there and back through a connector and a short feed
_UNKNOWN_APERTURE_M = 0.3
_USE_STANDARDS = 'Set match.calibration = "prompt" in the range file, and measure again.'


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """A reflection that may be taken for the antenna's own."""

    freq_hz: Floats
    reflection: Complexes
    correction: str  # "standards", "analyzer" or "file"
    basis: str  # what is known of that, for people
    warnings: tuple[str, ...] = ()

    def size_at(self, freq_hz: Floats | float) -> Floats:
        """|Γ|, and NaN outside the sweep. A phase may turn too fast to be interpolated."""
        inside = (freq_hz > self.freq_hz[0] - 1) & (freq_hz < self.freq_hz[-1] + 1)
        return np.where(inside, np.interp(freq_hz, self.freq_hz, np.abs(self.reflection)), np.nan)


@dataclass(frozen=True)
class Band:
    """A stretch that is matched. Where it is open, the sweep ends before it does."""

    low_hz: float
    high_hz: float
    open_below: bool
    open_above: bool
    points: int


def antennas_own(read: Reflection, aperture_m: float | None = None) -> Match:
    """Raises if the reading cannot be taken for the antenna's, saying why."""
    reflection, warnings = read.reading, []
    if read.standards is not None:
        reflection, correction = _corrected(read.reading, read.standards), "standards"
        when = f" on {read.standards_utc[:10]}" if read.standards_utc else ""
        basis = f"by an open, a short and a load at its connector{when}, taken as ideal"
    elif read.port is None:
        correction, basis = "file", "as in the file, which does not say where it was calibrated"
    elif read.analyzer_corrected:
        correction, basis = "analyzer", "by the analyzer's own calibration"
        warnings.append(
            "The match is the antenna's only if the analyzer was calibrated for reflection at the "
            "antenna's connector. It does not say where; any cable beyond flatters the match."
        )
    else:
        state = "was off" if read.analyzer_corrected is False else "is not known to have acted"
        raise InputError(
            f"No match is given: the analyzer's calibration {state}, so port {read.port} read its "
            "own bridge and the cable as well as the antenna.",
            _USE_STANDARDS,
        )
    if np.mean(~(np.abs(reflection) <= _MOST_PASSIVE)) > _STRAY_SHARE:
        raise InputError(
            "No match is given: more comes back than was sent, which no passive antenna does.",
            "Calibrate the port again, with no amplifier between it and the antenna.",
        )
    if correction != "standards" and (cable_s := _cable_s(read, aperture_m)):
        late = f"comes back {TIME.show(cable_s, 2)} late, as if through a cable"
        if correction == "analyzer":
            raise InputError(
                f"No match is given: the reflection {late} that the analyzer's calibration leaves "
                "in.",
                _USE_STANDARDS,
            )
        warnings.append(f"The reflection {late}, whose loss would flatter the match.")
    return Match(
        freq_hz=read.freq_hz,
        reflection=reflection,
        correction=correction,
        basis=basis,
        warnings=tuple(warnings),
    )


def _corrected(reading: Complexes, standards: Complexes) -> Complexes:
    """The one-port error model, m = e₀₀ + t·Γ/(1 − e₁₁·Γ), solved for Γ.

    With Γ = +1, −1 and 0 for the open, short and load: e₀₀ = m_load; and with o and s the other
    two less that, e₁₁ = (o + s)/(o − s) and t = −2·o·s/(o − s). `standards` is (3, frequencies).
    """
    opened, shorted, antenna = np.array([*standards[:2], reading]) - standards[2]
    with np.errstate(divide="ignore", invalid="ignore"):
        source_match = (opened + shorted) / (opened - shorted)
        tracking = -2 * opened * shorted / (opened - shorted)
        reflection = antenna / (tracking + source_match * antenna)
    if np.mean(~(np.abs(source_match) < _MOST_SOURCE_MATCH)) > _STRAY_SHARE:
        raise InputError(
            "No match is given: the three standards do not read as an open, a short and a load.",
            "Fit each as it is asked for, on the cable from match.port, with no amplifier in it.",
        )
    for name, ideal in STANDARDS.items():
        if (
            len(reading) > 1
            and np.sqrt(np.mean(np.abs(reflection - ideal) ** 2)) < _LIKE_A_STANDARD
        ):
            raise InputError(
                f"No match is given: the antenna reads just as the {name} did.",
                "Make sure that the antenna is connected again, and measure again.",
            )
    return np.asarray(np.nan_to_num(reflection, nan=1.0, posinf=1.0, neginf=1.0))


def _cable_s(read: Reflection, aperture_m: float | None) -> float | None:
    """The strongest reflection's delay, if it is later than any from within the antenna.

    A delay is known only modulo 1/step, and to about 1/span. So a short cable can pass unseen.
    """
    freq_hz = read.freq_hz
    steps_hz = np.diff(freq_hz)
    if len(freq_hz) < _FEWEST_FOR_DELAY or np.ptp(steps_hz) > 0.01 * steps_hz.mean():
        return None
    period_s = alias_period_s(freq_hz)
    delay_s = strongest_delay_s(freq_hz, read.reading) % period_s
    # There and back along an antenna that is twice as long as it is wide, as a horn may be.
    own_s = _OWN_DELAY_S + 4 * (aperture_m or _UNKNOWN_APERTURE_M) / LIGHT_M_PER_S
    blur_s = 2 / float(np.ptp(freq_hz))
    return delay_s if own_s + blur_s < delay_s < period_s - blur_s else None


def vswr(size: Floats) -> Floats:
    """(1 + |Γ|)/(1 − |Γ|), and NaN where all comes back."""
    return (1 + size) / np.where(size < 1, 1 - size, np.nan)


def matched_bands(match: Match, return_loss_db: float = USUAL_RETURN_LOSS_DB) -> list[Band]:
    """Where the return loss is at least that, with each edge interpolated in |Γ|."""
    freq_hz, excess = match.freq_hz, np.abs(match.reflection) - from_db(-return_loss_db)

    def edge_hz(inner: int, outer: int) -> float:
        if not 0 <= outer < len(freq_hz):
            return float(freq_hz[inner])
        return float(np.interp(0, excess[[inner, outer]], freq_hz[[inner, outer]]))

    changes = np.flatnonzero(np.diff(excess <= 0, prepend=False, append=False))
    return [
        Band(
            low_hz=edge_hz(first, first - 1),
            high_hz=edge_hz(end - 1, end),
            open_below=first == 0,
            open_above=end == len(freq_hz),
            points=end - first,
        )
        for first, end in changes.reshape(-1, 2).tolist()
    ]
