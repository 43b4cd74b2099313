"""Which change to a site would help most: that which meets the largest part of the error."""

from dataclasses import dataclass
from typing import Literal

from rangectl.analysis.survey.findings import Findings
from rangectl.analysis.survey.forecast import Errors
from rangectl.core.arrays import from_db
from rangectl.core.units import LIGHT_M_PER_S, TIME

Cause = Literal["noise", "tail", "first echo", "echoes"]
_GATED_NOISE_DB = 10.0  # a gate tells little of what lies further than this under the noise
_AHEAD_DEG = 20.0  # an echo that is strongest within this of boresight is no side wall's


@dataclass(frozen=True)
class Remedy:
    cause: Cause
    share: float  # of the error's power
    advice: str


def best_remedy(errors: Errors, folded: float | None, found: Findings) -> Remedy:
    """`folded` is the power of the error that the site's tail causes; None with no gate.

    The rest of the echoes' error is laid to those nearest the direct path. Noise counts as it is
    before averaging, since that costs time.
    """
    reading = float(from_db(found.noise_db - _GATED_NOISE_DB))
    powers: dict[Cause, float] = {"noise": max(errors.noise, reading) ** 2}
    if folded is None:
        powers["echoes"] = errors.echo**2
    else:
        powers["tail"] = folded
        powers["first echo"] = errors.echo**2 - folded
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
            f"{echo}. It comes from ahead, as the floor's or the ceiling's does: put both antennas "
            "midway between those and closer together, or lay absorber half-way."
        )
    return (
        f"{echo}. It is strongest at azimuth {first.bearing_deg:.0f}°: move the table "
        "away from what the antenna then faces, or hang absorber there."
    )
