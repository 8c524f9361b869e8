"""What a model that is one map at every scale knows of that map."""

from dataclasses import dataclass

import numpy as np

from ..microstructure.sizes import size_statistics
from ..polycrystal import Grains, cell_counts, labels_of
from ..units import UM
from .numerics import spline_weights

SECTION_OVER_BALL = 9 * np.pi / 32
"""The mean diameter by area of a ball's sections, over its own."""


@dataclass(frozen=True, eq=False)
class MapScale:
    """The map's parents' mean `diameter` by volume in m, and their ASTM number.

    `deviations` is (tiles, diameters, frequencies) in Np/m, on the model's grid. Their outer products sum to the
    covariance that the map's finite size leaves.
    """

    diameter: float
    astm_g: float
    deviations: np.ndarray

    def covariance(self, onto_sizes: np.ndarray, known: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        """(n, n) at `frequency`, for a mix of the model's diameters with those weights; `known` is its frequencies."""
        deviations = onto_sizes @ self.deviations @ spline_weights(known, frequency).T
        return deviations.T @ deviations


def parents_size(grains: Grains, dimension: int) -> tuple[float, float]:
    """The mean diameter by volume, in m, and the ASTM number of a raster's parents. A section's is taken to 3D."""
    sizes = getattr(grains, "notes", {}).get("parents")
    sizes = sizes or size_statistics(labels_of(grains).by_parent(cell_counts(grains)), len(grains.shape), grains.cell)
    return sizes["volume_weighted_diameter_um"] * UM / SECTION_OVER_BALL ** (dimension - len(grains.shape)), sizes[
        "astm_g"
    ]


def tile_deviations(estimates: np.ndarray) -> np.ndarray:
    """`MapScale.deviations`, from each tile's estimate. Few tiles give Student's variance, not Gauss's."""
    tiles = len(estimates)
    return (estimates - estimates.mean(axis=0)) / np.sqrt(tiles * max(tiles - 3, 1))
