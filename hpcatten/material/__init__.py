"""Crystals, their orientations and their averages. Importing it loads NumPy alone."""

from .averages import AVERAGES, Isotropic, anisotropy_index, hill, reuss, self_consistent, voigt
from .crystal import Crystal
from .library import NAMES, crystal_named
from .orientations import euler_to_matrix, matrix_to_euler, random_euler, rotate_stiffness

__all__ = [
    "AVERAGES",
    "NAMES",
    "Crystal",
    "Isotropic",
    "anisotropy_index",
    "crystal_named",
    "euler_to_matrix",
    "hill",
    "matrix_to_euler",
    "random_euler",
    "reuss",
    "rotate_stiffness",
    "self_consistent",
    "voigt",
]
