"""A whole simulated range, built from a range file."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from rangectl.core import plugins
from rangectl.core.arrays import Complexes, Floats
from rangectl.core.clock import Clock
from rangectl.core.links import Link
from rangectl_sim.scene import Scene
from rangectl_sim.settings import SceneSettings, Site
from rangectl_sim.wires import BusWire, StreamWire
from rangectl_sim.world import BusEmulator, World

_SITE_KEYS = [field.alias for field in Site.model_fields.values()]


class SceneSimulator:
    """Each instrument that the range file names is replaced by the emulator of the same name."""

    def __init__(
        self, range_table: Mapping[str, Any], clock: Clock, source: str, folder: Path
    ) -> None:
        settings = SceneSettings.parse(range_table.get("simulation", {}), source, "simulation")
        site = Site.parse({k: v for k, v in range_table.items() if k in _SITE_KEYS}, source)
        self.world = World(Scene(settings, site, folder), range_table["positioner"], clock)
        self.emulators = {
            role: plugins.load(plugins.EMULATORS, range_table[role]["driver"])(
                self.world, range_table[role]
            )
            for role in ("receiver", "positioner")
        }

    def link(self, role: str) -> Link:
        device = self.emulators[role]
        return BusWire(device) if isinstance(device, BusEmulator) else StreamWire(device)

    def mount_standard(self, mounted: bool) -> None:
        self.world.scene.standard_mounted = mounted

    def truth(self, azimuth_deg: Floats, elevation_deg: Floats, freq_hz: Floats) -> Complexes:
        return self.world.scene.truth(azimuth_deg, elevation_deg, freq_hz)

    @contextlib.contextmanager
    def serve(self) -> Iterator[dict[str, dict[str, str]]]:
        from rangectl_sim.servers import LOOPBACK, SerialOverTcp, Vxi11, serving

        with contextlib.ExitStack() as stack:
            keys = {}
            for role, device in self.emulators.items():
                if isinstance(device, BusEmulator):
                    port = stack.enter_context(serving(Vxi11(device)))
                    resource = f"TCPIP::{LOOPBACK},{port}::gpib0,16::INSTR"
                    keys[role] = {"resource": resource, "visa_library": "@py"}
                else:
                    port = stack.enter_context(serving(SerialOverTcp(device)))
                    keys[role] = {"port": f"socket://{LOOPBACK}:{port}"}
            yield keys
