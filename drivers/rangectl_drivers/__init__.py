"""Instrument drivers and their transports. None has met hardware yet."""
