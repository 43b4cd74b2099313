"""Plans, range checks and the sequencer."""
