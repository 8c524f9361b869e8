"""The exact echoes of a free elastic plate, under a transducer that presses evenly and reads the mean motion.

The load is a sum of plane waves, of wavenumber k along the face and weight A(k). Across the plate each has the
wavenumbers p = (k_L² − k²)^½ as an L wave and q = (k_T² − k²)^½ as a T wave. With b = (k_T² − 2k²)² and g = 4k²pq, a
half-space moves by Y = p k_T⁴ / k_L (b + g) times what a plane wave gives. The share b / (b + g) of that goes into the
L wave, and a free face returns r = (b − g) / (b + g) of an L wave as one. Time runs as exp(+iωt).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import j1

POINTS_A_RADIAN, MOST_POINTS = 1.5, 4000
"""Of the phase that an integral over the beam's angles runs through; and in all."""


@dataclass(frozen=True)
class Plate:
    """In SI units. `velocity` is the L wave's, and `shear_ratio` is c_T / c_L. A `strip` is 2 `radius` wide."""

    thickness: float
    radius: float
    velocity: float
    shear_ratio: float
    strip: bool = False

    def _weight(self, k: np.ndarray) -> np.ndarray:
        """A(k), whose integral from 0 is 1."""
        phase = k * self.radius
        return 2 / np.pi * np.sin(phase) ** 2 / (k * phase) if self.strip else 2 * j1(phase) ** 2 / k

    def _terms(self, k: np.ndarray, k_l: np.ndarray, k_t: np.ndarray) -> tuple[np.ndarray, ...]:
        """Y (b + g), b, g, and the factors of one crossing by an L and by a T wave."""
        roots = (np.sqrt(wavenumber**2 - k**2) for wavenumber in (k_l, k_t))
        p, q = (np.where(root.imag > 0, -root, root) for root in roots)
        crossings = (np.exp(-1j * one * self.thickness) for one in (p, q))
        return p * k_t**4 / k_l, (k_t**2 - 2 * k**2) ** 2, 4 * k**2 * p * q, *crossings

    def beam(self, frequency: np.ndarray, echo: int) -> np.ndarray | None:
        """D = ∫ A Y b / (b + g) r^(2n − 1) exp(−2inL (p − k_L)) dk: back-wall echo n over a plane wave's.

        It is None for a transducer of so many Fresnel zones that its beam hardly spreads.
        """
        k_l, path = 2 * np.pi * frequency[:, None] / self.velocity, 2 * echo * self.thickness
        # Beyond the rays from rim to rim, and some Fresnel zones more, the waves cancel and may be faded out.
        widest = np.minimum(4 * self.radius / path + 20 / np.sqrt(k_l * path), np.pi / 2)
        turns = k_l * (path * (1 - np.cos(widest)) + 2 * self.radius * np.sin(widest))
        if (points := int(POINTS_A_RADIAN * turns.max()) + 200) > MOST_POINTS:
            return None
        place = (np.arange(points) + 0.5) / points
        k, step = k_l * np.sin(widest * place), k_l * np.cos(widest * place) * widest / points
        fade = np.sin(np.pi * np.minimum(1 - place, 0.5)) ** 2
        load, b, g, crossing, _ = self._terms(k, k_l, k_l / self.shear_ratio)
        total = (step * fade * self._weight(k) * _echo(load, b, g, crossing, echo)).sum(axis=1)
        return total * np.exp(1j * k_l[:, 0] * path)

    def edge_waves(self, omega: np.ndarray, echoes: tuple[int, int], shear_loss: np.ndarray) -> np.ndarray:
        """All that the transducer reads but back-wall `echoes` m to n, over echo m. It holds until just after echo n.

        `omega` has a negative imaginary part, which keeps the plate's modes off the path of integration. `shear_loss`
        is in Np a crossing. The whole motion is the mean of Rayleigh and Lamb's symmetric and antisymmetric ones.
        """
        k_l = omega[:, None] / self.velocity
        k_t = k_l / self.shear_ratio - 1j * shear_loss[:, None] / self.thickness
        # Equal steps in k stand for further sources, which must be too far away to be heard in time.
        step = np.pi / (self.thickness * (echoes[1] + 2) + 2 * self.radius)
        k = np.arange(step / 2, 1.3 * k_t.real.max(), step)
        load, b, g, as_l, as_t = self._terms(k, k_l, k_t)
        odd_l, odd_t, weight = (1 - as_l) / (1 + as_l), (1 - as_t) / (1 + as_t), self._weight(k)
        whole = (load / (b / odd_l + g / odd_t) + load / (b * odd_l + g * odd_t)) @ weight / 4
        walls = [_echo(load, b, g, as_l, echo) @ weight for echo in range(echoes[0], echoes[1] + 1)]
        return (whole - sum(walls)) / walls[0]


def _echo(load: np.ndarray, b: np.ndarray, g: np.ndarray, crossing: np.ndarray, echo: int) -> np.ndarray:
    return load * b / (b + g) ** 2 * ((b - g) / (b + g)) ** (2 * echo - 1) * crossing ** (2 * echo)
