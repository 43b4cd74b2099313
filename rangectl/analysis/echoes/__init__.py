"""The parts of the software gate. `analysis.gating` puts them together."""
