"""A free distribution of sizes: non-negative least squares with a penalty on roughness."""

import numpy as np

from .astm import astm_number
from .budget import Budget
from .fits import interval, relative_misfit
from .forward import Misfit, diameter_at
from .result import Distribution

BINS = 48
REFITS = 200
PENALTIES = np.geomspace(3e3, 0.1, 19)
SLACK = 2.0
"""The smoothest distribution is taken whose χ² is within this of the least."""


def free_distribution(budget: Budget, misfit: Misfit) -> Distribution:
    """The distribution that `misfit` calls for.

    The bands come from refits to the fitted curve plus fresh errors. Each takes a penalty from the chosen one down
    to almost none, since the data cannot rule out a distribution that is rougher than the smoothest.
    """
    from scipy.optimize import nnls

    model, places = budget.model, np.linspace(0, 1, BINS)
    columns = misfit.forward.single(places).T
    roughness = np.diff(np.eye(BINS + 2), 2, axis=0)[:, 1:-1]
    total = 1e3 * max(1.0, float(np.linalg.norm(misfit.target)))

    def solve(target: np.ndarray, penalty: float) -> np.ndarray:
        matrix = np.vstack([np.full(BINS, total), columns, penalty * roughness])
        shares = nnls(matrix, np.concatenate([[total], target, np.zeros(BINS)]), maxiter=50 * BINS)[0]
        return shares / shares.sum()

    def settled(penalty: float) -> np.ndarray:
        """The interaction depends on the answer, so it is taken from the one before."""
        shares = solve(misfit.target, penalty)
        for _ in range(0 if misfit.forward.interaction is None else 6):
            shares = (shares + 2 * solve(misfit.target - misfit.forward.excess(places, shares), penalty)) / 3
        return shares

    trials = np.array([settled(penalty) for penalty in PENALTIES])
    values = misfit(np.broadcast_to(places, trials.shape), trials)
    chosen = int(np.argmax(values <= values.min() + SLACK))
    shares = trials[chosen]

    random = np.random.default_rng(0)
    targets = misfit.target - misfit.forward.excess(places, shares) + random.standard_normal((REFITS, len(columns)))
    penalties = np.geomspace(PENALTIES[chosen], PENALTIES[-1], REFITS)
    refits = np.array([solve(target, penalty) for target, penalty in zip(targets, penalties, strict=True)])
    diameters, half = diameter_at(places, model.limits), 0.5 / (BINS - 1)

    def numbers(shares: np.ndarray) -> dict[str, float]:
        running = np.cumsum(np.append(0, shares)) + 1e-12 * np.arange(BINS + 1)
        at = np.clip(np.interp([0.1, 0.5, 0.9], running, np.append(places - half, 1 + half)), 0, 1)
        sizes = dict(zip(("d10", "d50", "d90"), diameter_at(at, model.limits).tolist(), strict=True))
        return sizes | {"astm_g": float(astm_number(diameters, shares, model.dimension))}

    def band(draws: np.ndarray, answer: np.ndarray) -> np.ndarray:
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        return np.array([np.minimum(low, answer), np.maximum(high, answer)])

    answer, drawn = numbers(shares), [numbers(refit) for refit in refits]
    alpha = budget.forward(places, shares)
    return Distribution(
        values=answer,
        intervals={
            name: interval(np.array([draw[name] for draw in drawn]), np.ones(REFITS), value)
            for name, value in answer.items()
        },
        misfit=relative_misfit(budget.curve.alpha, alpha),
        alpha=alpha,
        diameters=diameters,
        shares=shares,
        band=band(refits, shares),
        cumulative_band=band(np.cumsum(refits, axis=1), np.cumsum(shares)),
    )
