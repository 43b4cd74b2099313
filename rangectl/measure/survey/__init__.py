"""Sounding a site, and choosing the plan that suits it."""
