"""Twins, stretched grains, texture and phases: simulation, theory and inversion side by side."""
