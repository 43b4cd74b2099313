"""Reading text as people save it. Every text format comes in through here."""

import codecs
from pathlib import Path

from rangectl.core.errors import InputError

LARGEST_FILE_BYTES = 500_000_000

_HEAD_BYTES = 4000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def _from_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("code-page", _from_code_page)


def read_bytes(path: Path, largest_bytes: int = LARGEST_FILE_BYTES, first: int = -1) -> bytes:
    """A file's content, or only its `first` bytes."""
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder.", "Name a file.")
        if first < 0 and (size := path.stat().st_size) > largest_bytes:
            raise InputError(
                f"{path} is {size / 1e6:.0f} MB; the limit for this kind of file is "
                f"{largest_bytes / 1e6:g} MB.",
                "Check that it is the right file, or split it.",
            )
        with path.open("rb") as file:
            return file.read(first if first >= 0 else largest_bytes)
    except FileNotFoundError:
        raise InputError(f"{path} does not exist.", "Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}.", "Check its name and permissions."
        ) from error


def is_text(head: bytes) -> bool:
    return "\0" not in _decoded(head[:_HEAD_BYTES])


def decode(data: bytes, source: str) -> str:
    """Text with plain line feeds, from UTF-8, UTF-16, UTF-32 or a Windows code page."""
    if not is_text(data):
        raise InputError(
            f"{source} is not a text file, nor a binary one of a kind that rangectl reads.",
            "Check that it is the right file, or export it as text.",
        )
    text = _decoded(data)
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def _decoded(data: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) / 3:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    # Code pages agree on digits, signs, ° and µ; only the letters of a title can come out wrong.
    text = data.decode(encoding or "utf-8", errors="replace" if encoding else "code-page")
    return text.rstrip("\x1a\0")  # DOS end-of-file marks and padding
