"""From a covariance on a raster's lattice of lags to its harmonics, in the frame where the window is round."""

from itertools import product

import numpy as np
from scipy.sparse import csr_array

from ...correlation.base import gauss_panels
from ...material.odf import turns
from ..green import strain_basis
from .harmonics import around, harmonics, solid_angles
from .kernel import diagonal
from .lags import Window
from .medium import Incidence

POLAR_NODES, AZIMUTHS = {2: 56, 3: 28}, 40
"""Of the directions in which the covariance is read."""


def _interpolation(places: np.ndarray, lags: np.ndarray) -> csr_array:
    """Linear, at `places` (n, dimension) in cells: exact for a field that is constant in each cell."""
    below, lattice = np.floor(places).astype(int), 2 * lags + 1
    corners = [below + step for step in product((0, 1), repeat=len(lags))]
    weights = [np.prod((1 - np.abs(places - at)) * (np.abs(at) <= lags), axis=1) for at in corners]
    columns = [np.ravel_multi_index(tuple((at + lags).T), lattice, mode="clip") for at in corners]
    starts = np.arange(len(places) + 1) * len(corners)
    return csr_array((np.ravel(weights, "F"), np.ravel(columns, "F"), starts), (len(places), lattice.prod()))


def _turned_pairs(along: int) -> np.ndarray:
    """(azimuths, pairs, pairs): how the `products` of a stress change as it turns `around` an axis."""
    rotations, basis = turns(np.outer(2 * np.pi * np.arange(AZIMUTHS) / AZIMUTHS, np.eye(3)[along])), strain_basis(3)
    stress, (rows, columns) = np.einsum("Iij,aik,ajl,Jkl->aIJ", basis, rotations, rotations, basis), np.triu_indices(6)
    both = stress[:, rows][..., rows] * stress[:, columns][..., columns]
    both += stress[:, rows][..., columns] * stress[:, columns][..., rows]
    return both / (1 + diagonal(6))


class LagReader:
    """Reads the covariances of a raster of that `shape` at `radii`, which are shares of the window's reach.

    A section stands for a volume by being turned, lags and stresses together, about the wave's axis.
    """

    def __init__(self, window: Window, shape: tuple[int, ...], incidence: Incidence, radii: np.ndarray) -> None:
        dimension, along = incidence.dimension, incidence.along
        polar, weights = (part.ravel() for part in gauss_panels(np.zeros(1), np.array([np.pi]), POLAR_NODES[dimension]))
        angles = solid_angles(dimension, polar, weights, AZIMUTHS)
        self.projection = harmonics(around(along, dimension, polar, AZIMUTHS).reshape(-1, dimension)).T * angles
        self.heights = window(radii) / angles.sum()
        seen = around(along, len(shape), polar, AZIMUTHS).reshape(-1, 1, len(shape)) * window.stretch
        places = (seen * window.reach * radii[:, None]).reshape(-1, len(shape))
        self.interpolation, self.turned = _interpolation(places, window.lags(shape)), []
        if len(shape) < dimension:
            # The side of the axis on which `around` starts in 2D lies this far round in 3D.
            start = AZIMUTHS // 4 * along
            self.turned = [np.roll(_turned_pairs(along), start + side * AZIMUTHS // 2, axis=0) / 2 for side in (0, 1)]

    def harmonics_of(self, covariance: np.ndarray) -> np.ndarray:
        """(harmonics, pairs, radii) of a covariance (pairs, lags...), times the window."""
        values = self.interpolation @ covariance.reshape(len(covariance), -1).T
        values = values.reshape(-1, len(self.heights), len(covariance))
        if self.turned:
            sides = (values[side::2, None] @ turned.swapaxes(1, 2) for side, turned in enumerate(self.turned))
            values = np.add(*sides).reshape(-1, *values.shape[1:])
        return np.tensordot(self.projection, values, 1).swapaxes(1, 2) * self.heights
