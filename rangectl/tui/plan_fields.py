"""A plan's keys as the text of a form, and back."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, get_args

from rangectl.core.errors import InputError
from rangectl.core.schema import KeyProblem
from rangectl.core.units import parse_angle, parse_number
from rangectl.measure.plan import AngleRange, Parameter, Plan

# A pedestal has one of these, and the other is left as it is here.
_SECOND_AXES: dict[str, Any] = {"scan.elevation": [0.0], "scan.roll": None}


def axis_text(axis: AngleRange | list[float] | Mapping[str, float]) -> str:
    if isinstance(axis, list):
        return ", ".join(f"{angle:.10g}" for angle in axis)
    return "{start:.10g} to {stop:.10g} step {step:.10g}".format(**dict(axis))


def _axis(text: str) -> Any:
    if match := re.fullmatch(r"(.+?)\s*to\s*(.+?)\s*(?:step|by)\s*(.+)", text.lower()):
        return dict(zip(("start", "stop", "step"), map(parse_angle, match.groups()), strict=True))
    try:
        return [parse_angle(word) for word in text.split(",")]
    except InputError:
        raise InputError("Write angles as 0, 10, 20 or as -90 to 90 step 2.") from None


def _listed(text: str) -> list[str]:
    return text.split(",")


def _whole(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise InputError(f"{text!r} is not a whole number.")
    return int(text)


def _decibels(text: str) -> float:
    return parse_number(text, "a level", ("db", "dbm", "dbi"))


@dataclass(frozen=True)
class Field:
    key: str
    label: str
    parse: Callable[[str], Any] = str
    show: Callable[[Any], str] = str
    blank: str | None = None  # what leaving it empty means; None if it must be filled
    choices: tuple[tuple[str, Any], ...] = ()

    def text(self, plan: Plan) -> Any:
        if self.key in _SECOND_AXES:
            return axis_text(plan.scan.second)
        value: Any = plan.to_dict()
        for part in self.key.split("."):
            value = value.get(part)
        if self.choices:
            return plan.scan.inner_axis if self.key == "scan.inner" else value
        return "" if value is None else self.show(value)


def _choice(key: str, label: str, *words: str) -> Field:
    return Field(key, label, choices=tuple((word, word) for word in words))


def fields(second_axis: str) -> tuple[Field, ...]:
    """For a pedestal whose second axis is elevation or roll. A plan sweeps either as elevation."""
    swept = (("azimuth", "azimuth"), (second_axis, "elevation"))
    return (
        Field("scan.inner", "Level against", choices=swept),
        Field("scan.azimuth", "Azimuth °", _axis, axis_text),
        Field(f"scan.{second_axis}", f"{second_axis.capitalize()} °", _axis),
        *_OTHERS,
    )


_OTHERS = (
    Field("scan.frequencies", "Plotted", _listed, ", ".join, "band centre"),
    Field(
        "sweep.as_it_stands", "Analyzer", choices=(("set as below", False), ("as it stands", True))
    ),
    Field("sweep.start", "Sweep start"),
    Field("sweep.stop", "Sweep stop"),
    Field("sweep.points", "Points", _whole),
    Field("sweep.frequencies", "Or only at", _listed, ", ".join, "one frequency, or a list"),
    _choice("sweep.parameter", "Parameter", *get_args(Parameter)),
    _choice("sweep.mode", "Sweep mode", "step", "ramp"),
    Field("sweep.time", "Ramp time", blank="auto"),
    Field("sweep.averaging", "Averaging", _whole),
    Field("sweep.stagger", "Stagger", _whole),
    Field("sweep.power_dbm", "Power dBm", _decibels, blank="unchanged"),
    Field("antenna.aperture", "Aperture", blank="unknown"),
    Field("antenna.azimuth_radius", "Azimuth radius", blank="unknown"),
    Field("antenna.elevation_radius", "Elev. radius", blank="unknown"),
    _choice("gate.mode", "Gate", "software", "instrument", "off"),
    Field("gate.span", "Gate span", blank="auto"),
    Field("scan.fast", "Angles taken", choices=(("all", False), ("fewest (fast)", True))),
    Field("scan.near_field", "Field", choices=(("far", False), ("near (transformed)", True))),
    _choice("scan.motion", "Motion", "stepped", "continuous"),
    Field("scan.drift_every", "Drift check", blank="never"),
    _choice("polarisation.second", "Second pol.", "none", "prompt", "channel"),
    Field("plot.reference_db", "Reference dB", _decibels, blank="none"),
    Field("antenna.name", "Antenna", blank=""),
    Field("notes", "Notes", blank=""),
)


def edited(
    plan: Plan, form: Sequence[Field], values: Mapping[str, Any]
) -> tuple[Plan, dict[str, str]]:
    """`plan` with every valid value applied, and what is wrong with each of the others."""
    changes, problems = {}, {}
    for field in form:
        value = values[field.key]
        try:
            if field.choices:
                changes[field.key] = value
            elif value.strip() or field.blank is None:
                changes[field.key] = field.parse(value.strip())
            else:
                changes[field.key] = None
        except InputError as error:
            problems[field.key] = str(error)
    if changes["scan.inner"] == plan.scan.inner_axis:
        del changes["scan.inner"]
    while True:
        try:
            unused = _SECOND_AXES if _SECOND_AXES.keys() & changes else {}
            return plan.changed(unused | changes), problems
        except KeyProblem as error:
            for where, reason in error.reasons.items():
                blamed = [k for k in changes if where.startswith(k)] or [
                    f.key
                    for f in form
                    if f.key in changes
                    and f.key.startswith(where)
                    and values[f.key] != f.text(plan)
                ]
                for key in blamed or list(changes):
                    changes.pop(key, None)
                    problems[key] = reason[0].upper() + reason[1:]
