"""The base of every TOML table: strict keys, quantities with units, readable errors."""

import copy
import difflib
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainSerializer,
    ValidationError,
    model_validator,
)
from pydantic_core import ErrorDetails

from rangectl.core.errors import InputError
from rangectl.core.units import FREQUENCY, LENGTH, TIME


def _positive(value: float) -> float:
    if value <= 0:
        raise ValueError("must be more than zero.")
    return value


def _not_negative(value: float) -> float:
    if value < 0:
        raise ValueError("must be zero or more.")
    return value


def _within_reason(limit: float, shown: str) -> AfterValidator:
    def check(value: float) -> float:
        if abs(value) > limit:
            raise ValueError(f"is beyond {shown}. Check the number and its unit.")
        return value

    return AfterValidator(check)


def _ascending_pair(pair: list[float]) -> list[float]:
    if len(pair) != 2 or pair[0] > pair[1]:
        raise ValueError("must be [lowest, highest], such as [-180, 180].")
    return pair


def _known_format(version: int) -> int:
    if version != 1:
        raise ValueError(f"is {version}, but this rangectl reads format 1. Upgrade rangectl.")
    return version


Frequency = Annotated[
    float,
    BeforeValidator(FREQUENCY.parse),
    AfterValidator(_positive),
    _within_reason(1e13, "10 THz"),
    PlainSerializer(FREQUENCY.exact),
]
Offset = Annotated[
    float,
    BeforeValidator(LENGTH.parse),
    _within_reason(1e6, "1000 km"),
    PlainSerializer(LENGTH.exact),
]
Length = Annotated[Offset, AfterValidator(_positive)]
Delay = Annotated[
    float,
    BeforeValidator(TIME.parse),
    _within_reason(86400, "a day"),
    PlainSerializer(TIME.exact),
]
Duration = Annotated[Delay, AfterValidator(_not_negative)]
Span = Annotated[Delay, AfterValidator(_positive)]
Positive = Annotated[float, AfterValidator(_positive)]
NotNegative = Annotated[float, AfterValidator(_not_negative)]
Decibels = Annotated[float, _within_reason(300, "±300 dB")]
Interval = Annotated[list[float], AfterValidator(_ascending_pair)]
Format = Annotated[int, AfterValidator(_known_format)]

_CURES = {
    "missing": "is missing. Add it.",
    "finite_number": "is not finite. Give an ordinary number.",
    "float_type": "must be a number, without quotes.",
    "int_type": "must be a whole number, without quotes or a decimal point.",
    "bool_type": "must be true or false, without quotes.",
    "string_type": "must be text in quotes.",
    "list_type": "must be a list in square brackets.",
    "model_type": "must be a table of keys.",
    "dict_type": "must be a table of keys.",
}


class KeyProblem(InputError):
    """Invalid keys, each with its reason, so that a form can mark the field at fault."""

    def __init__(self, source: str, reasons: dict[str, str]) -> None:
        lines = [
            ": ".join(part for part in (source, key, reason) if part)
            for key, reason in reasons.items()
        ]
        super().__init__("\n".join(lines))
        self.reasons = reasons


class Table(BaseModel):
    """A validated TOML table. Attributes carry units in their names; keys are their aliases."""

    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict) and cls.model_config["extra"] == "forbid":
            known = [field.alias or name for name, field in cls.model_fields.items()]
            for key in data:
                if key not in known:
                    near = difflib.get_close_matches(str(key).lower(), known, n=1)
                    hint = f"Did you mean {near[0]!r}? " if near else ""
                    raise ValueError(f"unknown key {key!r}. {hint}Keys here: {', '.join(known)}.")
        return data

    @classmethod
    def parse(cls, data: Mapping[str, Any], source: str = "", within: str = "") -> Self:
        """Validate `data`. Errors name `source`, and put `within` before each key."""
        try:
            return cls.model_validate(dict(data))
        except ValidationError as error:
            reasons = {_key(e, within): _reason(e) for e in error.errors()[:8]}
            raise KeyProblem(source, reasons) from None

    def to_dict(self) -> dict[str, Any]:
        """Every key with a value, as it would stand in a file."""
        return self.model_dump(by_alias=True, exclude_none=True)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A copy with dotted keys replaced, as in {"sweep.start": "3 GHz"}. None drops a key."""
        data = copy.deepcopy(self.to_dict())
        for dotted, value in changes.items():
            *parents, key = dotted.split(".")
            table = data
            for parent in parents:
                table = table.setdefault(parent, {})
            if value is None:
                table.pop(key, None)
            else:
                table[key] = value
        return self.parse(data)


def _key(error: ErrorDetails, within: str) -> str:
    key = within
    for part in error["loc"]:
        if isinstance(part, int):
            key += f"[{part + 1}]"
        elif not part.startswith("<"):  # a union's tag, not a key
            key += f".{part}" if key else part
    return key


def _reason(error: ErrorDetails) -> str:
    if error["type"] in _CURES:
        return _CURES[error["type"]]
    if error["type"] == "value_error":
        return error["msg"].removeprefix("Value error, ")
    message = error["msg"].replace("Input should", "must")
    given = error["input"]
    return f"{message}." if isinstance(given, dict | list) else f"{message}, not {given!r}."
