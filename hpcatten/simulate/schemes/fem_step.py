"""A time step that is stable for every arrangement of every rotation of a crystal.

Central differences are stable while dt² ω² < 4 for the mesh's highest frequency ω. It is bounded in three moves:

1. An isotropic solid (λ, μ) that is at least as stiff as the crystal under every strain is so for every rotation
   and average of it too. The mesh filled with that solid has the higher ω.
2. Its energy is λ (div u)² + 2μ ε:ε. Cell by cell, ∫ ε:ε ≤ ∫ |∇u|² ≤ 4 |u|² / h², in the norm of the lumped mass.
3. Layer by layer, ∫ (div u)² ≤ 4 g |u|² / h². Across a layer, mirrors and periodic sides allow Fourier modes
   alone, and g is the greatest eigenvalue over them.

So ρ ω² h² ≤ 4 (g λ + 2μ). A bound from one free cell would have g = 2 or 3, and steps a fifth to a third shorter.
"""

import numpy as np

from ...material import Crystal

DILATATION = 12 / 11
"""g, the same in 2D and 3D."""

MARGIN = 0.99
"""Keeps the highest mode off the limit itself, where it would grow linearly."""


def stable_courant(crystal: Crystal, *others: Crystal) -> float:
    """c_max dt / h, where the `others` may fill cells too."""
    root = np.sqrt([1, 1, 1, 2, 2, 2])
    every = [one.stiffness * np.outer(root, root) for one in (crystal, *others)]
    stiffness = every[0]
    swelling = np.outer(*2 * [np.array([1, 1, 1, 0, 0, 0])]) / 3
    distortion = np.eye(6) - swelling

    # For each ratio of 3K to 2μ, the softest isotropic solid that is stiff enough. A cubic crystal's best is exact.
    cubic = np.trace(swelling @ stiffness) / np.linalg.eigvalsh(distortion @ stiffness @ distortion)[-1]
    ratio = cubic * 2 ** np.linspace(-2, 2, 129)
    shrink = swelling / np.sqrt(ratio)[:, None, None] + distortion
    twice_shear = np.max([np.linalg.eigvalsh(shrink @ one @ shrink)[:, -1] for one in every], axis=0)
    lame = np.maximum(twice_shear * (ratio - 1) / 3, 0)
    speed = np.sqrt((DILATATION * lame + twice_shear).min() / crystal.density)
    # Rounded down, so that ranks whose linear algebra differs in the last bit still agree.
    return float(np.floor(1000 * MARGIN * crystal.fastest_speed / speed + 1e-6) / 1000)
