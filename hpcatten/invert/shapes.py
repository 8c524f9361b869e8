"""The shapes that a distribution of sizes may have. A shape's prior is even over a unit cube."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..astm import astm_number
from ..forward.table import Limits, Mix
from .priors import LEAST_RATIO, MOST_SPREAD, OWN_SPREAD, RATIO_SCALE, USUAL_SPREAD

Numbers = dict[str, np.ndarray]

NODES = np.arange(-3.6, 5.7, 0.4)
"""Of a lognormal, in standard deviations. Rayleigh scattering weighs the upper tail most."""


@dataclass(frozen=True)
class Shape:
    """How points (..., parameters) of the cube become mixes, and the numbers that describe them."""

    parameters: int
    mix: Callable[[np.ndarray], Mix]
    numbers: Callable[[np.ndarray], Numbers]


def grain_size(sizes: np.ndarray, shares: np.ndarray, dimension: int) -> Numbers:
    """What any mix has: Σ F d; the ASTM number; and (Σ F d^D)^(1/D), which alone sets Rayleigh scattering."""
    diameters, own = np.exp(sizes), 1 + OWN_SPREAD**2
    moment = np.sum(shares * diameters**dimension, axis=-1) ** (1 / dimension)
    return {
        "mean_by_volume": own**dimension * np.sum(shares * diameters, axis=-1),
        "astm_g": astm_number(diameters, shares, dimension),
        "rayleigh_diameter": own ** (1.5 * dimension - 0.5) * moment,
    }


def _size_at(place: np.ndarray, limits: Limits) -> np.ndarray:
    return np.log(limits[0]) + place * np.log(limits[1] / limits[0])


def _astm(mix: Mix, dimension: int) -> Numbers:
    return {"astm_g": astm_number(np.exp(mix[0]), mix[1], dimension)}


def size_numbers(diameter: np.ndarray, dimension: int) -> Numbers:
    """The numbers of one narrow family."""
    return {"diameter": diameter, "astm_g": astm_number(diameter[..., None], np.ones(1), dimension)}


def pair_numbers(sizes: np.ndarray, shares: np.ndarray, dimension: int) -> Numbers:
    """The numbers of two families."""
    diameters = dict(zip(("small", "large"), np.moveaxis(np.exp(sizes), -1, 0), strict=True))
    own = {f"{name}_astm_g": size_numbers(one, dimension)["astm_g"] for name, one in diameters.items()}
    return diameters | {"large_fraction": shares[..., 1]} | _astm((sizes, shares), dimension) | own


def lognormal_mix(median: np.ndarray, width: np.ndarray) -> Mix:
    """Sizes s that are normal by volume, with that `median` and standard deviation."""
    sizes, weights = median[..., None] + width[..., None] * NODES, np.exp(-(NODES**2) / 2)
    return sizes, np.broadcast_to(weights / weights.sum(), sizes.shape)


def lognormal_width(spread: np.ndarray) -> np.ndarray:
    """The standard deviation of s that gives that `spread`, with the one that each size has of its own."""
    return np.sqrt(np.maximum(np.log1p(spread**2) - np.log1p(OWN_SPREAD**2), 1e-18))


def narrow(limits: Limits, dimension: int) -> Shape:
    """One size, even in ln d."""
    return Shape(
        1,
        lambda points: (_size_at(points, limits), np.ones_like(points)),
        lambda points: size_numbers(np.exp(_size_at(points[..., 0], limits)), dimension),
    )


def broad(limits: Limits, dimension: int) -> Shape:
    """A lognormal: its median by volume is even in ln d, and its spread follows Rayleigh's law. `mean` is by number."""
    from scipy.special import ndtr

    mode, most = USUAL_SPREAD - OWN_SPREAD, MOST_SPREAD - OWN_SPREAD

    def parts(points: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        spread = OWN_SPREAD + mode * np.sqrt(-2 * np.log1p(points[..., 1] * np.expm1(-((most / mode) ** 2) / 2)))
        return _size_at(points[..., 0], limits), lognormal_width(spread), spread

    def numbers(points: np.ndarray) -> Numbers:
        (median, width, spread), (low, high) = parts(points), np.log(limits)
        outside = ndtr((low - median) / width) + ndtr((median - high) / width)
        own = {"mean": np.exp(median + (0.5 - dimension) * width**2), "spread": spread, "outside_fraction": outside}
        return own | _astm(lognormal_mix(median, width), dimension)

    return Shape(2, lambda points: lognormal_mix(*parts(points)[:2]), numbers)


def two_families(limits: Limits, dimension: int) -> Shape:
    """The large grains' share is Beta(2, 2), the ln of the ratio exponential, and the pair's place even in ln d."""
    span = np.log(limits[1] / limits[0])
    least = min(np.log(LEAST_RATIO), span / 2)

    def mix(points: np.ndarray) -> Mix:
        share = 0.5 + np.sin(np.arcsin(2 * points[..., 0] - 1) / 3)
        apart = least - RATIO_SCALE * np.log1p(points[..., 1] * np.expm1((least - span) / RATIO_SCALE))
        small = np.log(limits[0]) + points[..., 2] * (span - apart)
        return np.stack([small, small + apart], axis=-1), np.stack([1 - share, share], axis=-1)

    return Shape(3, mix, lambda points: pair_numbers(*mix(points), dimension))


def families(limits: Limits, dimension: int, count: int) -> Shape:
    """`count` sizes, even in ln d and in rising order, with shares that are even over the simplex."""

    def broken(parts: np.ndarray) -> np.ndarray:
        """Each takes a part of what the earlier ones left, so that no two points give the same mix."""
        return 1 - np.cumprod((1 - np.minimum(parts, 1)) ** (1 / np.arange(parts.shape[-1], 0, -1)), axis=-1)

    def mix(points: np.ndarray) -> Mix:
        return _size_at(broken(points[..., :count]), limits), np.diff(broken(points[..., count:]), prepend=0, append=1)

    def numbers(points: np.ndarray) -> Numbers:
        sizes, shares = mix(points)
        parts = {"diameter": np.exp(sizes), "fraction": shares}
        named = {f"{name}_{k + 1}": part[..., k] for k in range(count) for name, part in parts.items()}
        return named | _astm((sizes, shares), dimension)

    return Shape(2 * count - 1, mix, numbers)
