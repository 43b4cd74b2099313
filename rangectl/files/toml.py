"""TOML files in and out."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomli_w

from rangectl.core.errors import InputError
from rangectl.files.output import write_text
from rangectl.files.text import decode, read_bytes

LARGEST_TOML_BYTES = 2_000_000
_MOST_KEY_PARTS = 8  # ours have up to 4; the parser's memory grows as the square of their count

# Each closing quote is optional, so that nothing is scanned twice.
_STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]|\\.|"(?!""))*+"{0,5}|"(?:[^"\\\n]|\\.)*+"?'''
    r"""|'''(?:[^']|'(?!''))*+'{0,5}|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+[\w-]++[ \t]*+){{{_MOST_KEY_PARTS}}}")
_SHORT_LIST = re.compile(r"= \[\n((?:    [ -Z_-z]{1,24},\n){1,3})\]")
_HINTS = (
    (r"[“”‘’]", "Replace the curly quotes with straight ones."),  # noqa: RUF001
    (r"[−–]", "Use a plain hyphen as the minus sign."),
    (r'"[^"]*\\', "Put a Windows path in single quotes."),
    (r"=\s*-?\d+,\d", "Use a decimal point, not a comma."),
    (r"=\s*-?[\d.]+\s*[A-Za-z]", 'Put a quantity in quotes with its unit, as in "3.5 GHz".'),
)


def read_toml(path: Path) -> dict[str, Any]:
    data = read_bytes(path, LARGEST_TOML_BYTES)
    text = decode(data, str(path)).replace("\xa0", " ")
    foreign = re.search(r'"[^"\n]*?([\x80-\xff\u0152-\u2122\ufffd]{3})', text)
    if foreign and not any(
        foreign[1].encode(e) in data for e in ("utf-8", "utf-16-le", "utf-16-be")
    ):
        line = text.count("\n", 0, foreign.start()) + 1
        raise InputError(f"{path}, line {line}: its code page is not known.", "Save it as UTF-8.")
    if not text.strip():
        raise InputError(f"{path} is empty.", "`rangectl init` writes examples to start from.")
    if _LONG_KEY.search(_STRING_OR_COMMENT.sub("_", text)):
        raise InputError(
            f"{path} has a key of more than {_MOST_KEY_PARTS} dotted parts.",
            "Put text in quotes; `rangectl init` writes examples to compare with.",
        )
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError(
            f"{path} has lists or tables nested hundreds deep.", "Check that it is the right file."
        ) from None
    except ValueError as error:
        number = re.search(r"line (\d+)", str(error))
        culprit = text.split("\n")[int(number[1]) - 1 if number else -1]
        hints = (hint for pattern, hint in _HINTS if re.search(pattern, culprit))
        raise InputError(
            f"{path} is not valid TOML: {error}.",
            next(hints, "Correct that line; `rangectl init` writes examples to compare with."),
        ) from None


def write_toml(path: Path, table: Mapping[str, Any], heading: str = "") -> None:
    text = _SHORT_LIST.sub(_on_one_line, tomli_w.dumps(table))
    write_text(path, (f"# {heading}\n" if heading else "") + text)


def _on_one_line(match: re.Match[str]) -> str:
    return f"= [{' '.join(map(str.strip, match[1].splitlines()))[:-1]}]"
