"""Which change to a site would help most: that which meets the largest part of the error."""

from dataclasses import dataclass
from typing import Literal

from rangectl.analysis.delays import alias_period_s
from rangectl.analysis.survey.findings import Findings, SiteProfile
from rangectl.analysis.survey.forecast import Errors, Forecast
from rangectl.core.arrays import from_db
from rangectl.core.units import LIGHT_M_PER_S, TIME

Cause = Literal["noise", "tail", "first echo", "echoes"]
_LEAST_PASSED = 0.1  # a gate can vouch for little that lies further than this under an even floor
_AHEAD_DEG = 20.0  # an echo that is strongest within this of boresight is no side wall's


@dataclass(frozen=True)
class Remedy:
    cause: Cause
    share: float  # of the power of all the causes
    advice: str


def echo_powers(forecast: Forecast, profile: SiteProfile, columns: range) -> dict[Cause, float]:
    """The power of the echoes' error in a sweep of those `columns`, by cause.

    Echoes that outlast its alias period fold evenly over delay, so the gate passes as much of them
    as of noise. A trial of the same span at the finest step shows their cost too. The rest is laid
    to the nearest echoes, as far as they have the power for it.
    """
    errors, whole = forecast.errors(columns), forecast.ungated**2
    if len(columns) == 1:
        return {"echoes": errors.echo**2}
    late = profile.share_after(alias_period_s(forecast.raw.freq_hz[columns]))
    finest = forecast.errors(range(columns[0], columns[-1] + 1))
    folded = max(whole * late * max(errors.passed, _LEAST_PASSED), errors.echo**2 - finest.echo**2)
    near = min(max(errors.echo**2 - folded, 0), whole * profile.share_near())
    return {"tail": folded, "first echo": near}


def best_remedy(echoes: dict[Cause, float], errors: Errors, found: Findings) -> Remedy:
    """Noise counts as it is before averaging, since that costs time."""
    noise = max(errors.noise**2, _LEAST_PASSED * float(from_db(found.noise_db)) ** 2)
    powers: dict[Cause, float] = {**echoes, "noise": noise}
    cause = max(powers, key=powers.__getitem__)
    return Remedy(cause, powers[cause] / (sum(powers.values()) or 1), _advice(cause, found))


def _advice(cause: Cause, found: Findings) -> str:
    if cause == "noise":
        return (
            "More signal: raise the source's power or gain, narrow the IF bandwidth, or shorten "
            "the cables or the range."
        )
    if cause == "tail":
        lasting = f" from its {TIME.show(found.tail_s, 2)}" if found.tail_s else ""
        return (
            f"Shorten the site's tail{lasting}: absorber on any bare wall helps, as do open doors "
            "and a smaller distance between the antennas."
        )
    if cause == "echoes":
        return (
            "Weaken the echoes, since this plan does not gate them: use absorber, a source with a "
            "narrower beam, or a shorter range."
        )
    if (first := found.first_strong_echo) is None or first.bearing_deg is None:
        return (
            "Make the first echo later: raise both antennas, bring them closer together, and move "
            "them away from walls and furniture."
        )
    echo = f"Delay or absorb the first strong echo, {first.delay_s * LIGHT_M_PER_S:.2g} m late"
    if abs(first.bearing_deg) <= _AHEAD_DEG:
        return (
            f"{echo}. It comes from ahead: from the floor, the ceiling, or behind the source. "
            "Put absorber there, or the antennas closer together and midway in height."
        )
    return (
        f"{echo}. It is strongest at azimuth {first.bearing_deg:.0f}°: move the table "
        "away from what the antenna then faces, or hang absorber there."
    )
