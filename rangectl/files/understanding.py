"""How a file was understood, kept among a scan's notes so that `info` and reports can show it."""

from collections.abc import Iterable
from dataclasses import replace

from rangectl.core.scan import Scan

_PREFIX = "read_"


def understood(scan: Scan, guesses: Iterable[str] = (), **facts: str) -> Scan:
    """With facts such as `format`, `lines`, `columns` and `unit`, and the guesses that were made.

    A guess is a sentence that names the option that overrules it. Each is also a warning, and so
    goes wherever the scan's numbers do.
    """
    guesses = list(guesses)
    facts["guesses"] = " ".join([understanding(scan).get("guesses", ""), *guesses]).strip()
    notes = {_PREFIX + name: text for name, text in facts.items() if text}
    return replace(scan, notes={**scan.notes, **notes}).warned(*guesses)


def understanding(scan: Scan) -> dict[str, str]:
    """What `understood` was told."""
    notes = sorted(scan.notes.items(), key=lambda note: note[0] != f"{_PREFIX}format")
    return {name.removeprefix(_PREFIX): text for name, text in notes if name.startswith(_PREFIX)}


def recalling_guesses(scan: Scan) -> Scan:
    """A scan that was imported or exported warns again of what was guessed at first."""
    guesses = understanding(scan).get("guesses", "")
    for warning in scan.warnings:
        guesses = guesses.replace(warning, "")
    return scan.warned(f"When it was first read: {guesses.strip()}") if guesses.strip() else scan
