"""Whole jobs, from files to files, shared by the command line, the screen and the API."""
