"""The isotropic media that stand for an untextured aggregate of one crystal."""

from dataclasses import dataclass

import numpy as np

from .crystal import Crystal


@dataclass(frozen=True)
class Isotropic:
    """An isotropic solid: `bulk` and `shear` moduli in Pa, `density` in kg/m³."""

    bulk: float
    shear: float
    density: float

    @property
    def stiffness(self) -> np.ndarray:
        """The (6, 6) Voigt matrix in Pa."""
        c11, c12 = self.bulk + 4 * self.shear / 3, self.bulk - 2 * self.shear / 3
        return Crystal.cubic(c11, c12, self.shear, self.density).stiffness

    def speed(self, wave: str) -> float:
        """The speed in m/s of the "L" or the "T" wave."""
        modulus = {"L": self.bulk + 4 * self.shear / 3, "T": self.shear}[wave]
        return float(np.sqrt(modulus / self.density))


def _invariants(matrix: np.ndarray) -> tuple[float, float, float]:
    """The sums 11 + 22 + 33, 12 + 13 + 23 and 44 + 55 + 66."""
    return np.trace(matrix[:3, :3]), matrix[0, 1] + matrix[0, 2] + matrix[1, 2], np.trace(matrix[3:, 3:])


def voigt(crystal: Crystal) -> Isotropic:
    """The mean stiffness over orientations: the upper bound."""
    axial, cross, shear = _invariants(crystal.stiffness)
    return Isotropic(float(axial + 2 * cross) / 9, float(axial - cross + 3 * shear) / 15, crystal.density)


def reuss(crystal: Crystal) -> Isotropic:
    """The inverse of the mean compliance: the lower bound."""
    axial, cross, shear = _invariants(np.linalg.inv(crystal.stiffness))
    return Isotropic(1 / float(axial + 2 * cross), 15 / float(4 * axial - 4 * cross + 3 * shear), crystal.density)
