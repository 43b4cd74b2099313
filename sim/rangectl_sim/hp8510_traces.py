"""What the emulated 8510 does to a trace: its gate, its transform and its number formats."""

import numpy as np

from rangectl.core.arrays import Complexes, Floats, delay_phasors

# Kaiser β for each gate shape and window, chosen to give about the documented sidelobes.
_GATE_BETA = {"MINI": 1.5, "NORM": 4.5, "WIDE": 5.5, "MAXI": 8.5}
_GATE_CUTOFF = {"MINI": 0.6, "NORM": 1.4, "WIDE": 4.0, "MAXI": 11.2}  # times 1/span
_WINDOW_BETA = {"MINI": 0.0, "NORM": 6.0, "MAXI": 13.0}


def gate(
    trace: Complexes, freq_hz: Floats, centre_s: float, span_s: float, shape: str
) -> Complexes:
    """A band-pass filter in delay, −6 dB at its edges, renormalised where it overhangs the band."""
    count, band_hz = len(freq_hz), freq_hz[-1] - freq_hz[0]
    if band_hz <= 0:
        return trace
    half = max(min(round(count * 0.7 / _GATE_CUTOFF[shape]), count - 1), 1)
    lag_hz = np.arange(-half, half + 1) * band_hz / (count - 1)
    taps = np.sinc(lag_hz * span_s) * np.kaiser(2 * half + 1, _GATE_BETA[shape])
    centred = delay_phasors(centre_s, freq_hz)
    kept = slice(half, half + count)
    weight = np.convolve(np.ones(count), taps)[kept]
    return np.asarray(np.convolve(trace / centred, taps)[kept] / weight * centred)


def time_trace(trace: Complexes, window: str) -> Complexes:
    """The band-pass impulse response over the alias-free range."""
    weights = np.kaiser(len(trace), _WINDOW_BETA[window])
    return np.asarray(np.fft.ifft(trace * weights) / weights.mean())


def block(data: bytes, order: str = "big") -> bytes:
    """An #A block. Nothing follows its last byte."""
    return b"#A" + len(data).to_bytes(2, "little" if order == "little" else "big") + data


def encode(values: Complexes | Floats, form: int) -> bytes:
    """An array in FORM1 to FORM5. Complex values go as pairs."""
    rows = np.stack([values.real, values.imag], -1) if np.iscomplexobj(values) else values[:, None]
    if form == 4:
        return "".join(",".join(f"{v:.12E}" for v in row) + "\n" for row in rows).encode()
    if form == 1:
        # Two 16-bit mantissas and a shared exponent: useless to a reader who expects floats.
        exponent = np.frexp(np.abs(rows).max(axis=1))[1][:, None]
        words = np.hstack([np.ldexp(rows, 15 - exponent), exponent])
        return block(words.astype(">i2").tobytes())
    data = rows.astype({2: ">f4", 3: ">f8", 5: "<f4"}[form]).tobytes()
    return block(data, "little" if form == 5 else "big")
