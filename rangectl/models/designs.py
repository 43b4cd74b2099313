"""Every kind of design, by the `kind` in its file."""

from collections.abc import Mapping
from typing import Any, TypeVar

from rangectl.core.schema import KeyProblem
from rangectl.models.array import ArrayDesign
from rangectl.models.cylinder import Cylinder
from rangectl.models.linear import LinearArray
from rangectl.models.travelling_wave import TravellingWave

T = TypeVar("T")
_KINDS: dict[str, type[ArrayDesign]] = {
    "travelling-wave": TravellingWave,
    "linear-array": LinearArray,
    "cylinder": Cylinder,
}


def by_kind(kinds: Mapping[str, T], table: Mapping[str, Any], source: str, what: str) -> T:
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in kinds:
        raise KeyProblem(source, {"kind": f"for a {what} it must be one of {', '.join(kinds)}."})
    return kinds[kind]


def parse_design(table: Mapping[str, Any], source: str = "") -> ArrayDesign:
    if not {"widths_mm", "magnitudes"} & set(table) and {"mask", "elements", "patches"} & set(
        table
    ):
        raise KeyProblem(
            source, {"": "this is a spec. Make a design from it with `rangectl synth`."}
        )
    return by_kind(_KINDS, table, source, "design").parse(table, source)
