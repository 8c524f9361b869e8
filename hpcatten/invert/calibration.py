"""A model of mixes, learnt from simulated ones.

    α(f) = Σ_k F_k Σ_j a_j(f) P_j(u_k) + Σ_q b_q(f) m_q

u is log d scaled to [−1, 1] and P_j are Legendre's polynomials. The m_q are products of the central moments of u
over the volume, so they vanish for a single size; the first is F (1 − F) (u_large − u_small)² for two families.

The curves are split into components whose noise is independent, and each is fitted by Bayesian ridge regression.
The polynomial's degree and the order of the moments are those that best predict each case when it is left out.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.polynomial.legendre import legvander

from .design import Families
from .forward import Limits, place_of

DEGREES = (3, 4, 5, 6, 8)
TERMS = {0: 0, 2: 1, 3: 3, 4: 7, 5: 13}
"""The number of interaction terms up to each order."""
TERM_ORDERS = np.repeat([2, 3, 4, 5], [1, 2, 4, 6])

NEIGHBOUR_SAMPLES = 400
WHITE_FLOOR = 1e-4
"""The share of the noise's variance that is taken as independent between frequencies, to keep whitening tame."""


def interaction_terms(diameters: np.ndarray, fractions: np.ndarray, limits: Limits, order: int) -> np.ndarray:
    """The m_q, (..., terms), of mixes whose families lie along the last axis."""
    u = 2 * place_of(diameters, limits) - 1
    mean = np.einsum("...k,...k->...", fractions, u)
    offset = u - mean[..., None]
    moments, power = [], offset
    for _ in range(4):
        power = power * offset
        moments.append(np.einsum("...k,...k->...", fractions, power))
    m2, m3, m4, m5 = moments
    third = [m2 * mean, m3]
    fourth = [*(term * mean for term in third), m2 * m2, m4]
    fifth = [*(term * mean for term in fourth), m2 * m3, m5]
    return np.stack([m2, *third, *fourth, *fifth], axis=-1)[..., : TERMS[order]]


def _terms(diameters: np.ndarray, fractions: np.ndarray, limits: Limits, degree: int, order: int) -> np.ndarray:
    additive = fractions @ legvander(2 * place_of(diameters, limits) - 1, degree)
    return np.concatenate([additive, interaction_terms(diameters, fractions, limits, order)])


def _neighbours(curves: np.ndarray, samples: np.ndarray, alpha: np.ndarray, size: np.ndarray) -> np.ndarray:
    """Weights, in degrees of freedom, of the cases whose curves lie nearest to `alpha`."""
    distance = np.mean(((curves - alpha) / size) ** 2, axis=1)
    freedom = samples - 1.0
    order = np.argsort(distance)
    reach = np.interp(NEIGHBOUR_SAMPLES, np.cumsum(freedom[order]), distance[order])
    return freedom * np.exp(-(distance - distance.min()) / max(reach - distance.min(), 1e-12))


@dataclass(frozen=True, eq=False)
class Calibration:
    """The fitted model and its errors, for m cases at n frequencies.

    Attributes
    ----------
    limits : the diameters at which u is −1 and 1.
    coefficients : (terms, n): the a_j, then the b_q.
    components : (n, n) the curve of each component, at unit noise for one sample.
    uncertainty : (n, terms, terms) the covariance of each component's coefficients.
    lack_of_fit : the variance of the left-out cases that noise does not explain, over that of one sample.
    mixes : (m, families, 2) each case's diameters and fractions, padded with families of no volume.
    curves, scatters, samples : each case's α (m, n), one sample's covariance (m, n, n) and its count (m,).
    scores : (forms, 3): degree, order, and the left-out cases' mean χ² for one component.
    """

    limits: Limits
    degree: int
    order: int
    coefficients: np.ndarray
    components: np.ndarray
    uncertainty: np.ndarray
    lack_of_fit: float
    mixes: np.ndarray
    curves: np.ndarray
    scatters: np.ndarray
    samples: np.ndarray
    scores: np.ndarray

    def monomodal(self, diameters: np.ndarray) -> np.ndarray:
        """α (diameters, n) of one family."""
        return legvander(2 * place_of(diameters, self.limits) - 1, self.degree) @ self.coefficients[: self.degree + 1]

    def features(self, diameters: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """The terms that multiply `interaction`."""
        return interaction_terms(diameters, fractions, self.limits, self.order)

    @property
    def interaction(self) -> np.ndarray:
        """The b_q, (terms, n)."""
        return self.coefficients[self.degree + 1 :]

    def scatter(self, diameters: np.ndarray, fractions: np.ndarray) -> tuple[np.ndarray, float]:
        """One sample's covariance for a mix, pooled over similar cases, and its degrees of freedom."""
        alpha = _terms(diameters, fractions, self.limits, self.degree, self.order) @ self.coefficients
        weight = _neighbours(self.curves, self.samples, alpha, np.abs(self.curves).mean(axis=0))
        return np.tensordot(weight / weight.sum(), self.scatters, 1), float(weight.sum())

    def error(self, diameters: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """The covariance (n, n) of the model's own error for a mix."""
        terms = _terms(diameters, fractions, self.limits, self.degree, self.order)
        variance = terms @ self.uncertainty @ terms + self.lack_of_fit
        return self.components.T @ (variance[:, None] * self.components)

    def summary(self) -> dict[str, Any]:
        """What the calibration saw and chose. A score of 1 is a left-out case predicted to within its own noise."""
        return {
            "cases": len(self.samples),
            "samples": int(self.samples.sum()),
            "degree": self.degree,
            "interaction_order": self.order,
            "lack_of_fit": self.lack_of_fit,
            "cross_validation": [
                {"degree": int(degree), "interaction_order": int(order), "score": float(score)}
                for degree, order, score in self.scores
            ],
        }


@dataclass(frozen=True)
class _Regression:
    """Per component: coefficients, their covariance, and each case's left-out residual and its expected variance."""

    coefficients: np.ndarray
    uncertainty: np.ndarray
    residual: np.ndarray
    expected: np.ndarray


def _regress(terms: np.ndarray, values: np.ndarray, variance: np.ndarray, degree: int) -> _Regression:
    """Ridge regression of each row of `values` (components, cases), under the prior of greatest evidence.

    The prior on a coefficient falls geometrically with its degree. Its size, that rate and the interaction's share
    are searched on a grid.
    """
    gram = np.einsum("cm,mp,mq->cpq", 1 / variance, terms, terms, optimize=True)
    moment = (values / variance) @ terms
    orders = TERM_ORDERS[: terms.shape[1] - degree - 1]
    sizes = (np.abs(values).max(axis=1)[:, None] * np.geomspace(0.01, 10, 13)) ** 2 + 1e-30
    best, prior = np.full(len(values), -np.inf), np.ones_like(moment)
    for rate, share in product((0.3, 0.45, 0.7), (0.03, 0.1, 0.3, 1.0) if orders.size else (1.0,)):
        shape = np.concatenate([rate ** np.maximum(np.arange(degree + 1) - 1, 0), share * 0.7 ** (orders - 2)])
        strength, axes = np.linalg.eigh(gram * np.outer(shape, shape))
        gain = 1 + sizes[:, :, None] * np.maximum(strength, 0)[:, None]
        signal = np.einsum("cp,cpq->cq", moment * shape, axes) ** 2
        evidence = np.sum(sizes[:, :, None] * signal[:, None] / gain - np.log(gain), axis=2)
        better = evidence.max(axis=1) > best
        best[better] = evidence.max(axis=1)[better]
        prior[better] = np.outer(sizes[np.arange(len(values)), evidence.argmax(axis=1)], shape**2)[better]
    uncertainty = np.linalg.inv(gram + np.eye(terms.shape[1]) / prior[:, None])
    coefficients = np.einsum("cpq,cq->cp", uncertainty, moment)
    free = np.maximum(1 - np.sum((terms @ uncertainty) * terms, axis=2) / variance, 1e-9)
    return _Regression(coefficients, uncertainty, (values - coefficients @ terms.T) / free, variance / free)


def fit_calibration(
    mixes: Sequence[Families], curves: np.ndarray, scatters: np.ndarray, samples: np.ndarray, limits: Limits
) -> Calibration:
    """Fit the model to mean `curves` (m, n), given one sample's covariances (m, n, n) and the counts (m,)."""
    size = np.abs(curves).mean(axis=0)
    pooled = np.average(scatters, axis=0, weights=samples - 1)
    # A covariance from few samples is blind in most directions, so its floor is higher.
    floor = np.diag(np.diag(pooled) * (WHITE_FLOOR + (2 / np.sum(samples - 1)) ** 2 * len(size)) + (1e-6 * size) ** 2)
    root = np.linalg.cholesky(pooled + floor)
    white = np.linalg.solve(root, curves.T).T
    axes = np.linalg.svd(white * np.sqrt(samples)[:, None])[2]
    project = np.linalg.solve(root.T, axes.T)
    values = (curves @ project).T

    spread = np.sum(((scatters + floor) @ project) * project, axis=1)
    near = np.array([_neighbours(curves, samples, curve, size) for curve in curves])
    variance = (near @ spread / near.sum(axis=1, keepdims=True) / samples[:, None]).T
    telling = max(3, int(np.sum(np.mean(values**2 / variance, axis=1) > 4)))

    most = max(map(len, mixes))
    padded = np.array([[*mix, *[(mix[0][0], 0.0)] * (most - len(mix))] for mix in mixes], dtype=float)

    def terms(degree: int, order: int) -> np.ndarray:
        return np.array([_terms(mix[:, 0], mix[:, 1], limits, degree, order) for mix in padded])

    scores = []
    for degree, order in product(DEGREES, TERMS):
        trial = _regress(terms(degree, order), values[:telling], variance[:telling], degree)
        scores.append((degree, order, np.mean(trial.residual**2 / variance[:telling])))
    degree, order, _ = min(scores, key=lambda score: score[2])
    fit = _regress(terms(degree, order), values, variance, degree)
    weight = fit.expected[:telling] ** -2.0
    lack_of_fit = max(0.0, float(np.average((fit.residual**2 - fit.expected)[:telling], weights=weight)))
    components = axes @ root.T
    return Calibration(
        limits=limits,
        degree=degree,
        order=order,
        coefficients=fit.coefficients.T @ components,
        components=components,
        uncertainty=fit.uncertainty,
        lack_of_fit=lack_of_fit,
        mixes=padded,
        curves=curves,
        scatters=scatters,
        samples=samples,
        scores=np.array(scores),
    )
