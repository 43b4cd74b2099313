"""Simulated antennas. Each is a set of point radiators in its own frame: x boresight, z up."""

import functools
from typing import Annotated, Any, Literal, Protocol

import numpy as np
from pydantic import Discriminator, Field, Tag

from rangectl.core.arrays import Complexes, Floats, from_db
from rangectl.core.schema import Decibels, Length, Offset, Positive, Table
from rangectl.core.units import LIGHT_M_PER_S
from rangectl_sim.scene.mounted import Mounted
from rangectl_sim.scene.panel import Panel
from rangectl_sim.scene.rays import even_directions

_PATCH_WIDTH, _PATCH_LENGTH = 0.7, 0.5  # against its ground plane, as is usual on a thin board
_PATCH_DIRECTIONS = 400  # over which its power is summed


class Radiators(Protocol):
    @property
    def positions_m(self) -> Floats:
        """(radiators, 3), from the aperture's centre."""

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        """Each one's share of √gain: unit vectors (radiators, ..., 3) to (radiators, ..., f)."""


class Horn(Mounted):
    """A square aperture: cosine taper across, uniform up and down, with a small back lobe."""

    kind: Literal["horn"] = "horn"
    aperture_m: Length = Field(default=0.3, alias="aperture")
    gain_dbi: Decibels | None = None  # if given, the boresight gain at every frequency
    back_lobe_db: Annotated[Decibels, Field(le=0)] = -30.0

    @property
    def positions_m(self) -> Floats:
        return np.zeros((1, 3))

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        wavelengths = self.aperture_m * freq_hz / LIGHT_M_PER_S
        forward, across, up = (directions[..., i, None] for i in range(3))
        u = np.abs(across) * wavelengths
        taper = np.pi / 2 * np.sinc(u - 0.5) / (1 + 2 * u)  # cos πu/(1 − 4u²), without its 0/0
        aperture = taper * np.sinc(up * wavelengths)
        # In quadrature, so that it fills the nulls as a real horn's edge currents do.
        behind = 1j * from_db(self.back_lobe_db) * (1 - forward) / 2
        shape = aperture * (1 + forward) / 2 + behind
        if self.gain_dbi is not None:
            return np.asarray(shape * from_db(self.gain_dbi) / np.abs(self.transfer(freq_hz)))
        # 32/π·A/λ² for this taper; a vanishing aperture is a Huygens source, of gain 3.
        return np.asarray(shape * np.sqrt(np.hypot(32 / np.pi * wavelengths**2, 3)))


class Patch(Mounted):
    """The two radiating edges of a patch, one above the other, on a small ground plane."""

    kind: Literal["patch"]
    aperture_m: Length = Field(default=0.06, alias="aperture")  # of the ground plane
    back_lobe_db: Annotated[Decibels, Field(le=0)] = -18.0
    return_loss_db: Annotated[Decibels, Field(gt=0)] | None = 20.0
    ringing_db: Annotated[Decibels, Field(lt=0)] = -300.0  # its resonance is all of its ringing

    @property
    def positions_m(self) -> Floats:
        return np.zeros((1, 3))

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        return self._shape(directions, freq_hz) / _rms_shape(self, freq_hz.tobytes())

    def _shape(self, directions: Floats, freq_hz: Floats) -> Complexes:
        """sinc(W·y/λ)·cos(π·L·z/λ) of the cavity model, fading round the ground plane's edge."""
        wavelengths = self.aperture_m * freq_hz / LIGHT_M_PER_S
        forward, across, up = (directions[..., i, None] for i in range(3))
        edges = np.sinc(_PATCH_WIDTH * wavelengths * across)
        edges = edges * np.cos(np.pi * _PATCH_LENGTH * wavelengths * up)
        behind = 1j * from_db(self.back_lobe_db) * (1 - forward) / 2
        return np.asarray(edges * ((1 + forward) / 2) ** 2 + behind)


@functools.lru_cache(maxsize=32)
def _rms_shape(patch: Patch, packed_hz: bytes) -> Floats:
    """Over the sphere. Divided by this, a pattern radiates just what the antenna accepts."""
    shape = patch._shape(even_directions(_PATCH_DIRECTIONS), np.frombuffer(packed_hz))
    return np.asarray(np.sqrt(np.mean(np.abs(shape) ** 2, axis=0)))


class Dipole(Mounted):
    """A half-wave dipole at every frequency."""

    kind: Literal["dipole"]
    along: Literal["y", "z"] = "y"  # y shows the figure of eight in an azimuth cut

    @property
    def positions_m(self) -> Floats:
        return np.zeros((1, 3))

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        shape = _dipole(directions[..., "xyz".index(self.along)])
        return np.asarray(shape[..., None] * np.ones(len(freq_hz), dtype=complex))


class Element(Table):
    x_m: Offset = Field(default=0.0, alias="x")
    y_m: Offset = Field(default=0.0, alias="y")
    z_m: Offset = Field(default=0.0, alias="z")
    magnitude: Positive = 1.0
    phase_deg: float = 0.0


class Array(Mounted):
    """Like elements at their true positions, so a short range distorts the pattern."""

    kind: Literal["array"]
    element: Literal["isotropic", "dipole", "patch"] = "patch"
    elements: list[Element] = Field(min_length=1, max_length=1024)

    @property
    def positions_m(self) -> Floats:
        return np.array([[e.x_m, e.y_m, e.z_m] for e in self.elements])

    def fields(self, directions: Floats, freq_hz: Floats) -> Complexes:
        weights = np.array(
            [e.magnitude * np.exp(1j * np.radians(e.phase_deg)) for e in self.elements]
        )
        weights /= np.linalg.norm(weights)
        if self.element == "dipole":
            shape = _dipole(directions[..., 2])
        elif self.element == "patch":
            shape = np.sqrt(5) * ((1 + directions[..., 0]) / 2) ** 2  # 7 dBi, smooth to the back
        else:
            shape = np.ones(directions.shape[:-1])
        weighted = np.moveaxis(np.moveaxis(shape, 0, -1) * weights, -1, 0)
        return np.asarray(weighted[..., None] * np.ones(len(freq_hz)))


class Fault(Table):
    element: int = Field(ge=0)
    level_db: Decibels = 0.0
    phase_deg: float = 0.0


class Designed(Mounted):
    """An array from `rangectl synth`, with errors that its design does not tell of."""

    kind: Literal["design"]
    file: str
    scanned: Literal["azimuth", "elevation"] = "azimuth"  # the axis that shows its pattern
    law: dict[str, Any] | None = None
    conductance_ratio: list[Positive] | None = None
    faults: list[Fault] = []
    flaws: dict[str, Any] | None = None  # of a travelling-wave board: see boards.py
    solved: str | None = None  # the board's pattern-band.csv, from `rangectl simulate`


class FromFile(Mounted):
    """Any pattern that rangectl reads, about the antenna's own axes."""

    kind: Literal["file"]
    file: str
    ringing_db: Annotated[Decibels, Field(lt=0)] = -300.0  # the file has its own


def _dipole(cos_from_axis: Floats) -> Floats:
    sine = np.sqrt(np.maximum(1 - cos_from_axis**2, 1e-18))
    return np.asarray(np.sqrt(1.641) * np.cos(np.pi / 2 * cos_from_axis) / sine)


def _kind(table: Any) -> str:
    return (
        f"<{table.get('kind', 'horn') if isinstance(table, dict) else getattr(table, 'kind', '')}>"
    )


Antenna = Annotated[
    Annotated[Horn, Tag("<horn>")]
    | Annotated[Patch, Tag("<patch>")]
    | Annotated[Panel, Tag("<panel>")]
    | Annotated[Dipole, Tag("<dipole>")]
    | Annotated[Array, Tag("<array>")]
    | Annotated[Designed, Tag("<design>")]
    | Annotated[FromFile, Tag("<file>")],
    Discriminator(
        _kind,
        custom_error_type="antenna_kind",
        custom_error_message=(
            'must be a table whose kind is "horn", "patch", "panel", "dipole", "array", "design" '
            'or "file"'
        ),
    ),
]
