"""A simulated range: one physical scene, and emulators that speak the wire protocols."""
