"""From lognormal families to the volume of every grain. Lengths are in raster cells."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np

from ...polycrystal import equivalent_diameter

PAPER_SPREAD = 0.06
"""The default standard deviation of every family's diameters, over the mean diameter of all grains."""

FRACTION_TOLERANCE, DIAMETER_TOLERANCE = 0.005, 0.01
MOST_BIAS = 0.009
"""The paper's count ignores the spread, which lowers the mean diameter. It is kept while that costs less than this."""


@dataclass(frozen=True)
class Family:
    """A mean equivalent diameter, a volume fraction, and the standard deviation of the diameters over their mean."""

    diameter: float
    fraction: float
    spread: float


def ball_volume(diameter: float, dimension: int) -> float:
    """The area of the disc, or the volume of the ball."""
    return math.pi / (2 * dimension) * diameter**dimension


def paper_spreads(diameters: Sequence[float], fractions: Sequence[float], dimension: int) -> list[float]:
    """The spread of each family when all have the standard deviation 0.06 × the mean diameter over all grains."""
    numbers = [share / ball_volume(size, dimension) for size, share in zip(diameters, fractions, strict=True)]
    mean = sum(number * size for number, size in zip(numbers, diameters, strict=True)) / sum(numbers)
    return [PAPER_SPREAD * mean / size for size in diameters]


def mean_volume(family: Family, dimension: int) -> float:
    """That of the lognormal: v(d) (1 + s²) in 2D, v(d) (1 + s²)³ in 3D."""
    return ball_volume(family.diameter, dimension) * (1 + family.spread**2) ** (dimension * (dimension - 1) // 2)


def _diameters(family: Family, count: int, dimension: int) -> np.ndarray:
    """Evenly spaced quantiles of a lognormal, none below one cell, with the family's own mean and spread.

    A random sample of a wide family would miss its volume by far, since a few grains hold most of it.
    """
    quantile = NormalDist().inv_cdf
    normal = np.fromiter((quantile((k + 0.5) / count) for k in range(count)), float, count)
    least = float(equivalent_diameter(np.ones(1), dimension)[0])
    width = nominal = math.sqrt(math.log1p(family.spread**2))
    scale = family.diameter / math.exp(width**2 / 2)
    for _ in range(50):
        diameters = np.maximum(scale * np.exp(width * normal), least)
        mean, deviation = diameters.mean(), diameters.std()
        widen = family.spread * mean / deviation if deviation > 1e-9 * mean else 1.0
        wider = min(width * widen**0.7, 1.5 * nominal)
        if abs(mean / family.diameter - 1) < 1e-5 and abs(wider - width) < 1e-5:
            break
        scale *= family.diameter / mean * math.exp((width**2 - wider**2) / 2)
        width = wider
    return diameters


def _family_volumes(family: Family, room: float, dimension: int) -> np.ndarray:
    """The volumes of a family that has `room` to fill, before they are scaled to fill it exactly."""
    unit, plain = ball_volume(1.0, dimension), ball_volume(family.diameter, dimension)
    of_raster = min(0.02 / family.diameter**2, 0.005)  # Whole cells widen the spread of small grains.
    if (plain / mean_volume(family, dimension)) ** (1 / dimension) > 1 - MOST_BIAS + of_raster:
        return unit * _diameters(family, max(1, math.floor(room / plain + 1e-9)), dimension) ** dimension
    count = max(1, round(room / mean_volume(family, dimension)))
    tried: dict[int, np.ndarray] = {}
    while count not in tried and len(tried) < 8:  # A finite sample lacks the far tail, so its mean volume is less.
        tried[count] = unit * _diameters(family, count, dimension) ** dimension
        count = max(1, round(room / tried[count].mean()))
    return min(tried.values(), key=lambda volumes: abs(math.log(volumes.sum() / room)))


@lru_cache(maxsize=2)
def grain_volumes(families: tuple[Family, ...], shape: tuple[float, ...]) -> tuple[np.ndarray, tuple[int, ...]]:
    """The volumes of all grains, family after family, which fill the box; and the number in each family."""
    total, dimension = float(math.prod(shape)), len(shape)
    rooms = np.array([family.fraction for family in families]) * total
    volumes = [_family_volumes(family, room, dimension) for family, room in zip(families, rooms, strict=True)]
    natural = np.array([part.sum() for part in volumes])
    # A family of a few grains cannot keep both its size and its fraction: let the fraction give what it may.
    strained = np.abs((rooms / natural) ** (1 / dimension) - 1) > MOST_BIAS
    if strained.any() and not strained.all():
        slack = 0.8 * min(FRACTION_TOLERANCE * total, 0.01 * rooms[~strained].sum()) / strained.sum()
        rooms[strained] += np.clip(natural - rooms, -slack, slack)[strained]
        rooms[~strained] *= (total - rooms[strained].sum()) / rooms[~strained].sum()
    joined = np.concatenate([part * (room / part.sum()) for part, room in zip(volumes, rooms, strict=True)])
    joined.flags.writeable = False
    return joined, tuple(len(part) for part in volumes)
