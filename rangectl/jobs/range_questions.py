"""What `new` asks, and the range file's keys that come of it."""

import re
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from rangectl.core import plugins
from rangectl.core.errors import InputError
from rangectl.core.links import DeviceContext
from rangectl.core.receiver import Sweep
from rangectl.core.schema import Table
from rangectl.core.units import FREQUENCY, LENGTH, Dimension
from rangectl.jobs.interview import Interview, Question
from rangectl.measure.loopback import driver_keys

# The commonest first. Drivers from other packages follow, by name alone.
_ANALYZERS = {
    "nanovna-v2": "NanoVNA V2, SAA-2, LiteVNA",
    "nanovna": "the first NanoVNA, -H and -H4",
    "librevna": "LibreVNA, through its own program",
    "scpi": "Keysight PNA or ENA, R&S ZNB, Copper Mountain",
    "hp8753": "HP 8753, 8752, 8719, 8720, 8722",
    "hp8510": "HP 8510, 8530A",
    "hp8902": "HP 8902A with a source; it reads no phase",
}
_PEDESTALS = {
    "grbl": "a stepper table with a GRBL board",
    "manual": "you turn it by hand",
    "gs232": "a Yaesu GS-232 rotator",
    "rotctld": "any rotator that Hamlib drives",
    "dams": "Diamond DAMS",
    "ets-lindgren": "ETS-Lindgren EMCenter",
    "innco": "innco CO3000",
    "maturo": "Maturo",
    "newport-esp": "Newport ESP",
    "compumotor": "Compumotor indexers",
}
ADDRESS_KEYS = ("port", "resource", "adapter")
_SERIAL_PORT = re.compile(r"/.*|COM\d+|[\w.-]+:\d+", re.IGNORECASE)


def positive(dimension: Dimension, typed: str) -> float:
    if (value := dimension.parse(typed)) <= 0:
        raise InputError(f"{typed} is not more than zero.", f"Give such as {dimension.example}.")
    return value


FREQUENCY_ASKED = Question(
    "around", "At what frequency does the antenna work? (as 2.45 GHz)", partial(positive, FREQUENCY)
)
SIZE_ASKED = Question(
    "aperture", "How big is it, at its largest? (as 6 cm)", partial(positive, LENGTH)
)
DISTANCE_ASKED = Question(
    "distance",
    "How far is the source antenna from the table's axis? (as 1.5 m)",
    partial(positive, LENGTH),
)
HEIGHT_ASKED = Question(
    "height",
    "How high are the antennas? It tells the gate when the floor's echo comes. (as 1.2 m)",
    lambda typed: None if typed.lower() == "unknown" else positive(LENGTH, typed),
    usual="unknown",
)


def serial_ports() -> dict[str, str]:
    """As the operating system lists them. None is opened, and nothing is sent."""
    from serial.tools.list_ports import comports

    ports = sorted(comports(), key=lambda port: (port.vid is None, port.device))
    return {port.device: port.description.removeprefix("n/a") for port in ports}


def ask_analyzer(interview: Interview, freq_hz: float) -> dict[str, Any]:
    def reaching(typed: str) -> dict[str, Any]:
        keys = _driver(plugins.RECEIVERS, typed)
        require_reach(keys, freq_hz)
        return keys

    choices = _choices(plugins.RECEIVERS, _ANALYZERS)
    return interview.ask(Question("analyzer", "Which analyzer is it?", reaching, choices))


def ask_pedestal(interview: Interview) -> dict[str, Any]:
    choices = _choices(plugins.POSITIONERS, _PEDESTALS)
    parse = partial(_driver, plugins.POSITIONERS)
    keys = interview.ask(Question("pedestal", "What turns the antenna?", parse, choices))
    return keys | {"elevation_limits": [0, 0]}


def ask_match(interview: Interview, analyzer: Mapping[str, Any]) -> dict[str, Any]:
    """The [match] table, or nothing."""
    driver = plugins.load(plugins.RECEIVERS, analyzer["driver"])
    ports = [n for n in "12" if driver.has_phase and f"S{n}{n}" in driver.known_parameters]

    def wiring(typed: str) -> dict[str, Any]:
        if typed.lower() in ("n", "no"):
            return {}
        if typed not in ports:
            raise InputError(
                f"It reads no reflection at port {typed!r}.", f"Give {' or '.join([*ports, 'no'])}."
            )
        return {"match": {"port": int(typed), "calibration": "prompt"}}

    text = (
        "Shall each run take the antenna's match? That needs an open, a short and a load.\n"
        f"If so, give the analyzer's port that the antenna is on ({' or '.join(ports)})."
    )
    asked = ports or "match" in interview.given
    return interview.ask(Question("match", text, wiring, usual="no")) if asked else {}


def require_reach(keys: Mapping[str, Any], freq_hz: float) -> None:
    driver = plugins.load(plugins.RECEIVERS, keys["driver"])
    receiver = driver(driver.Settings.parse(keys, "", "receiver"), DeviceContext())
    if not (refusals := receiver.refusals(Sweep.listing([freq_hz]))):
        return
    if keys["driver"] == "nanovna" and freq_hz > receiver.sweep_limits.highest_hz:
        raise InputError(
            f"The first NanoVNAs are of no use at {FREQUENCY.show(freq_hz)}.",
            "A V2, an SAA-2 or a LiteVNA is nanovna-v2. For another that does go so high, name "
            "its limit: nanovna,highest_frequency=3GHz.",
        )
    cure = f"A key may follow the driver's name, as in {keys['driver']},KEY=VALUE."
    raise InputError(" ".join(refusals), cure)


def address_question(
    group: str, keys: Mapping[str, Any], taken: list[str]
) -> Question[dict[str, str]] | None:
    """None for a driver that needs no address, or has been given one."""
    fields = plugins.load(group, keys["driver"]).Settings.model_fields
    what = "analyzer" if group == plugins.RECEIVERS else "pedestal"
    ports = {name: text for name, text in serial_ports().items() if name not in taken}
    if set(keys) & set(ADDRESS_KEYS):
        return None
    parse: Callable[[str], dict[str, str]]
    if "resource" in fields:
        text = "Type a VISA resource, as GPIB0::16::INSTR, or give a Prologix adapter's port."
        parse, usual = _on_a_bus, ""
    elif "port" in fields and fields["port"].default is not None:
        parse, usual = partial(_on_a_port, taken), str(fields["port"].default)
        text = "Choose its port, or type one." if ports else "No serial port is listed. Type one."
        if usual.startswith("localhost:"):  # a program on this computer stands between
            text, ports = "Give the host and port of its program.", {}
        else:
            usual = ""
    else:
        return None
    return Question(f"{what}-address", f"Where is the {what}? {text}", parse, ports, usual)


def without_defaults(settings: Table, keys: Mapping[str, Any]) -> dict[str, Any]:
    """Those of `keys` that say something. An address always does."""
    kept = settings.model_dump(by_alias=True, exclude_defaults=True)
    return {k: kept.get(k, v) for k, v in keys.items() if k in kept or k in ADDRESS_KEYS}


def _choices(group: str, known: dict[str, str]) -> dict[str, str]:
    installed = plugins.names(group)
    return {name: known.get(name, "") for name in [*known, *installed] if name in installed}


def _driver(group: str, typed: str) -> dict[str, Any]:
    keys = driver_keys(typed)
    keys["driver"] = keys["driver"].lower()
    plugins.load(group, keys["driver"]).Settings.parse(keys)
    return keys


def _on_a_bus(typed: str) -> dict[str, str]:
    if "::" in typed:
        return {"resource": typed}
    if _SERIAL_PORT.fullmatch(typed):
        return {"adapter": typed}
    raise InputError(
        f"{typed!r} is neither a VISA resource nor a port.",
        "Write as GPIB0::16::INSTR, TCPIP::192.168.1.20::INSTR, COM5 or host:1234.",
    )


def _on_a_port(taken: list[str], typed: str) -> dict[str, str]:
    if typed in taken:
        raise InputError(f"{typed} is the analyzer's.", "Each instrument has a port of its own.")
    if not typed or typed.isdigit():
        raise InputError(f"{typed!r} is no port.", "Write as COM5, /dev/ttyUSB0 or host:1234.")
    return {"port": typed}
