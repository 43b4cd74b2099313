"""A whole simulated range, built from a range file."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from rangectl.core import plugins
from rangectl.core.arrays import Complexes, Floats
from rangectl.core.clock import Clock
from rangectl.core.geometry import ROLL_OVER_AZIMUTH
from rangectl.core.links import Link
from rangectl.core.operator import Arrangement
from rangectl.core.rehearsal import Assumptions, Subject
from rangectl.core.scan import Scan
from rangectl_sim.assumptions import assumptions
from rangectl_sim.emulators.prologix import PrologixEmulator
from rangectl_sim.scene.propagation import Scene
from rangectl_sim.settings import SceneSettings, Site
from rangectl_sim.wires import BusWire, StreamWire
from rangectl_sim.world import BusEmulator, Emulator, StreamEmulator, World

_FIRST_ADDRESS = 16
_SITE_KEYS = [field.alias or name for name, field in Site.model_fields.items()]


class SceneOperator:
    """Does at once, and unasked, all that a person would do to the antennas."""

    needs_reminding = False

    def __init__(self, world: World) -> None:
        self._world = world
        self.arrangement = Arrangement()

    def arrange(self, arrangement: Arrangement, request: str = "") -> None:
        self.arrangement, scene = arrangement, self._world.scene
        scene.source_roll_deg = 0.0 if arrangement.polarisation == "vertical" else 90.0
        scene.second_channel = arrangement.two_inputs
        scene.termination = arrangement.termination
        scene.standard_mounted = arrangement.standard


class SceneSimulator:
    """Each instrument that the range file names is replaced by the emulator of the same name."""

    def __init__(
        self,
        range_table: Mapping[str, Any],
        clock: Clock,
        source: str,
        folder: Path,
        read: Callable[[Path], Scan],
    ) -> None:
        self._described, self._source = range_table.get("simulation", {}), source
        keys = {key: value for key, value in range_table.items() if key in _SITE_KEYS}
        rolls = range_table["positioner"].get("geometry") == ROLL_OVER_AZIMUTH
        self._site = Site.parse({**keys, "rolls": rolls}, source)
        self._scene_of = partial(Scene, site=self._site, folder=folder, read=read)
        self.world = World(self._scene_of(self._settings({})), range_table["positioner"], clock)
        self.emulators = {
            role: plugins.load(plugins.EMULATORS, range_table[role]["driver"])(
                self.world, range_table[role]
            )
            for role in ("receiver", "positioner")
        }
        self.operator = SceneOperator(self.world)
        self._receiver = range_table["receiver"]

    def rehearse(self, subject: Subject) -> Assumptions:
        assumed = assumptions(self._described, self._site, subject)
        self.assume(assumed.keys)
        return assumed

    def assume(self, keys: Mapping[str, Any]) -> None:
        if (settings := self._settings(keys)) != self.world.scene.settings:
            self.world.scene = self._scene_of(settings)
            self.operator.arrange(self.operator.arrangement)

    def link(self, role: str, name: str = "") -> Link:
        device = self.emulators[role].companions[name] if name else self.emulators[role]
        return BusWire(device) if isinstance(device, BusEmulator) else StreamWire(device)

    def disk_fills(self) -> bool:
        return self.world.faults.due("full-disk") is not None

    def truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        return self.world.scene.truth(azimuth_deg, elevation_deg, freq_hz)

    def far_truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        return self.world.scene.far_truth(azimuth_deg, elevation_deg, freq_hz)

    @contextlib.contextmanager
    def serve(self) -> Iterator[dict[str, dict[str, str]]]:
        with contextlib.ExitStack() as stack:
            yield {role: self._serve(device, stack) for role, device in self.emulators.items()}

    def _settings(self, assumed: Mapping[str, Any]) -> SceneSettings:
        return SceneSettings.parse({**assumed, **self._described}, self._source, "simulation")

    def _serve(self, device: Emulator, stack: contextlib.ExitStack) -> dict[str, str]:
        from rangectl_sim.servers import LOOPBACK, SerialOverTcp, Vxi11, serving

        if isinstance(device, StreamEmulator):
            port = stack.enter_context(serving(SerialOverTcp(device)))
            return {"port": device.address_form.format(host=LOOPBACK, port=port)}
        assert isinstance(device, BusEmulator)
        instruments = {"resource": device} | {
            f"{n}_resource": d for n, d in device.companions.items()
        }
        if self._receiver.get("adapter"):
            on_the_bus = dict(enumerate(instruments.values(), _FIRST_ADDRESS))
            adapter = self._serve(PrologixEmulator(on_the_bus), stack)["port"]
            return {"adapter": adapter} | {
                key: f"GPIB0::{n}::INSTR" for key, n in zip(instruments, on_the_bus, strict=True)
            }
        ports = {
            key: stack.enter_context(serving(Vxi11(each))) for key, each in instruments.items()
        }
        resources = {
            key: f"TCPIP::{LOOPBACK},{port}::gpib0,{_FIRST_ADDRESS}::INSTR"
            for key, port in ports.items()
        }
        return resources | {"visa_library": "@py"}
