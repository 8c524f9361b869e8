"""From a posterior to named numbers with intervals, for one family, two, several and a lognormal."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .astm import astm_number
from .budget import Budget
from .forward import Limits, Misfit, diameter_at
from .landscape import Cloud, cloud_of, pair_mix, quantiles
from .result import Fit, is_length
from .sampler import sampled_cloud

Mix = tuple[np.ndarray, np.ndarray]
"""Places and fractions, with the families along the last axis."""

OWN_SPREAD = 0.06
"""The spread that each monomodal curve of a model is taken to have already."""
MOST_SPREAD = 1.0
LOGNORMAL_NODES = np.linspace(-3.5, 3.5, 25)


def relative_misfit(data: np.ndarray, fitted: np.ndarray) -> float:
    """The paper's ε = ‖A − fit‖ / ‖A‖."""
    return float(np.linalg.norm(data - fitted) / np.linalg.norm(data))


def interval(values: np.ndarray, weights: np.ndarray, value: float, bounds: Limits | None = None) -> Limits:
    """The central 95 %, widened to hold `value` and to reach a bound against which the posterior piles up."""
    low, high = quantiles(values, weights, [0.025, 0.975])
    if bounds is not None:
        near = 0.06 * (high - low)
        low, high = (bounds[0] if low - bounds[0] < near else low), (bounds[1] if bounds[1] - high < near else high)
    return float(min(low, value)), float(max(high, value))


@dataclass(frozen=True)
class Form:
    """A kind of answer: how points of the unit cube become a mix, and the numbers that describe it."""

    mix: Callable[[np.ndarray], Mix]
    numbers: Callable[[np.ndarray], dict[str, np.ndarray]]

    def cloud(self, misfit: Misfit, parameters: int) -> Cloud:
        """The posterior: mapped for one or two parameters, and sampled for more."""
        explore = cloud_of if parameters <= 2 else sampled_cloud
        return explore(lambda points: misfit.residual(*self.mix(points)), misfit.rest, parameters)

    def fit(self, budget: Budget, cloud: Cloud, point: np.ndarray, alpha: np.ndarray | None = None) -> Fit:
        """The answer at `point`, with intervals from `cloud`. `alpha` stands in for the model's curve there."""
        places, fractions = self.mix(point)
        alpha = budget.forward(places, fractions) if alpha is None else alpha
        kept = cloud.weights > 1e-8 * cloud.weights.max()
        values = {name: float(value) for name, value in self.numbers(point).items()}
        intervals = {}
        for name, draws in self.numbers(cloud.points[kept]).items():
            bounds = (0.0, 1.0) if "fraction" in name else (OWN_SPREAD, MOST_SPREAD) if name == "spread" else None
            if is_length(name) and name != "mean":
                bounds = budget.model.limits
            intervals[name] = interval(draws, cloud.weights[kept], values[name], bounds)
        return Fit(values, intervals, relative_misfit(budget.curve.alpha, alpha), alpha)


def _astm_of_one(diameter: np.ndarray, dimension: int) -> np.ndarray:
    return astm_number(diameter[..., None], np.ones(1), dimension)


def monomodal_form(limits: Limits, dimension: int) -> Form:
    """Points are (place,)."""

    def numbers(points: np.ndarray) -> dict[str, np.ndarray]:
        diameter = diameter_at(points[..., 0], limits)
        return {"diameter": diameter, "astm_g": _astm_of_one(diameter, dimension)}

    return Form(lambda points: (points, np.ones_like(points)), numbers)


def bimodal_form(limits: Limits, dimension: int) -> Form:
    """Points are (small's place, large's place, large fraction)."""

    def numbers(points: np.ndarray) -> dict[str, np.ndarray]:
        places, fractions = pair_mix(points)
        diameters = diameter_at(places, limits)
        return {
            "small": diameters[..., 0],
            "large": diameters[..., 1],
            "large_fraction": points[..., 2],
            "astm_g": astm_number(diameters, fractions, dimension),
            "small_astm_g": _astm_of_one(diameters[..., 0], dimension),
            "large_astm_g": _astm_of_one(diameters[..., 1], dimension),
        }

    return Form(pair_mix, numbers)


def families_form(limits: Limits, dimension: int, count: int) -> Form:
    """Points are `count` places, then count − 1 fractions. An even prior on them is even over ordered mixes.

    Each number takes a share of what the earlier ones left, so that no two points give the same mix.
    """

    def broken(shares: np.ndarray) -> np.ndarray:
        return 1 - np.cumprod((1 - np.minimum(shares, 1)) ** (1 / np.arange(shares.shape[-1], 0, -1)), axis=-1)

    def mix(points: np.ndarray) -> Mix:
        return broken(points[..., :count]), np.diff(broken(points[..., count:]), prepend=0, append=1)

    def numbers(points: np.ndarray) -> dict[str, np.ndarray]:
        places, fractions = mix(points)
        diameters = diameter_at(places, limits)
        named: dict[str, np.ndarray] = {}
        for k in range(count):
            named |= {f"diameter_{k + 1}": diameters[..., k], f"fraction_{k + 1}": fractions[..., k]}
        return named | {"astm_g": astm_number(diameters, fractions, dimension)}

    return Form(mix, numbers)


def lognormal_nodes(points: np.ndarray, limits: Limits) -> Mix:
    """Places, which may pass the limits, and shares of volume of the lognormals at `points`."""
    spread = OWN_SPREAD + (MOST_SPREAD - OWN_SPREAD) * points[..., 1:]
    width = np.sqrt(np.log1p(spread**2) - np.log1p(OWN_SPREAD**2) + 1e-18)
    places = points[..., :1] + width * LOGNORMAL_NODES / np.log(limits[1] / limits[0])
    shares = np.exp(-(LOGNORMAL_NODES**2) / 2)
    return places, np.broadcast_to(shares / shares.sum(), places.shape)


def lognormal_form(limits: Limits, dimension: int) -> Form:
    """Points are (the place of the median by volume, the spread's place in its range).

    `mean` and `spread` are by number, as in a case file. Grains past the limits count as lying on them, and
    `outside_fraction` is their share of the volume.
    """
    from scipy.special import ndtr

    def mix(points: np.ndarray) -> Mix:
        places, shares = lognormal_nodes(points, limits)
        return np.clip(places, 0, 1), shares

    def numbers(points: np.ndarray) -> dict[str, np.ndarray]:
        spread = OWN_SPREAD + (MOST_SPREAD - OWN_SPREAD) * points[..., 1]
        median = diameter_at(points[..., 0], limits)
        mean = median * ((1 + spread**2) / (1 + OWN_SPREAD**2)) ** (0.5 - dimension)
        places, shares = lognormal_nodes(points, limits)
        width = (places[..., -1] - places[..., 0]) / np.ptp(LOGNORMAL_NODES)
        return {
            "mean": mean,
            "spread": spread,
            "outside_fraction": ndtr(-points[..., 0] / width) + ndtr((points[..., 0] - 1) / width),
            "astm_g": astm_number(diameter_at(places, limits), shares, dimension),
        }

    return Form(mix, numbers)
