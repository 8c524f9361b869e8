"""The anisotropic medium that a wave scatters in, and the stress that each grain then radiates.

Strains and stiffnesses are in Mandel's basis (see `green`), in SI units.
"""

from dataclasses import dataclass

import numpy as np

from ...correlation.base import gauss_panels
from ...correlation.models import check_dimension
from ...errors import InputError
from ...material import Isotropic
from ...material.fabric import Population, plane_wave
from ..aggregate import inverses
from ..green import COMPONENTS, MANDEL, polarisation, strain_basis, to_mandel
from ..medium import check_wave
from .harmonics import around, solid_angles

AXES = "xyz"
ESHELBY_PANELS, ESHELBY_AZIMUTHS = 8, 64
SETTLED = 1e-5
UNIFORM = 1e-6
"""Sources that vary by less, beside the wave's modulus, are rounding."""


@dataclass(frozen=True)
class Incidence:
    """A wave and the theory for it.

    Attributes
    ----------
    dimension : {2, 3}
    wave : {"L", "T"}
    axis : {"x", "y", "z"}
        Of the sample, along which it runs.
    polarisation : {"x", "y", "z"} or None
        Of a T wave; by default y for a wave along x, and otherwise x.
    model : {"corrected", "born"}
    reference : str or Isotropic
        Born's medium: "voigt", "reuss", "hill" or "self-consistent", each as anisotropic as the metal; or any other.
    """

    dimension: int = 3
    wave: str = "L"
    axis: str = "x"
    polarisation: str | None = None
    model: str = "corrected"
    reference: str | Isotropic = "voigt"

    def __post_init__(self) -> None:
        check_dimension(self.dimension)
        check_wave(self.wave)
        axes = tuple(AXES[: self.dimension])
        for name in (self.axis, self.polarisation or "x"):
            if name not in axes:
                raise InputError(f"a wave in {self.dimension}D takes the axes {', '.join(axes)}, not {name}")
        if self.model not in ("corrected", "born"):
            raise InputError(
                f'twins, stretch, texture and phases take model = "corrected" or "born", not "{self.model}"'
            )

    @property
    def along(self) -> int:
        return AXES.index(self.axis)

    @property
    def motion(self) -> int:
        return self.along if self.wave == "L" else AXES.index(self.polarisation or "yxx"[self.along])


def tractions(directions: np.ndarray) -> np.ndarray:
    """(n, components, dimension): what turns a displacement u into the strain sym(u ⊗ n), for directions n."""
    return np.einsum("Iij,aj->aIi", strain_basis(directions.shape[1]), directions)


def green_along(stiffness: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """Γ(n) = T (Tᵀ C T)⁻¹ Tᵀ, with T the `tractions`: the P of a flat plate, for each of its normals."""
    strains = tractions(normals)
    return strains @ np.linalg.solve(strains.swapaxes(1, 2) @ stiffness @ strains, strains.swapaxes(1, 2))


def eshelby(stiffness: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """P of an ellipsoid whose axes are as `stretch`: the mean of Γ(ζ / stretch) over all directions ζ."""
    edges, dimension = np.linspace(0, np.pi / 2, ESHELBY_PANELS + 1), len(stretch)
    polar, weights = (part.ravel() for part in gauss_panels(edges[:-1], np.diff(edges), 5))
    green = green_along(stiffness, around(0, dimension, polar, ESHELBY_AZIMUTHS).reshape(-1, dimension) / stretch)
    return np.average(green, 0, solid_angles(dimension, polar, weights, ESHELBY_AZIMUTHS))


def _self_consistent(grains: np.ndarray, shares: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    """The fixed point of C = ⟨(C_grain + C*)⁻¹⟩⁻¹ − C*, with C* = P⁻¹ − C."""
    medium = np.tensordot(shares, grains, 1)
    for _ in range(200):
        constraint = np.linalg.inv(eshelby(medium, stretch)) - medium
        last, medium = medium, np.linalg.inv(np.tensordot(shares, inverses(grains + constraint), 1)) - constraint
        if np.abs(medium - last).max() < SETTLED * medium.max():
            break
    return medium


def _born_medium(grains: np.ndarray, shares: np.ndarray, stretch: np.ndarray, reference: str) -> np.ndarray:
    """As for plain grains, it is the average in 3D, whatever the wave's dimension."""
    if reference == "self-consistent":
        return _self_consistent(grains, shares, np.append(stretch, 1)[:3])
    upper, lower = np.tensordot(shares, grains, 1), np.linalg.inv(np.tensordot(shares, inverses(grains), 1))
    return {"voigt": upper, "reuss": lower, "hill": (upper + lower) / 2}[reference]


class Medium:
    """The reference medium of grains whose Voigt matrices (n, 6, 6) fill those `shares`, and a wave in it.

    Attributes
    ----------
    stiffness : its (components, components).
    modulus, speed : ρc² and c of the wave.
    strain : (components,) the wave's, for a unit gradient.
    coupling : see `plane_wave`.
    """

    def __init__(
        self, grains: np.ndarray, shares: np.ndarray, density: float, stretch: np.ndarray, incidence: Incidence
    ) -> None:
        self.density, self.stretch, self.incidence = density, stretch, incidence
        dimension, kept = incidence.dimension, np.ix_(*2 * [COMPONENTS[incidence.dimension]])
        if incidence.model == "corrected":
            self.stiffness = _self_consistent(to_mandel(grains, dimension), shares, stretch)
        elif isinstance(incidence.reference, str):
            self.stiffness = _born_medium(to_mandel(grains, 3), shares, stretch, incidence.reference)[kept]
        else:
            self.stiffness = to_mandel(incidence.reference.stiffness, dimension)
        self.green = eshelby(self.stiffness, stretch) * (incidence.model == "corrected")
        self.voigt_matrix = np.zeros((6, 6))
        self.voigt_matrix[kept] = self.stiffness / np.outer(MANDEL, MANDEL)[kept]
        motion, self.modulus, self.coupling = plane_wave(
            self.voigt_matrix, dimension, incidence.along, incidence.motion
        )
        self.speed = float(np.sqrt(self.modulus / density))
        self.strain = tractions(np.eye(dimension))[incidence.along] @ motion

    @property
    def isotropic(self) -> Isotropic:
        """The isotropic solid that is nearest."""
        dimension, trace = self.incidence.dimension, np.einsum("Iii->I", strain_basis(self.incidence.dimension))
        swelling = trace @ self.stiffness @ trace / dimension
        shear = (np.trace(self.stiffness) - swelling) / (len(trace) - 1) / 2
        return Isotropic(float((swelling - 2 * shear) / dimension + 2 * shear / 3), float(shear), self.density)

    def require_scattering(self, variance: float) -> None:
        """Refuse sources whose `variance`, in Pa², is rounding."""
        if variance < (UNIFORM * self.modulus) ** 2:
            raise InputError("the stiffness is the same everywhere, so nothing scatters")

    def polarisations(self, grains: np.ndarray) -> np.ndarray:
        """ξ of Voigt matrices (..., 6, 6); for Born's theory, δC."""
        return polarisation(to_mandel(grains, self.incidence.dimension) - self.stiffness, self.green)

    def parents_sources(self, population: Population, flatness: np.ndarray) -> np.ndarray:
        """The stress that each region radiates under the wave, (regions, flatness, n, components).

        A parent's mean stress τ̄ meets the ellipsoid's P. A lamella's departure from it meets P′, which lies that
        `flatness` of the way to a plate's. So τ = ξ′ (ε − (P − P′) τ̄), where ξ′ is the polarisation under P′.
        """
        if population.normals is None or self.incidence.model == "born":
            return np.repeat((self.polarisations(population.stiffness) @ self.strain)[:, None], len(flatness), axis=1)
        excess = np.multiply.outer(flatness, green_along(self.stiffness, population.normals) - self.green)
        contrast = to_mandel(population.stiffness, self.incidence.dimension) - self.stiffness
        own = polarisation(np.repeat(contrast[:, None], len(flatness), axis=1), self.green + excess)
        relief = np.eye(len(self.strain)) - excess @ np.tensordot(population.shares, own, 1)
        return (own @ np.linalg.solve(relief, np.broadcast_to(self.strain[:, None], (*relief.shape[:-1], 1))))[..., 0]
