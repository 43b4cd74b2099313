"""Whether a pedestal turns as far as it is told, and the right way; and the keys that mend it."""

from collections.abc import Callable
from typing import Any

from rangectl.core.errors import InputError
from rangectl.core.geometry import Angles
from rangectl.core.positioner import Positioner, PositionerSettings


def trial_turn(
    positioner: Positioner, size_deg: float, seen: Callable[[float], float]
) -> tuple[float, float]:
    """Turn by about `size_deg`, and back. Returns how far it was sent, and was seen to go.

    `seen` is given the first, and is called while the pedestal is away.
    """
    here = positioner.nearest_allowed(positioner.checked_position())
    ends = [
        positioner.nearest_allowed(Angles(round(here.azimuth_deg + way * size_deg), here[1]))
        for way in (1, -1)
    ]
    away = max(ends, key=lambda end: round(abs(end.azimuth_deg - here.azimuth_deg)))
    sent_deg = round(away.azimuth_deg - here.azimuth_deg, 3)
    if not sent_deg:
        raise InputError("The soft limits leave no room to turn.", "Widen azimuth_limits.")
    positioner.move_to(away)
    seen_deg = seen(sent_deg)
    positioner.move_to(here)
    return sent_deg, seen_deg


def mended(settings: PositionerSettings, sent_deg: float, seen_deg: float) -> dict[str, Any]:
    """Dotted keys of [positioner] that make it turn as it is told. Raises if there are none."""
    if not seen_deg:
        raise InputError(
            "The controller counted the move, but the table did not turn.",
            "Check the motor's power and plug, that it is on the azimuth axis, and the coupling.",
        )
    keys, ratio = settings.to_dict(), seen_deg / sent_deg
    axis = keys.get("azimuth", {})
    changes: dict[str, Any] = {}
    if "degrees_per_unit" in keys:
        return {"degrees_per_unit": _tidy(keys["degrees_per_unit"] * ratio)}
    if ratio < 0 and "reverse_azimuth" in keys:
        changes["reverse_azimuth"] = not keys["reverse_azimuth"]
    elif ratio < 0 and "reverse" in axis:
        changes["azimuth.reverse"] = not axis["reverse"]
    elif ratio < 0:
        raise InputError(
            f"The table turns the wrong way, and the {settings.driver} driver cannot reverse it.",
            "Reverse it in its controller. As it is, every pattern would come out mirrored.",
        )
    if abs(ratio) == 1:
        return changes
    if "azimuth_steps_per_deg" in keys:
        changes["azimuth_steps_per_deg"] = _tidy(keys["azimuth_steps_per_deg"] / abs(ratio))
    elif "gear_ratio" in axis:
        changes["azimuth.gear_ratio"] = _tidy(axis["gear_ratio"] / abs(ratio))
    else:
        raise InputError(
            f"The table turned {abs(seen_deg):g}° for {abs(sent_deg):g}°, and the "
            f"{settings.driver} driver takes its controller's degrees as they are.",
            "Set the gearing, or calibrate the angle sensor, in the controller.",
        )
    return changes


def _tidy(value: float) -> float:
    return float(f"{value:.6g}")
