"""A posterior of too many parameters for a grid, by sequential Monte Carlo with a fixed seed."""

from collections.abc import Callable

import numpy as np

from .landscape import Cloud, polish
from .noise import posterior

PARTICLES = 1000
MOVES = 8
LAST_MOVES = 60
MOST_STAGES = 60


def sampled_cloud(residual: Callable[[np.ndarray], np.ndarray], rest: float, dimensions: int) -> Cloud:
    """Particles start all over the unit cube, and the likelihood is turned on in steps that keep half of them.

    A move adds a multiple of the gap between two other particles, so that it runs along the valleys.
    """
    random = np.random.default_rng(0)

    def chi_squared(points: np.ndarray) -> np.ndarray:
        return np.sum(residual(points) ** 2, axis=-1)

    def move(power: float) -> None:
        first, second = random.integers(PARTICLES, size=(2, PARTICLES))
        trial = points + 10 ** random.uniform(-1.7, 0, (PARTICLES, 1)) * (points[first] - points[second])
        trial += 1e-6 * random.standard_normal(trial.shape)
        tried = np.where((np.abs(trial - 0.5) < 0.5).all(axis=1), chi_squared(np.clip(trial, 0, 1)), np.inf)
        taken = power * (tried - values) < 2 * random.exponential(size=PARTICLES)
        points[taken], values[taken] = trial[taken], tried[taken]

    points = random.random((PARTICLES, dimensions))
    values, power = chi_squared(points), 0.0
    for stage in range(MOST_STAGES):
        step = 1 - power
        while stage < MOST_STAGES - 1 and np.sum(posterior(-step * values / 2) ** 2) > 2 / PARTICLES:
            step /= 1.3
        chosen = random.choice(PARTICLES, PARTICLES, p=posterior(-step * values / 2))
        points, values, power = points[chosen], values[chosen], power + step
        for _ in range(MOVES):
            move(power)
        if power > 1 - 1e-12:
            break
    draws = []
    for count in range(LAST_MOVES):
        move(1.0)
        if count % 10 == 9:
            draws.append(points.copy())
    best = min((polish(residual, points[k]) for k in np.argsort(values)[:3]), key=lambda x: float(chi_squared(x)))
    drawn = np.concatenate(draws)
    return Cloud(drawn, np.full(len(drawn), 1 / len(drawn)), best, float(chi_squared(best)) + rest)
