"""How far a set of grains is from having no texture, as an elastic wave sees it."""

from dataclasses import dataclass

import numpy as np

from .averages import voigt
from .crystal import Crystal
from .fabric import Fabric, Phase

STRONG = 0.15
"""The strength from which a texture counts as strong. A perfect cubic ⟨110⟩ fibre, the weakest fibre, has 0.19."""

_TENSOR_WEIGHTS = np.outer([1, 1, 1, 2, 2, 2], [1, 1, 1, 2, 2, 2])

# The 99.9 % points of χ²/n for n = 9 and 5. A cubic crystal's anisotropy has nine components; five is the fewest.
_CHANCE = {"cubic": 3.10, "other": 4.10}


@dataclass(frozen=True)
class Texture:
    """`strength` runs from 0 (none) to 1 (a single crystal). `effective_grains` is 1 / Σ w², w being their shares."""

    strength: float
    effective_grains: float
    significant: bool

    @property
    def strong(self) -> bool:
        return self.significant and self.strength >= STRONG


def measure_texture(crystal: Crystal, euler: np.ndarray, volume: np.ndarray) -> Texture:
    """The texture of grains with Bunge angles `euler` (grains, 3) and sizes `volume`.

    With A the anisotropic part of a grain's stiffness, s = ‖Σ w A‖ / ‖A‖. Grains drawn at random give Σ w² for the
    mean of s², so the strength is √((s² − Σ w²) / (1 − Σ w²)). It is significant if chance gives so high an s less
    than once in a thousand draws.
    """
    share = volume / volume.sum()
    chance = float(share @ share)
    anisotropy = crystal.stiffness - voigt(crystal).stiffness
    if chance > 1 - 1e-9 or np.abs(anisotropy).max() < 1e-9 * crystal.stiffness.max():
        return Texture(0.0, 1 / chance, False)
    alone = Fabric((Phase(crystal.name, crystal),))
    mean = alone.mean_of(euler, np.zeros(len(euler), int), share) - alone.mean_stiffness
    square = float(np.sum(_TENSOR_WEIGHTS * mean**2) / np.sum(_TENSOR_WEIGHTS * anisotropy**2))
    strength = (max(square - chance, 0) / (1 - chance)) ** 0.5
    return Texture(strength, 1 / chance, square > chance * _CHANCE.get(crystal.symmetry, _CHANCE["other"]))
