"""An untextured aggregate as a few weighted orientations, and the stiffness that their polarisations add up to.

Stiffnesses are matrices in Mandel's basis (see `green`), in units of the Hill average's shear modulus.
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..correlation.models import check_dimension
from ..material import Crystal, Isotropic, euler_to_matrix, hill, rotate_stiffness
from .green import polarisation, static_green, strain_basis, to_mandel

HALF_SPHERE = {2: (4, 13), 3: (3, 12)}
"""The polar nodes and azimuths of a rule that is exact to degree 11, where a product of two stiffnesses has degree 8.
Plane strain gives the higher terms more weight. α is then within 0.3 % of its value by a far finer rule."""
TURNS = 5
"""About one axis. So many average any stiffness exactly."""


@cache
def _orientations(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """Rotations and weights that cover SO(3), but for the turns and mirrors that `_symmetriser` supplies."""
    polar, azimuths = HALF_SPHERE[dimension]
    cosines, weights = (values[:polar] for values in np.polynomial.legendre.leggauss(2 * polar))
    in_plane = np.pi * np.arange(TURNS) / TURNS if dimension == 2 else np.zeros(1)
    angles = np.meshgrid(in_plane, np.arccos(cosines), 2 * np.pi * (np.arange(azimuths) + 0.3) / azimuths)
    rotations = euler_to_matrix(np.stack(angles, axis=-1).reshape(-1, 3))
    weights = np.repeat(weights, len(rotations) // polar)
    return rotations if dimension == 2 else rotations[:, [2, 0, 1]], weights / weights.sum()


@cache
def _symmetriser(dimension: int) -> np.ndarray:
    """Averages a flattened stiffness over the mirror y → −y, and in 3D over all turns about x."""
    angles = np.outer(np.arange(TURNS if dimension == 3 else 1), [0, 2 * np.pi / TURNS, 0])
    turns = euler_to_matrix(angles)
    maps, basis = np.concatenate([turns, turns * [1, -1, 1]])[:, :dimension, :dimension], strain_basis(dimension)
    strains = np.einsum("Iij,aik,ajl,Jkl->aIJ", basis, maps, maps, basis)
    return np.mean([np.kron(one, one) for one in strains], axis=0)


@dataclass(frozen=True, eq=False)
class Aggregate:
    """The grains' `stiffness`, (orientations, components, components), and the L and T `moduli` of their medium."""

    dimension: int
    stiffness: np.ndarray
    moduli: np.ndarray
    unit: float
    density: float

    @property
    def medium(self) -> Isotropic:
        longitudinal, shear = self.moduli * self.unit
        return Isotropic(float(longitudinal - 4 * shear / 3), float(shear), self.density)

    @property
    def speed_scatter(self) -> np.ndarray:
        """ε of the L and the T wave: the standard deviation of its speed from grain to grain, over the mean."""
        contrast = self.stiffness - self.mean(self.stiffness)
        shears = contrast[:, 1 - self.dimension :, 1 - self.dimension :] / 2
        squares = [contrast[:, 0, 0] ** 2, np.sum(shears**2, axis=(1, 2)) / (self.dimension - 1)]
        return np.sqrt(squares @ _orientations(self.dimension)[1]) / (2 * self.moduli)

    def mean(self, matrices: np.ndarray) -> np.ndarray:
        """The mean over all orientations of (..., orientations, components, components)."""
        flat = _orientations(self.dimension)[1] @ matrices.reshape(*matrices.shape[:-2], -1)
        return (flat @ _symmetriser(self.dimension)).reshape(*flat.shape[:-1], *matrices.shape[-2:])

    def _isotropic(self, moduli: np.ndarray) -> np.ndarray:
        trace = np.einsum("Iii->I", strain_basis(self.dimension))
        longitudinal, shear = (moduli[..., index, None, None] for index in (0, 1))
        return (longitudinal - 2 * shear) * np.outer(trace, trace) + 2 * shear * np.eye(trace.size)

    def source_variance(self, wave: int) -> np.ndarray:
        """⟨s sᵀ⟩, where s is the stress of the polarisation ξ = δC (1 + P₀ δC)⁻¹ under the L (0) or the T (1) wave."""
        contrast = self.stiffness - self._isotropic(self.moduli)
        xi = polarisation(contrast, static_green(self.moduli, self.dimension))
        rows = xi[:, :1] if wave == 0 else xi[:, 1 - self.dimension :]
        return self.mean(rows.swapaxes(1, 2) @ rows)

    def wave_variance(self, wave: int) -> np.ndarray:
        """`source_variance` in Pa², for a unit gradient of one polarisation."""
        return self.source_variance(wave) * self.unit**2 / (2 * (self.dimension - 1) if wave else 1)

    def effective(self, moduli: np.ndarray, green: np.ndarray) -> np.ndarray:
        """(..., 2): the L and T moduli of C₀ + ⟨T⟩ (1 − P ⟨T⟩)⁻¹, where T = δC (1 + P δC)⁻¹.

        C₀ is the medium of those `moduli`, and P is `green`. With C* = P⁻¹ − C₀, it equals ⟨(C + C*)⁻¹⟩⁻¹ − C*.
        """
        constraint = np.linalg.inv(green) - self._isotropic(moduli)
        compliance = self.mean(inverses(self.stiffness + constraint[..., None, :, :]))
        stiffness = np.linalg.inv(compliance) - constraint
        return np.stack([stiffness[..., 0, 0], stiffness[..., -1, -1] / 2], axis=-1)


def inverses(matrices: np.ndarray) -> np.ndarray:
    """Of thousands of small definite matrices, by Gauss and Jordan. LAPACK's cost for each call would outweigh them."""
    work = np.moveaxis(matrices, (-2, -1), (0, 1)).copy()
    for pivot in range(len(work)):
        scale, column = 1 / work[pivot, pivot], work[:, pivot].copy()
        work[:, pivot], column[pivot] = 0, 0
        work[pivot] *= scale
        work[pivot, pivot] = scale
        work -= column[:, None] * work[pivot]
    return np.moveaxis(work, (0, 1), (-2, -1))


def make_aggregate(crystal: Crystal, dimension: int) -> Aggregate:
    """The crystal's grains in their self-consistent medium, where the polarisation of a ball or disc has no mean."""
    check_dimension(dimension)
    start = hill(crystal)
    turned = to_mandel(rotate_stiffness(crystal.stiffness, _orientations(dimension)[0]), dimension) / start.shear
    moduli = np.array([start.bulk / start.shear + 4 / 3, 1])
    aggregate = Aggregate(int(dimension), turned, moduli, start.shear, crystal.density)
    for _ in range(200):
        last, moduli = moduli, aggregate.effective(moduli, static_green(moduli, dimension))
        if np.abs(last / moduli - 1).max() < 1e-6:
            break
    return replace(aggregate, moduli=moduli)
