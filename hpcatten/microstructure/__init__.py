"""Polycrystals: generated or read from a file. Importing it loads neither SciPy nor Matplotlib.

The pictures are in `hpcatten.microstructure.plot`.
"""

from ..polycrystal import Grains, Polycrystal
from .fabric import fabric_of
from .saving import save_grains
from .source import grid_of, load_polycrystal, open_grains
from .summary import describe_grains, grain_diameters, grains_text

__all__ = [
    "Grains",
    "Polycrystal",
    "describe_grains",
    "fabric_of",
    "grain_diameters",
    "grains_text",
    "grid_of",
    "load_polycrystal",
    "open_grains",
    "save_grains",
]
