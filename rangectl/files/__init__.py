"""The run store, and one module for each file format."""
