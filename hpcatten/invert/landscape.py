"""The whole misfit, mapped: a global search and a posterior in one.

The prior is even in log d and in the volume fraction. Cells of a grid are split where they hold the most
probability, so that a valley is resolved however thin, long or branched it is. No random numbers are used.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np

from .forward import Misfit
from .noise import posterior

FRACTION_NODES = 6
GOLDEN = (np.sqrt(5) - 1) / 2


@dataclass(frozen=True, eq=False)
class Cloud:
    """A posterior as weighted `points` (m, parameters) of the unit cube, with its least χ² and where that lies."""

    points: np.ndarray
    weights: np.ndarray
    best: np.ndarray
    least: float


def quantiles(values: np.ndarray, weights: np.ndarray, shares: list[float]) -> np.ndarray:
    """Weighted quantiles."""
    distinct, index = np.unique(values, return_inverse=True)
    mass = np.bincount(index, weights)
    return np.interp(shares, (np.cumsum(mass) - mass / 2) / mass.sum(), distinct)


def refine(
    chi_squared: Callable[[np.ndarray], np.ndarray], dimensions: int, start: int, rounds: int, splits: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Cells of the unit cube: centres, log volumes and χ². Each round halves the `splits` most probable."""
    axis = (np.arange(start) + 0.5) / start
    centres = np.stack(np.meshgrid(*[axis] * dimensions, indexing="ij"), axis=-1).reshape(-1, dimensions)
    sides, values = np.full(len(centres), 1 / start), chi_squared(centres)
    corners = np.array(list(product((-0.25, 0.25), repeat=dimensions)))
    for _ in range(rounds):
        order = np.argsort(values / 2 - dimensions * np.log(sides), kind="stable")
        split, kept = order[:splits], order[splits:]
        children = (centres[split, None] + sides[split, None, None] * corners).reshape(-1, dimensions)
        centres = np.concatenate([centres[kept], children])
        values = np.concatenate([values[kept], chi_squared(children)])
        sides = np.concatenate([sides[kept], np.repeat(sides[split] / 2, len(corners))])
    return centres, dimensions * np.log(sides), values


def polish(residual: Callable[[np.ndarray], np.ndarray], start: np.ndarray, most_steps: int = 60) -> np.ndarray:
    """The nearest minimum of |residual|² in the unit cube. `residual` takes points along its last axis."""
    from scipy.optimize import least_squares

    def jacobian(point: np.ndarray) -> np.ndarray:
        steps = np.where(point > 0.5, -1e-6, 1e-6)
        values = residual(np.vstack([point, point + np.diag(steps)]))
        return ((values[1:] - values[0]) / steps[:, None]).T

    start = np.clip(start, 1e-9, 1 - 1e-9)
    return least_squares(residual, start, jacobian, bounds=(0, 1), xtol=1e-9, ftol=1e-9, max_nfev=most_steps).x


def cloud_of(residual: Callable[[np.ndarray], np.ndarray], rest: float, dimensions: int) -> Cloud:
    """The posterior of a model with one or two parameters."""

    def chi_squared(points: np.ndarray) -> np.ndarray:
        return np.sum(residual(points) ** 2, axis=-1) + rest

    grid = (512, 6, 64) if dimensions == 1 else (24, 7, 80)
    centres, volumes, values = refine(chi_squared, dimensions, *grid)
    best = polish(residual, centres[values.argmin()])
    return Cloud(centres, posterior(volumes - values / 2), best, float(chi_squared(best)))


def monomodal_cloud(misfit: Misfit) -> Cloud:
    """Points are (place,)."""
    return cloud_of(lambda points: misfit.residual(points, np.ones_like(points)), misfit.rest, 1)


def pair_mix(points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Places and fractions from points (small's place, large's place, large fraction)."""
    return points[..., :2], np.stack([1 - points[..., 2], points[..., 2]], axis=-1)


def along_fraction(misfit: Misfit, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each pair of places, χ² as a parabola in F: its centre, its width, and its least value within 0 to 1."""
    small = misfit.forward.single(pairs[:, 0])
    plain, gap = misfit.forward.single(pairs[:, 1]) - small, misfit.target - small

    def excess(fraction: np.ndarray) -> np.ndarray | float:
        return misfit.forward.excess(pairs, np.stack([1 - fraction, fraction], axis=1))

    fraction = np.full(len(pairs), 0.5)
    for step in range(1 if misfit.forward.interaction is None else 3):
        slope, residual = plain, gap - fraction[:, None] * plain
        if step:
            here = excess(fraction)
            slope, residual = plain + (excess(fraction + 1e-4) - here) / 1e-4, residual - here
        stiffness = np.einsum("ij,ij->i", slope, slope) + 1e-4
        centre = fraction + np.einsum("ij,ij->i", slope, residual) / stiffness
        fraction = np.clip(centre, 0, 1)
    residual = gap - fraction[:, None] * plain - excess(fraction)
    return centre, stiffness**-0.5, np.einsum("ij,ij->i", residual, residual) + misfit.rest


def _lower_tails(centre: np.ndarray, width: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Mirrored so that the centre is at least ½: the log of the normal's tail below 1, the share of it below 0, and
    the log of the integral of exp(−Δχ² / 2) over F from 0 to 1."""
    from scipy.special import log_ndtr

    mirrored = 0.5 + np.abs(centre - 0.5)
    upper = log_ndtr((1 - mirrored) / width)
    below = np.minimum(np.exp(log_ndtr(-mirrored / width) - upper), 1 - 1e-12)
    return upper, below, upper + np.log1p(-below) + np.log(width) + (np.maximum(mirrored - 1, 0) / width) ** 2 / 2


def best_pair(misfit: Misfit, starts: np.ndarray) -> tuple[np.ndarray, float]:
    """The lowest of the minima near `starts` (m, 3), small family first, and its χ²."""
    found = np.array([polish(lambda points: misfit.residual(*pair_mix(points)), start) for start in starts])
    values = misfit(*pair_mix(found))
    small, large, fraction = found[values.argmin()]
    point = [small, large, fraction] if small <= large else [large, small, 1 - fraction]
    return np.array(point), float(values.min())


def bimodal_cloud(misfit: Misfit, splits: int = 500) -> Cloud:
    """Points are (small's place, large's place, large fraction). The fraction is integrated in closed form."""
    from scipy.special import ndtri_exp

    def marginal(pairs: np.ndarray) -> np.ndarray:
        ordered, values = pairs[:, 0] <= pairs[:, 1], np.full(len(pairs), np.inf)
        centre, width, least = along_fraction(misfit, pairs[ordered])
        values[ordered] = least - 2 * _lower_tails(centre, width)[2]
        return values + 2 * np.log(2) * (pairs[:, 0] == pairs[:, 1])

    pairs, volumes, values = refine(marginal, 2, start=64, rounds=7, splits=splits)
    weights = posterior(volumes - values / 2)
    kept = np.flatnonzero(weights > 1e-9 * weights.max())
    kept = kept[np.lexsort(pairs[kept].T)]
    pairs, weights = pairs[kept], weights[kept]
    centre, width, least = along_fraction(misfit, pairs)
    upper, below, _ = _lower_tails(centre, width)
    stagger = (0.5 + 1e5 * pairs @ [GOLDEN, np.sqrt(2)]) % 1
    shares = (np.arange(FRACTION_NODES) + 0.001 + 0.998 * stagger[:, None]) / FRACTION_NODES
    normal = ndtri_exp(upper[:, None] + np.log(below[:, None] + shares * (1 - below[:, None])))
    fractions = np.clip(centre[:, None] + np.where(centre < 0.5, -width, width)[:, None] * normal, 0, 1)
    points = np.column_stack([np.repeat(pairs, FRACTION_NODES, axis=0), fractions.ravel()])
    lowest = least.argmin()
    best, chi_squared = best_pair(misfit, np.array([[*pairs[lowest], np.clip(centre[lowest], 0, 1)]]))
    return Cloud(points, np.repeat(weights, FRACTION_NODES) / FRACTION_NODES, best, chi_squared)


def middle_of_valley(misfit: Misfit, cloud: Cloud) -> np.ndarray:
    """The answer: the median fraction, with the sizes that fit best there.

    Along a flat valley, noise throws the lowest point from end to end, while the median stays near the truth. A
    curve that fits far better than its errors allow has no such noise, and the answer slides to its lowest point.
    """
    trust = min(1.0, cloud.least / 3)
    median = quantiles(cloud.points[:, 2], cloud.weights, [0.5])[0]
    fraction = trust * median + (1 - trust) * cloud.best[2]
    near = np.argsort(np.abs(cloud.points[:, 2] - fraction), kind="stable")[:1000]
    starts = np.vstack([cloud.points[near, :2], cloud.best[:2]])
    fractions = np.array([1 - fraction, fraction])
    start = starts[misfit(starts, np.broadcast_to(fractions, starts.shape)).argmin()]
    places = polish(lambda pairs: misfit.residual(pairs, np.broadcast_to(fractions, pairs.shape)), start)
    return np.array([*places, fraction] if places[0] <= places[1] else [*places[::-1], 1 - fraction])
