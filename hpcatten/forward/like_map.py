"""What a model that is one map at every scale knows of that map."""

from dataclasses import dataclass, replace

import numpy as np

from ..microstructure.sizes import size_statistics
from ..polycrystal import Grains, cell_counts, labels_of
from ..theory.anisotropic import MeasuredGrains
from ..theory.anisotropic.waves import SECTION_ERROR
from ..units import UM
from .numerics import spline_weights

SECTION_OVER_BALL = 9 * np.pi / 32
"""The mean diameter by area of a ball's sections, over its own."""
SECTION_SIZE_ERROR = 0.06
"""Of the size that a section's curve stands for. It is what the other errors leave of the rms of 8 % that
``python -m validation.fabrics.maps`` finds on three simulated curves."""
MEAN_OFFSET = 0.288
"""Along one axis, between two points of a disc of unit diameter. A border that cuts grains shrinks them by this times
their diameter over the side."""


@dataclass(frozen=True, eq=False)
class MapScale:
    """The map's parents' mean `diameter` by volume in m, and their ASTM number.

    `deviations` is (causes, diameters, frequencies) in Np/m, on the model's grid. Their outer products sum to the
    covariance that the map leaves.
    """

    diameter: float
    astm_g: float
    deviations: np.ndarray

    def covariance(self, onto_sizes: np.ndarray, known: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        """(n, n) at `frequency`, for a mix of the model's diameters with those weights; `known` is its frequencies."""
        deviations = onto_sizes @ self.deviations @ spline_weights(known, frequency).T
        return deviations.T @ deviations


def map_scale(grains: Grains, scatterer: MeasuredGrains) -> MapScale:
    """The sizes of a raster's parents, as yet with no `deviations`. A section's diameter is taken to 3D."""
    sizes, dimension = getattr(grains, "notes", {}).get("parents"), len(grains.shape)
    sizes = sizes or size_statistics(labels_of(grains).by_parent(cell_counts(grains)), dimension, grains.cell)
    diameter = sizes["volume_weighted_diameter_um"] * UM
    cut = scatterer.border * MEAN_OFFSET * diameter / grains.cell * np.mean(1 / np.array(grains.shape))
    return MapScale(diameter * (1 + cut) / SECTION_OVER_BALL**scatterer.is_section, sizes["astm_g"], np.empty(0))


def with_scatter(like: MapScale, estimates: np.ndarray, diameters: np.ndarray, is_section: bool) -> MapScale:
    """With the `deviations` of each tile's estimate, and of a section. Few tiles give Student's variance."""
    tiles, mean = len(estimates), estimates.mean(axis=0)
    deviations = list((estimates - mean) / np.sqrt(tiles * max(tiles - 3, 1)))
    if is_section:
        deviations += [SECTION_ERROR * mean, SECTION_SIZE_ERROR * np.gradient(mean, np.log(diameters), axis=0)]
    return replace(like, deviations=np.array(deviations))
