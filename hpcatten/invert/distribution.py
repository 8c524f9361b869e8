"""A free distribution of sizes: non-negative least squares with a penalty on roughness."""

import numpy as np

from ..astm import astm_number
from .fits import estimates
from .likelihood import Likelihood
from .result import Distribution

BINS, REFITS = 48, 100
PENALTIES, SLACK = np.geomspace(3e3, 0.1, 19), 2.0
"""The smoothest distribution is taken whose χ² is within SLACK of the least."""


def free_distribution(likelihood: Likelihood) -> Distribution:
    """The bands come from refits with fresh errors and weaker penalties, since rougher shapes are not ruled out."""
    sizes, (forward, data) = np.log(np.geomspace(*likelihood.limits, BINS)), likelihood.whitened
    roughness = np.diff(np.eye(BINS + 2), 2, axis=0)[:, 1:-1]
    trials = np.array([likelihood.histogram(sizes, penalty * roughness) for penalty in PENALTIES])
    chi2 = np.sum((data - forward(np.broadcast_to(sizes, trials.shape), trials)) ** 2, axis=1)
    chosen, random = int(np.argmax(chi2 <= chi2.min() + SLACK)), np.random.default_rng(0)
    shares, penalties = trials[chosen], np.geomspace(PENALTIES[chosen], PENALTIES[-1], REFITS)
    refits = np.array(
        [likelihood.histogram(sizes, p * roughness, random.standard_normal(data.size)) for p in penalties]
    )
    edges = np.append(sizes[0], np.minimum(sizes + (sizes[1] - sizes[0]) / 2, sizes[-1]))

    def numbers(shares: np.ndarray) -> np.ndarray:
        deciles = np.exp(np.interp([0.1, 0.5, 0.9], np.cumsum(np.append(0, shares + 1e-12)), edges))
        return np.append(deciles, astm_number(np.exp(sizes), shares, likelihood.models[0].dimension))

    def band(draws: np.ndarray, answer: np.ndarray) -> np.ndarray:
        low, high = np.quantile(draws, [0.025, 0.975], axis=0)
        return np.array([np.minimum(low, answer), np.maximum(high, answer)])

    names, fitted = ("d10", "d50", "d90", "astm_g"), likelihood.fitted(likelihood.forward(sizes, shares))
    answer, drawn = (dict(zip(names, np.apply_along_axis(numbers, -1, one).T, strict=True)) for one in (shares, refits))
    bands = band(refits, shares), band(np.cumsum(refits, axis=1), np.cumsum(shares))
    curve = likelihood.misfit(fitted), fitted - likelihood.subtracted
    return Distribution(*estimates(answer, drawn), *curve, np.exp(sizes), shares, *bands)
