"""A metal as it is made, apart from the size of its grains: phases, textures, twins and the grains' stretch."""

from dataclasses import dataclass

import numpy as np

from .averages import voigt
from .crystal import Crystal, to_tensor
from .odf import NO_TEXTURE, Component, even_points, orientations_at
from .orientations import euler_to_matrix, rotate_stiffness
from .twins import Twins, twins_of

ORIENTATIONS = 8192
"""Of the quadrature over a texture."""


@dataclass(frozen=True, eq=False)
class Population:
    """Equally likely parent grains. Each has one region, or two: its matrix and its twins.

    Attributes
    ----------
    stiffness : (regions, n, 6, 6) in Pa.
    shares : (regions,) of the volume.
    normals : (n, dimension) of the twin planes, if there are any.
    """

    stiffness: np.ndarray
    shares: np.ndarray
    normals: np.ndarray | None

    def mean(self, values: np.ndarray) -> np.ndarray:
        """By volume, of (regions, n, ...)."""
        return np.tensordot(self.shares, values.mean(axis=1), 1)


@dataclass(frozen=True, eq=False)
class Phase:
    """One kind of crystal in a metal.

    Attributes
    ----------
    name : str
    crystal : Crystal
    fraction : float
        Its share of the volume.
    texture : tuple of Component
        The orientations of its parent grains.
    twins : Twins or None
    """

    name: str
    crystal: Crystal
    fraction: float = 1.0
    texture: tuple[Component, ...] = NO_TEXTURE
    twins: Twins | None = None

    @property
    def textured(self) -> bool:
        return any(component.ideals is not None for component in self.texture)

    def population(self, dimension: int = 3) -> Population:
        """Its parent grains, for averages."""
        points = even_points(ORIENTATIONS)
        parents = orientations_at(self.texture, points)
        if self.twins is None:
            return Population(rotate_stiffness(self.crystal.stiffness, parents[None]), np.ones(1), None)
        twins, normals = twins_of(parents, points[:, -1], dimension)
        shares = np.array([1 - self.twins.fraction, self.twins.fraction])
        return Population(rotate_stiffness(self.crystal.stiffness, np.stack([parents, twins])), shares, normals)

    @property
    def mean_stiffness(self) -> np.ndarray:
        """(6, 6) in Pa: the Voigt average, which a texture makes anisotropic."""
        if not self.textured:
            return voigt(self.crystal).stiffness
        population = self.population()
        return population.mean(population.stiffness)


@dataclass(frozen=True, eq=False)
class Fabric:
    """What `hpcatten.microstructure.fabric_of` reads from a case.

    Attributes
    ----------
    phases : tuple of Phase
        All of one density. The first is the case's ``[material]``.
    stretch : tuple of float or None
        The factors on the grains' lengths along the axes, whose product is 1.
    """

    phases: tuple[Phase, ...]
    stretch: tuple[float, ...] | None = None

    @property
    def plain(self) -> bool:
        """Whether it is one phase of equiaxed grains, with no texture and no twins."""
        first = self.phases[0]
        return len(self.phases) == 1 and self.stretch is None and not first.textured and first.twins is None

    @property
    def name(self) -> str:
        return " + ".join(phase.name for phase in self.phases if phase.fraction > 0)

    @property
    def density(self) -> float:
        return self.phases[0].crystal.density

    @property
    def stiffness(self) -> np.ndarray:
        """(phases, 6, 6): each one's, in its crystal's axes, in Pa."""
        return np.array([phase.crystal.stiffness for phase in self.phases])

    @property
    def mean_stiffness(self) -> np.ndarray:
        """(6, 6) in Pa: the Voigt average over all that it may draw."""
        return np.sum([phase.fraction * phase.mean_stiffness for phase in self.phases], axis=0)

    def mean_of(self, euler: np.ndarray, phase: np.ndarray, volume: np.ndarray) -> np.ndarray:
        """(6, 6) in Pa: the Voigt average of grains with those Bunge angles, phases and volumes."""
        total = np.zeros((6, 6))
        for some in np.array_split(np.arange(len(euler)), len(euler) // ORIENTATIONS + 1):
            turned = rotate_stiffness(self.stiffness[phase[some]], euler_to_matrix(euler[some]))
            total += np.tensordot(volume[some], turned, 1)
        return total / volume.sum()


def plane_wave(stiffness: np.ndarray, dimension: int, along: int, motion: int) -> tuple[np.ndarray, float, float]:
    """The wave that runs `along` an axis of a uniform solid, and moves it as nearly as it can along the axis `motion`.

    It returns the polarisation p, (dimension,); the modulus ρc² = p·Γp, where Γ_ik = C_i,along,k,along; and the share
    of that modulus that couples it to the other shear wave, which is 0 unless birefringence splits the pulse.
    """
    acoustic = to_tensor(stiffness)[:dimension, along, :dimension, along]
    modes = np.linalg.eigh(acoustic)[1]
    polarisation = modes[:, np.abs(modes[along]).argmax()]
    if motion != along:
        polarisation = np.eye(dimension)[motion] - polarisation[motion] * polarisation
        polarisation /= np.linalg.norm(polarisation)
    modulus = float(polarisation @ acoustic @ polarisation)
    return polarisation, modulus, float(np.linalg.norm(acoustic @ polarisation / modulus - polarisation))
