"""Antenna range control and measurement.

The names in `__all__` are the public API, which docs/python.md describes. They load on first
use, so that the command line starts quickly.
"""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rangectl.api import *  # noqa: F403


def __getattr__(name: str) -> Any:
    # `from rangectl import cli` asks for the attribute before it imports the sub-package.
    if name == "__all__" or not (name.startswith("_") or find_spec(f"rangectl.{name}")):
        api = importlib.import_module("rangectl.api")
        if name == "__all__" or name in api.__all__:
            return getattr(api, name)
    raise AttributeError(f"module 'rangectl' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
