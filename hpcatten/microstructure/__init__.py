"""Polycrystals: generated or read from a file. Importing it loads neither SciPy nor Matplotlib."""

from .polycrystal import Grains, Polycrystal

__all__ = ["Grains", "Polycrystal"]
