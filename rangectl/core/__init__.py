"""Units, errors, geometry, data types and device interfaces. Imports nothing else of ours."""
