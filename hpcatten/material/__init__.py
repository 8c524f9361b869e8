"""Crystals, their orientations and their averages. Importing it loads NumPy alone."""

from .averages import Isotropic, reuss, voigt
from .crystal import Crystal
from .library import NAMES, crystal_named
from .orientations import euler_to_matrix, matrix_to_euler, random_euler, rotate_stiffness

__all__ = [
    "NAMES",
    "Crystal",
    "Isotropic",
    "crystal_named",
    "euler_to_matrix",
    "matrix_to_euler",
    "random_euler",
    "reuss",
    "rotate_stiffness",
    "voigt",
]
