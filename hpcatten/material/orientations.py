"""Orientations as Bunge angles in radians, and the stiffness of a turned crystal.

The columns of an orientation's matrix are the crystal's axes in the sample frame, as in SciPy's
``Rotation.from_euler("ZXZ", angles)``. SciPy itself is kept out, since every MPI rank imports this module.
"""

import numpy as np

_FIRST = np.array([0, 1, 2, 1, 0, 0])
_SECOND = np.array([0, 1, 2, 2, 2, 1])


def uniform_euler(u: np.ndarray, v: np.ndarray, w: np.ndarray) -> np.ndarray:
    """(n, 3) Bunge angles that cover SO(3) as evenly as the points (u, v, w) cover the unit cube."""
    return np.stack([2 * np.pi * u, np.arccos(2 * v - 1), 2 * np.pi * w], axis=1)


def random_euler(count: int, rng: np.random.Generator) -> np.ndarray:
    """Orientations that are uniform on SO(3): (2πu, arccos(2v − 1), 2πw), for uniform u, v and w.

    Parameters
    ----------
    count : int
    rng : numpy.random.Generator

    Returns
    -------
    ndarray
        (count, 3) Bunge angles in radians.
    """
    return uniform_euler(*rng.random((count, 3)).T)


def random_euler_rows(seed: np.random.SeedSequence, start: int, stop: int) -> np.ndarray:
    """Those rows of what `random_euler` draws from ``default_rng(seed)``, without drawing the rows before them."""
    return random_euler(stop - start, np.random.Generator(np.random.PCG64(seed).advance(3 * start)))


def euler_to_matrix(euler: np.ndarray) -> np.ndarray:
    """The rotations Rz(φ1) Rx(Φ) Rz(φ2).

    Parameters
    ----------
    euler : ndarray
        (..., 3) Bunge angles (φ1, Φ, φ2) in radians.

    Returns
    -------
    ndarray
        (..., 3, 3), whose columns are the crystal's axes in the sample frame: the transpose of Bunge's g.
    """
    (c1, c, c2), (s1, s, s2) = np.moveaxis(np.cos(euler), -1, 0), np.moveaxis(np.sin(euler), -1, 0)
    rows = [
        [c1 * c2 - s1 * c * s2, -c1 * s2 - s1 * c * c2, s1 * s],
        [s1 * c2 + c1 * c * s2, c1 * c * c2 - s1 * s2, -c1 * s],
        [s * s2, s * c2, c],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def matrix_to_euler(matrix: np.ndarray) -> np.ndarray:
    """The inverse of `euler_to_matrix`. Where Φ is 0 or π, φ1 takes the whole turn.

    Parameters
    ----------
    matrix : ndarray
        (..., 3, 3) rotations, whose columns are the crystal's axes in the sample frame.

    Returns
    -------
    ndarray
        (..., 3) Bunge angles in radians: φ1 and φ2 from 0 to 2π, and Φ from 0 to π.
    """
    sine = np.hypot(matrix[..., 2, 0], matrix[..., 2, 1])
    upright = sine < 1e-8
    first = np.where(
        upright, np.arctan2(matrix[..., 1, 0], matrix[..., 0, 0]), np.arctan2(matrix[..., 0, 2], -matrix[..., 1, 2])
    )
    last = np.where(upright, 0.0, np.arctan2(matrix[..., 2, 0], matrix[..., 2, 1]))
    return np.stack([first % (2 * np.pi), np.arctan2(sine, matrix[..., 2, 2]), last % (2 * np.pi)], axis=-1)


def rotate_stiffness(stiffness: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The stiffness of a turned crystal: C′ = M C Mᵀ, where Bond's matrix M turns a stress in Voigt order.

    Parameters
    ----------
    stiffness : ndarray
        The (6, 6) Voigt matrix in the crystal's axes.
    matrix : ndarray
        (..., 3, 3) rotations, as from `euler_to_matrix`.

    Returns
    -------
    ndarray
        (..., 6, 6) Voigt matrices in the sample frame, in the unit of `stiffness`.
    """
    i, j = _FIRST[:, None], _SECOND[:, None]
    bond = matrix[..., i, _FIRST] * matrix[..., j, _SECOND]
    bond[..., 3:] += matrix[..., i, _SECOND[3:]] * matrix[..., j, _FIRST[3:]]
    bond = np.ascontiguousarray(bond)
    return bond @ stiffness @ np.swapaxes(bond, -1, -2)
