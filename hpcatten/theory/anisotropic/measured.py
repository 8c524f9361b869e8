"""The spectrum of a raster's own orientations, with no cutting into grains."""

import math
from dataclasses import replace

import numpy as np

from ...correlation.base import SPECTRUM_STEP, Correlation
from ...correlation.models import equal_grains
from ...errors import InputError, warn
from ...material import euler_to_matrix, rotate_stiffness
from ...material.fabric import ORIENTATIONS, Fabric
from ...polycrystal import Grains, Polycrystal, cell_counts, labels_of
from ...units import UM
from .harmonics import DEGREES, degrees, hankel_for
from .kernel import diagonal, make_kernel
from .lag_reader import LagReader
from .lags import TILES, survey, tile_covariances
from .local_field import local_sources
from .medium import Incidence, Medium, tractions

BYTES_A_CELL, BYTES_A_GRAIN = 120, 350
RESOLVED = 2.0
"""The highest q that is read from a raster, in radians a cell."""
FEWEST_CELLS_A_LENGTH = 1.0


class MeasuredGrains:
    """The scattering by a raster's orientations: a map's points, or any grains.

    A 2D raster may stand for a volume. The metal is then taken to be the same in every plane through the wave's axis.

    Parameters
    ----------
    grains : Grains
    fabric : Fabric
        Gives each of the grains' phases its crystal.
    incidence : Incidence
    border : bool
        Whether the raster's border cuts through grains, as a map's does.
    """

    def __init__(self, grains: Grains, fabric: Fabric, incidence: Incidence, border: bool = False) -> None:
        dimension, self.is_section = incidence.dimension, len(grains.shape) < incidence.dimension
        if len(grains.shape) > dimension:
            raise InputError("a 3D raster's orientations give the 3D theory alone; leave dimension out")
        if self.is_section and incidence.axis == "z":
            raise InputError("a section holds no distance along z; map a section that contains the wave's direction")
        if self.is_section:
            warn(
                f"a section does not show the grains' length along z, which is taken as that along "
                f"{'yx'[incidence.along]}. A factor of three in it can change α threefold"
            )
        needed = BYTES_A_CELL * math.prod(grains.shape) + BYTES_A_GRAIN * len(grains.euler)
        from ...memory import require_bytes

        require_bytes(needed, "the spectrum of its orientations", "crop the raster")
        self.raster, self.fabric, self.border = Polycrystal.of(grains), fabric, border
        self.phase, volume = labels_of(grains).phase, cell_counts(self.raster)
        self.shares = volume / volume.sum()
        self.crystal = fabric.phases[np.bincount(self.phase, volume).argmax()].crystal

        born = self._medium(np.ones(dimension), replace(incidence, model="born", reference="voigt"))
        *fields, variance = self._fields(born, born.strain, np.ones(0))
        born.require_scattering(variance)
        self.window = survey(fields[0])
        del fields
        stretch = np.append(self.window.stretch, self.window.stretch[1 - incidence.along % 2])[:dimension]
        unit = stretch.prod() ** (1 / dimension)
        self.medium, self.reach = self._medium(stretch / unit, incidence), self.window.reach * unit * grains.cell
        self.kernel = make_kernel(self.medium, True)
        self.hankel = hankel_for(dimension, RESOLVED * self.window.reach)
        self._gather()

    def _stiffness(self, rows: np.ndarray) -> np.ndarray:
        return rotate_stiffness(self.fabric.stiffness[self.phase[rows]], euler_to_matrix(self.raster.euler[rows]))

    def _medium(self, stretch: np.ndarray, incidence: Incidence) -> Medium:
        rows, shares = np.flatnonzero(self.shares), self.shares[self.shares > 0]
        if len(rows) > 4 * ORIENTATIONS:
            shares = np.full(4 * ORIENTATIONS, 0.25 / ORIENTATIONS)
            rows = np.searchsorted(np.cumsum(self.shares), np.cumsum(shares) - shares / 2)
        return Medium(self._stiffness(rows), shares, self.fabric.density, stretch, incidence)

    def _fields(self, medium: Medium, strain: np.ndarray, stretch: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The `local_sources` under that strain, each less its mean; and their covariance at one point, in Pa²."""
        pieces = np.array_split(np.arange(len(self.shares)), len(self.shares) // ORIENTATIONS + 1)
        table = [(medium.polarisations(self._stiffness(rows)) / medium.modulus).astype(np.float32) for rows in pieces]
        first, second = local_sources(medium, np.concatenate(table), self.raster.grain_id, strain, stretch)
        for component in (*first, *second):
            component -= component.mean(dtype=float)
        variance = sum(np.mean(one * other, dtype=float) for one, other in zip(first, second, strict=True))
        return first, second, float(variance) * medium.modulus**2

    def _gather(self) -> None:
        """Each tile's part of the scattering, as a table over the kernel's bins and q."""
        medium, incidence, strains = self.medium, self.medium.incidence, [self.medium.strain]
        if self.is_section and incidence.wave == "T":  # Turning the section turns the polarisation too.
            strains = list(np.delete(tractions(np.eye(3))[incidence.along].T, incidence.along, axis=0))
        reader = LagReader(self.window, self.raster.shape, incidence, self.hankel.radii)
        parts: dict[int, np.ndarray] = {}
        self.tile_shares, self.variance = np.zeros(TILES), 0.0
        for strain in strains:
            first, second, variance = self._fields(medium, strain, self.window.stretch)
            self.variance += variance / len(strains)
            for tile, (share, covariance) in enumerate(tile_covariances(first, second, self.window, self.border)):
                found = reader.harmonics_of(covariance) * (medium.modulus**2 / len(strains))
                parts[tile % TILES] = parts.get(tile % TILES, 0) + found
                self.tile_shares[tile % TILES] += share / len(strains)
        self.tile_shares, radial = self.tile_shares[: len(parts)], np.array(list(parts.values()))
        matrix = self.hankel.matrix[:, : int(RESOLVED * self.window.reach / SPECTRUM_STEP) + 2]
        self.table = np.zeros((len(parts), *self.kernel.weights.shape[:2], matrix.shape[1]))
        for degree in range(len(DEGREES)):
            own = degrees(incidence.dimension) == degree
            gathered = np.tensordot(radial[:, own], self.kernel.weights[:, :, own], ((1, 2), (2, 3)))
            self.table += np.moveaxis(gathered, 1, -1) @ matrix[degree].T
        trace = radial.sum(axis=0)[0, diagonal(len(medium.strain))].sum(axis=0)
        self.length = self.reach * float(self.hankel.lengths @ trace) / self.variance
        if self.length < FEWEST_CELLS_A_LENGTH * self.raster.cell:
            warn(f"the stiffness stays alike over only {self.length / UM:.3g} µm, which the raster hardly resolves")
        if self.window.cramped:
            warn("the orientations stay related across the whole raster, so it is too small to give α at low frequency")

    def scattering(self, frequency: np.ndarray, scale: float = 1.0) -> np.ndarray:
        """(tiles, channels, frequencies), with all lengths `scale` times as large. Each tile stands for the whole."""
        omega, dimension, reach = 2 * np.pi * frequency, self.medium.incidence.dimension, scale * self.reach
        parts = self.hankel.at(self.table, np.outer(self.kernel.slowness, omega * reach)).sum(axis=2)
        whole = parts.sum(axis=0)
        estimates = whole + len(parts) * (parts - np.multiply.outer(self.tile_shares, whole))
        return estimates * reach**dimension * omega ** (dimension + 1)

    @property
    def correlation(self) -> Correlation:
        """The W of equal grains whose ∫ W dr is that of the sources."""
        unit = equal_grains(1.0, self.medium.incidence.dimension)
        return unit.scaled(max(self.length, self.raster.cell / 4) / unit.integral(1))

    def strength(self, scale: float = 1.0) -> float:
        """The sources' variance in Pa², since `correlation` is their own."""
        return self.variance
