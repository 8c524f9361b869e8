"""Even functions of a vector, as harmonics of its direction times functions of its length.

The harmonics Y_h are real, with a mean square of 1. If R(r) = Σ R_h(|r|) Y_h(r̂), its Fourier transform is

    Σ Y_h(q̂) (−1)^(l/2) Ω ∫ R_h(r) b_l(|q| r) r^(D − 1) dr,

where l is the degree of Y_h, Ω is 2π or 4π, and b_l is Bessel's J_l or j_l.
"""

from functools import cache

import numpy as np
from scipy.special import eval_chebyt, eval_legendre, jv, spherical_jn

from ...correlation.base import SPECTRUM_STEP, radial_rule

DEGREES = np.arange(0, 17, 2)
MOST_PHASE = 300.0
"""Of q times the reach of R. Past it, a transform follows Porod's law."""


def harmonics(directions: np.ndarray) -> np.ndarray:
    """(n, harmonics): the Y_h of unit vectors (n, dimension), in rising order of their `degrees`."""
    around = directions[:, 0] + 1j * directions[:, 1]
    found: dict[tuple[int, int], np.ndarray] = {}
    if directions.shape[1] == 2:
        found = {(degree, degree): around**degree for degree in DEGREES.tolist()}
    else:
        sectoral = np.ones_like(around)
        for order in range(DEGREES[-1] + 1):
            before, last, factor = np.zeros(len(around)), np.ones(len(around)), np.inf
            for degree in range(order, DEGREES[-1] + 1):  # The recurrence of the normalised Legendre functions.
                if degree % 2 == 0:
                    found[degree, order] = last * sectoral
                earlier, factor = factor, np.sqrt((4 * (degree + 1) ** 2 - 1) / ((degree + 1) ** 2 - order**2))
                before, last = last, factor * (directions[:, 2] * last - before / earlier)
            sectoral = sectoral * around * np.sqrt((2 * order + 3) / (2 * order + 2))
    columns = []
    for (_, order), values in sorted(found.items(), key=lambda item: item[0]):
        columns += [np.sqrt(2) * values.real, np.sqrt(2) * values.imag] if order else [values.real]
    return np.array(columns).T


@cache
def degrees(dimension: int) -> np.ndarray:
    """For each of the `harmonics`, the place of its degree in `DEGREES`."""
    return np.repeat(np.arange(len(DEGREES)), 2 * DEGREES + 1 if dimension == 3 else np.minimum(DEGREES + 1, 2))


def zonal_rule(dimension: int, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Cosines μ, and (degrees, count) weights that give the c_l of an even g(n·r̂) = Σ c_l Y_h(n) Y_h(r̂)."""
    nodes, weights = radial_rule(np.append(0, 2.0 ** np.arange(-count, 1)), 60.0)
    if dimension == 3:
        return nodes, weights * eval_legendre(DEGREES[:, None], nodes)
    cosines = np.sin(np.pi / 2 * nodes)
    return cosines, weights * eval_chebyt(DEGREES[:, None], cosines)


def around(axis: int, dimension: int, polar: np.ndarray, azimuths: int) -> np.ndarray:
    """(polar, azimuths, dimension) unit vectors at those angles from an `axis`. In 2D there are two azimuths."""
    turn = np.array([0, np.pi]) if dimension == 2 else 2 * np.pi * np.arange(azimuths) / azimuths
    ring = np.outer(np.sin(polar), np.exp(1j * turn))
    parts = np.broadcast_arrays(np.cos(polar)[:, None], ring.real, ring.imag)
    return np.roll(np.stack(parts[:dimension], axis=-1), axis, axis=-1)


def solid_angles(dimension: int, polar: np.ndarray, weights: np.ndarray, azimuths: int) -> np.ndarray:
    """Those of the directions `around` an axis, flattened, for a rule of `weights` in the polar angle."""
    return (
        np.repeat(weights, 2) if dimension == 2 else np.repeat(weights * np.sin(polar), azimuths) * 2 * np.pi / azimuths
    )


class Hankel:
    """The transforms of R_h that are nil past a radius of 1, and are known at `radii`.

    `matrix` is (degrees, q, radii), for q that rise from 0 in steps of `SPECTRUM_STEP`, up to `phase`.
    """

    def __init__(self, dimension: int, phase: float) -> None:
        self.dimension, phase = dimension, min(phase, MOST_PHASE)
        self.radii, weights = radial_rule(np.append(0, 2.0 ** np.arange(-7, 1)), max(phase, 80))
        product = np.outer(np.arange(0, phase + 2 * SPECTRUM_STEP, SPECTRUM_STEP), self.radii)
        bessel = np.array([(jv if dimension == 2 else spherical_jn)(degree, product) for degree in DEGREES])
        self.volumes = 2 * (dimension - 1) * np.pi * weights * self.radii ** (dimension - 1)
        self.lengths = weights
        self.matrix = (-1.0) ** (DEGREES // 2)[:, None, None] * bessel * self.volumes

    def at(self, table: np.ndarray, q: np.ndarray) -> np.ndarray:
        """Transforms (..., n or 1, q) that `matrix` made, at other q (n, m), as (..., n, m).

        Past the table's end they follow Porod's law, at the mean level of its last third.
        """
        last, place = table.shape[-1] - 1, q / SPECTRUM_STEP
        below = np.minimum(place, last - 1).astype(int).reshape(*[1] * (table.ndim - 2), *q.shape)
        low, high = (np.take_along_axis(table, below + step, -1) for step in (0, 1))
        ends = np.arange(2 * last // 3, last + 1)
        level = table[..., ends] @ ends ** (self.dimension + 1.0) / len(ends)
        beyond = level[..., None] / np.maximum(place, last) ** (self.dimension + 1)
        return np.where(place < last, low + (high - low) * (place % 1), beyond)


@cache
def hankel(dimension: int, octave: int) -> Hankel:
    """The transforms that reach a phase of 2^octave."""
    return Hankel(dimension, 2.0**octave)


def hankel_for(dimension: int, phase: float) -> Hankel:
    """Transforms that reach that phase, or else `MOST_PHASE`."""
    return hankel(dimension, int(np.ceil(np.log2(np.clip(phase, 64, MOST_PHASE)))))
