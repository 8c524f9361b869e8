"""The sizes of grains on a raster."""

from typing import Any

import numpy as np

from ..astm import astm_number
from ..polycrystal import equivalent_diameter
from ..units import UM


def size_statistics(counts: np.ndarray, dimension: int, cell: float) -> dict[str, Any]:
    """The diameters of grains of `counts` cells, and their ASTM number, in JSON's types. Empty grains are left out."""
    counts = counts[counts > 0]
    diameters = equivalent_diameter(counts, dimension) * cell / UM
    return {
        "grains": len(counts),
        "mean_diameter_um": float(diameters.mean()),
        "spread": float(diameters.std() / diameters.mean()),
        "volume_weighted_diameter_um": float(np.average(diameters, weights=counts)),
        "smallest_um": float(diameters.min()),
        "largest_um": float(diameters.max()),
        "astm_g": float(astm_number(diameters * UM, counts / counts.sum(), dimension)),
    }
