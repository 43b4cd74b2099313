"""One module for each outside format. Each has `recognises` and `read`, and some `write`."""
