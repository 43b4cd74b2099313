"""The far field that openEMS's nf2ff writes, as directivity."""

from collections.abc import Mapping

import numpy as np

from rangectl.core.scan import Scan
from rangectl.files.formats.solvers import Block, grid_deg, solver_scan
from rangectl.files.formats.workspace import Value, leaves
from rangectl.files.source import Source
from rangectl.files.understanding import understood

_FREE_SPACE_OHMS = 376.730313


def holds_far_field(values: Mapping[str, Value]) -> bool:
    return "nf2ff" in values and "Mesh" in values


def far_field(source: Source, values: Mapping[str, Value]) -> Scan:
    """D = 4π r² |E|² / (2 η P), with E the peak field at the radius r, and P the power radiated."""
    arrays = {"/".join(place): a for place, a in leaves(values) if isinstance(a, np.ndarray)}

    def field(name: str) -> np.ndarray:
        """(θ, φ). Older versions store two real arrays, by φ first."""
        if name in arrays:
            return arrays[name]
        return np.asarray(arrays[f"{name}_real"] + 1j * arrays[f"{name}_imag"]).T

    blocks = []
    try:
        theta_deg, phi_deg = (
            np.degrees(arrays[f"Mesh/{n}"].astype(float)) for n in ("theta", "phi")
        )
        pairs = zip(arrays["nf2ff/Frequency"].flat, arrays["nf2ff/Prad"].flat, strict=True)
        for n, (freq_hz, power_w) in enumerate(pairs):
            fields = np.array([field(f"nf2ff/E_{axis}/FD/f{n}") for axis in ("theta", "phi")])
            fields = fields.reshape(2, theta_deg.size * phi_deg.size) * arrays["Mesh/r"].flat[0]
            scale = np.sqrt(2 * np.pi / (_FREE_SPACE_OHMS * power_w))
            # The angles are stored in single precision.
            blocks.append(Block(grid_deg(theta_deg, phi_deg).round(3), fields * scale, freq_hz))
    except (LookupError, ValueError) as error:
        raise source.error(
            None, f"its far field is incomplete ({error})", "Run CalcNF2FF again."
        ) from None
    return understood(solver_scan(source, blocks), format="openEMS far field", unit="directivity")
