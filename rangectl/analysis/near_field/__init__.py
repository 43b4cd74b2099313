"""From readings close to an antenna to its far field, and back to its aperture."""
