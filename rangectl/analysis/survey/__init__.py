"""What a few wide sweeps tell of a site, and of the error that a plan would leave there."""
