"""The ASTM E112 grain size number."""

import numpy as np

from .units import MM

INCH = 25.4 * MM


def astm_number(diameters: np.ndarray, fractions: np.ndarray, dimension: int) -> np.ndarray:
    """The ASTM E112 grain size number G of all the grains together.

    In 2D, from the count of grains: there are 2^(G − 1) to the square inch at 100×. In 3D, from the mean intercept
    of balls, 2d / 3: it is 0.32 mm at G = 0 and halves with every 2 of G.

    Parameters
    ----------
    diameters : ndarray
        (..., families) equivalent diameters in m.
    fractions : ndarray
        (..., families) shares of the volume, which sum to 1.
    dimension : {2, 3}

    Returns
    -------
    ndarray
        G of each mix, (...).
    """
    if dimension == 2:
        return 1 + np.log2(np.sum(fractions / (np.pi / 4 * diameters**2), axis=-1) * (INCH / 100) ** 2)
    return 2 * np.log2(0.32 * MM * np.sum(fractions / (2 / 3 * diameters), axis=-1))
