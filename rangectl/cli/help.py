"""How every command's help reads: no Python types, and examples at its end."""

from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

# By the words after `rangectl`. Each is tested to parse, and each command must have one.
EXAMPLES: dict[str, tuple[str, ...]] = {
    "": ("demo --out demo", "new", "--range range.toml --plan plan.toml"),
    "new": ("new", "new --around 2.45GHz --aperture 6cm --distance 1.5m --dry-run"),
    "survey": ("survey --around 2.45GHz --range range.toml --out plan.toml",),
    "demo": ("demo --out demo", "demo room --out demo", "demo near-field --out demo"),
    "init": ("init",),
    "sim serve": ("sim serve --write-range served.toml --speed 200",),
    "check": (
        "check plan.toml --range range.toml",
        "check plan.toml --range range.toml --near-field near.toml",
    ),
    "measure": (
        "measure plan.toml --range range.toml --dry-run --out rehearsal.run",
        "measure plan.toml --range range.toml --out horn.run",
    ),
    "resume": ("resume horn.run",),
    "doctor": ("doctor --range range.toml", "doctor --range range.toml --move --sweep"),
    "replay": ("replay trace.jsonl",),
    "move": ("move --range range.toml --azimuth 10",),
    "home": ("home --range range.toml",),
    "boresight": ("boresight plan.toml --range range.toml --set-home",),
    "calibrate": ("calibrate plan.toml --range range.toml --gain 15 --out standard.cal",),
    "setup save": ("setup save horn plan.toml --range range.toml",),
    "setup recall": ("setup recall horn --range range.toml",),
    "synth": ("synth loop-spec.toml --out array",),
    "predict": ("predict array/design.toml --sweep 3.3GHz,3.7GHz --out predicted",),
    "simulate": ("simulate array/design.toml --out solved",),
    "compare": ("compare first.run array/design.toml --out overlay.png",),
    "refit": ("refit array/design.toml first.run --out refit",),
    "info": ("info horn.run",),
    "metrics": (
        "metrics horn.run --freq 3.5GHz",
        "metrics first.run second.run --mask acceptance.toml --out figures.csv",
    ),
    "match": ("match patch.run --out match.png",),
    "plot": ("plot horn.run --raw --out horn.png", "plot sphere.ffd --style map --out map.png"),
    "gain": ("gain ab.s2p ac.s2p bc.s2p --distance 3.27m --freq 5GHz",),
    "report": ("report horn.run --out horn.html",),
    "import": ("import raw.cti --distance 20m --azimuth-radius 0.5m --out horn.run",),
    "export": ("export horn.run --freq 3.5GHz --out horn.csv",),
}

# What to call a value whose option names none, by the start of Typer's name for its type.
_VALUES = {"bool": "", "int": "N", "float": "X", "path": "FILE", "str": "TEXT"}
_WIDEST_CHOICES = 18  # characters; more would squeeze every other option's text


def _name_value(parameter: Any, context: Any) -> None:
    """Typer would show the Python type of a flag, of an argument and of any option not named."""
    if not hasattr(parameter, "display_type_rich"):  # an older Typer, which does not
        return
    typed = (parameter.display_type_rich(ctx=context) or "").removeprefix("<list[").strip("<>[]")
    is_argument = isinstance(parameter, TyperArgument)
    if parameter.metavar is not None and not is_argument:
        return
    if "|" not in typed:
        shown = "" if is_argument else _VALUES.get(typed.lower().partition(" ")[0], typed.upper())
    elif len(typed) > _WIDEST_CHOICES:
        shown = "NAME"
        parameter.help = f"{parameter.help or ''} One of {typed.replace('|', ', ')}.".strip()
    else:
        shown = typed
    parameter.display_type_rich = lambda ctx: shown


def _usage(argument: TyperArgument) -> str:
    name = (argument.metavar or str(argument.name).upper()).strip("[]").removesuffix("...")
    name += "" if argument.nargs == 1 else "..."
    return name if argument.required else f"[{name}]"


class _Help:
    def format_help(self: Any, ctx: Any, formatter: Any) -> None:
        for parameter in self.get_params(ctx):
            _name_value(parameter, ctx)
        super().format_help(ctx, formatter)  # type: ignore[misc]
        words = " ".join(ctx.command_path.split()[1:])
        # A group shows those of its commands.
        lines = EXAMPLES.get(words) or [
            line for name, each in EXAMPLES.items() if name.startswith(f"{words} ") for line in each
        ]
        typer.echo("\n".join([" For example:", *(f"   rangectl {line}" for line in lines)]))


class Command(_Help, TyperCommand):
    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.get_params(ctx) if isinstance(p, TyperArgument)]
        return [*map(_usage, arguments), "[OPTIONS]"]


class Group(_Help, TyperGroup):
    pass
