"""TOML files in and out."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from rangectl.core.errors import InputError
from rangectl.files.output import write_text
from rangectl.files.text import read_text

LARGEST_TOML_BYTES = 2_000_000

_HINTS = (
    (r"[“”‘’]", "Replace the curly quotes with straight ones."),  # noqa: RUF001
    (r"[−–]", "Use a plain hyphen as the minus sign."),
    (r'"[^"]*\\', "Put a Windows path in single quotes."),
    (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
    (r"=\s*-?[\d.]+\s*[A-Za-z]", 'Put a quantity in quotes with its unit, as in "3.5 GHz".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    text = read_text(path, LARGEST_TOML_BYTES).replace("\xa0", " ")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1 if number else -1]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, line))
        raise InputError(
            f"{path} is not valid TOML: {error}.",
            next(hints, "Correct that line; `rangectl init` writes examples to compare with."),
        ) from None


def write_toml(path: Path, table: Mapping[str, Any], heading: str = "") -> None:
    write_text(path, (f"# {heading}\n" if heading else "") + tomli_w.dumps(table))
