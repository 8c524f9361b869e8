"""The longest stable time step of the DG scheme, and the impedances that it depends on.

With the upwind flux, two-stage Runge–Kutta is limited by the fastest rate Λ at which the faces damp a mode:
Λ dt ≤ 2. A face takes at most v·Z v + t·Z⁻¹ t from each of its sides, so Λ is bounded cell by cell, whatever the
neighbours. A uniform solid attains the bound, with a slope along one axis that alternates in sign along the other.
"""

import numpy as np

from ...material import Crystal, euler_to_matrix, rotate_stiffness
from ...material.orientations import uniform_euler

LOW_DISSIPATION_COURANT = 0.55
"""Four stages allow 2√2 / ω. The highest frequency ω is √24 c_max / h, in a solid with no shear stiffness: 0.577."""

_MARGIN = 0.985
_ROUNDING = 200
_ORIENTATIONS = 1000
# The in-plane Voigt indices (xx, yy, xy) of the traction on a face across x, and across y.
_TRACTIONS = ([0, 2], [2, 1])


def impedances(plane: np.ndarray) -> list[np.ndarray]:
    """√(n·C·n), (..., 2, 2), across x and across y, from in-plane stiffness (..., 3, 3).

    For a positive definite 2 × 2 matrix, √A = (A + √det A) / √(tr A + 2 √det A).
    """
    roots = []
    for traction in _TRACTIONS:
        a = plane[..., traction, :][..., traction]
        xx, yy, xy = a[..., :1, :1], a[..., 1:, 1:], a[..., :1, 1:]
        root = np.sqrt(xx * yy - xy**2)
        roots.append((a + root * np.eye(2)) / np.sqrt(xx + yy + 2 * root))
    return roots


def in_plane(stiffness: np.ndarray, crystal: Crystal) -> np.ndarray:
    """The plane-strain part (..., 3, 3) of Voigt matrices (..., 6, 6), over ρ c_max²."""
    return stiffness[..., [[0], [1], [5]], [0, 1, 5]] / (crystal.density * crystal.fastest_speed**2)


def decay_rate(plane: np.ndarray) -> np.ndarray:
    """Λ in c_max / h for each `in_plane` stiffness.

    A slope mode decays through its own two faces with weight 6, and through the other two with weight 2:
    by Z for a velocity, and by C Z⁻¹ for a stress.
    """
    z = impedances(plane)
    root = np.linalg.cholesky(plane)
    parts = [root[..., traction, :] for traction in _TRACTIONS]
    for_stress = [np.swapaxes(part, -1, -2) @ np.linalg.solve(z[n], part) for n, part in enumerate(parts)]
    rates = [np.linalg.eigvalsh(6 * loss[n] + 2 * loss[1 - n])[..., -1] for loss in (z, for_stress) for n in (0, 1)]
    return np.max(rates, axis=0)


def upwind_courant(crystal: Crystal, *others: Crystal) -> float:
    """c_max dt / h, a little under 2 / Λ for the worst orientation of any of the crystals. It is at least 0.245."""
    # Multiples of three unrelated irrationals spread evenly over the unit cube, and so over SO(3).
    euler = uniform_euler(*(np.arange(_ORIENTATIONS) * np.sqrt([[2], [3], [5]])) % 1)
    turned = (rotate_stiffness(one.stiffness, euler_to_matrix(euler)) for one in (crystal, *others))
    rate = max(decay_rate(in_plane(stiffness, crystal)).max() for stiffness in turned)
    return float(np.floor(_MARGIN * 2 / rate * _ROUNDING) / _ROUNDING)
