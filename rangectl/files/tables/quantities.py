"""The quantities that a table offers, such as S21 or the total of two field components."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

from rangectl.core.arrays import Floats, Mask
from rangectl.files.tables.cells import Cells
from rangectl.files.tables.groups import row_groups
from rangectl.files.tables.headings import VALUE_ROLES, Heading, read_heading
from rangectl.files.tables.traits import Traits
from rangectl.files.tables.vocabulary import UNWANTED
from rangectl.files.tables.weighing import Inquiry

# The columns of one quantity: for each place in a wide table, each part's column.
Quantity = dict[tuple[tuple[str, float], ...], dict[str, int]]

_TOTAL, _GAIN = 4, 3  # the highest ranks
_RANKS = ((_TOTAL, "tot|total"), (_GAIN, r"s21|gain\w*"), (2, "s12|rx|received|mean|avg|average"))


@dataclass
class Choice:
    components: list[Quantity]  # one, or those along θ and φ
    rows: Mask
    # The rank of its name; whether that says "level"; whether it may be in dB; and its peak.
    merit: tuple[int, bool, bool, float]

    @property
    def places(self) -> list[dict[str, int]]:
        return [parts for quantity in self.components for parts in quantity.values()]

    @property
    def has_phase(self) -> bool:
        return all("phase" in parts or "im" in parts for parts in self.places)


def choose_quantity(
    inquiry: Inquiry,
    headings: list[Heading],
    cells: Cells,
    axes: dict[str, Floats],
    polarisation: str | None,
) -> tuple[Choice, list[str]]:
    """The quantity to read and the rows that hold it; and a word on the rest, if it was close.

    `polarisation` has the words for one, which its label or its headings must then have.
    """
    whole = _whole_quantities(headings)
    if not whole:
        cure = "Say what is where with --columns."
        raise inquiry.source.error(None, "no column holds a level", cure)
    offered: dict[str, Choice] = {}
    totals: dict[str, Choice] = {}
    for label, rows in row_groups(headings, cells, axes).items():
        choices = {}
        for name, quantity in whole.items():
            parts = next(iter(quantity.values()))
            column = parts.get("level", parts.get("re", 0))
            traits = Traits(cells.numbers[rows, column])
            rank = _rank(headings[column], traits) + _TOTAL * read_heading(label).mentions("total")
            in_db = headings[column].unit not in ("linear", "field", "power")
            merit = (rank, _is_named(headings[column]), in_db, traits.high)
            choices[name] = Choice([quantity], rows, merit)
            key = " ".join(filter(None, (name if len(whole) > 1 else "", label))) or "level"
            offered[key] = choices[name]
        if (pair := _components(whole)) and all(c.merit[0] < _TOTAL for c in choices.values()):
            total = Choice(
                [whole[name] for name in pair], rows, max(choices[n].merit for n in pair)
            )
            # With phases, the total keeps both components. Without, it would hide them.
            # Nor does it stand before a gain that the table gives.
            gain = any(c.merit[0] == _GAIN for name, c in choices.items() if name not in pair)
            rank = _TOTAL if total.has_phase and not gain else -2
            totals[f"total {label}".strip()] = replace(total, merit=(rank, *total.merit[1:]))
    offered |= totals
    if polarisation is not None:
        named = [c for key, c in offered.items() if _mentions(key, c, headings, polarisation)]
        if not named:
            cause = "it does not name both a vertical and a horizontal polarisation"
            raise inquiry.source.error(None, cause, "Head or label them V and H.")
        return max(named, key=lambda choice: choice.merit), []
    usual = max(offered, key=lambda key: offered[key].merit)
    choice, told = inquiry.options.choose(offered, usual)
    clear = sum(c.merit[0] == offered[usual].merit[0] for c in offered.values()) == 1
    return choice, [] if clear else told


def _mentions(key: str, choice: Choice, headings: list[Heading], words: str) -> bool:
    first = headings[min(choice.places[0].values())]
    return read_heading(key).mentions(words) or first.mentions(words)


def _whole_quantities(headings: list[Heading]) -> dict[str, Quantity]:
    """Those with a level, or with real and imaginary parts, at each of their places."""
    found: dict[str, Quantity] = defaultdict(lambda: defaultdict(dict))
    for column, heading in sorted(enumerate(headings), key=lambda item: not _is_named(item[1])):
        if heading.role in VALUE_ROLES:
            name, at = heading.quantity, tuple(sorted(heading.at.items()))
            if heading.role in found[name].get(at, {}):
                name = f"{name} in column {column + 1}".strip()
            found[name][at][str(heading.role)] = column
    whole = {
        name: quantity
        for name, quantity in found.items()
        if all("level" in parts or {"re", "im"} <= set(parts) for parts in quantity.values())
    }
    for name in [name for name in found if name not in whole]:
        # A lone "Phase" belongs to the only level, or else to the one just before it.
        for at, lone in found[name].items():
            owners = [quantity[at] for quantity in whole.values() if at in quantity]
            before = [parts for parts in owners if min(lone.values()) - 1 in parts.values()]
            unnamed = not name or name.startswith("in column")
            if len(whole) == 1 or unnamed:
                for parts in (before or owners)[:1]:
                    parts.update(lone | parts)
    return whole


def _is_named(heading: Heading) -> bool:
    return read_heading(heading.text).role in VALUE_ROLES


def _components(whole: dict[str, Quantity]) -> tuple[str, str] | None:
    """The names of two quantities that differ only as θ does from φ."""
    for name, quantity in whole.items():
        other = re.sub("θ", "φ", re.sub("theta", "phi", name))
        if other != name and other in whole and whole[other].keys() == quantity.keys():
            return name, other
    return None


def _rank(heading: Heading, traits: Traits) -> int:
    if traits.span == 0 or (traits.wraps and heading.role == "level" and heading.unit is None):
        return -1  # a setting, or a phase under a name that says nothing
    if heading.mentions(UNWANTED):
        return 0
    return next((rank for rank, words in _RANKS if heading.mentions(words)), 1)
