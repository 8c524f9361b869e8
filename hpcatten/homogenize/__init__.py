"""The static effective stiffness of a sample, by voxel finite elements on PETSc."""

from .effective import EffectiveStiffness
from .solver import effective_stiffness
from .source import homogenize

__all__ = ["EffectiveStiffness", "effective_stiffness", "homogenize"]
