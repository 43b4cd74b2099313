"""What this computer remembers of a range: who is driving it, and when it was last homed."""

import contextlib
import hashlib
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from rangectl.core.errors import InstrumentError, StorageError
from rangectl.files.run_store import utc_now


def _record(address: str, suffix: str) -> Path:
    import platformdirs

    folder = Path(os.environ.get("RANGECTL_STATE") or platformdirs.user_state_dir("rangectl"))
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise StorageError(
            f"Cannot make {folder}, which holds the range's lock: {error.strerror}.",
            "Set RANGECTL_STATE to a folder that you can write to.",
        ) from error
    # One port has many names.
    name = os.path.realpath(address) if address.startswith("/") else address
    name = name.lower().replace("localhost", "127.0.0.1")
    return folder / f"{hashlib.sha256(name.encode()).hexdigest()[:16]}.{suffix}"


@contextlib.contextmanager
def holding(addresses: Iterable[str]) -> Iterator[None]:
    """Keep other rangectl programs off these instruments. The system lets go after a kill."""
    import filelock

    with contextlib.ExitStack() as stack:
        for path, address in {_record(a, "lock"): a for a in addresses}.items():
            try:
                stack.enter_context(filelock.FileLock(path, timeout=0, thread_local=False))
            except filelock.Timeout:
                raise InstrumentError(
                    f"The range is in use: another rangectl is driving {address}.",
                    "Let that one finish, or stop it.",
                ) from None
        yield


def note_homed(addresses: Iterable[str]) -> None:
    for address in addresses:
        _record(address, "homed").write_text(utc_now(), encoding="ascii")


def homed_since(addresses: Iterable[str], utc: str) -> bool:
    records = (_record(address, "homed") for address in addresses)
    return any(path.exists() and path.read_text(encoding="ascii") > utc for path in records)
