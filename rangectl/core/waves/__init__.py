"""Spherical waves: the mathematics that the transform, .sph files and the scene share."""
