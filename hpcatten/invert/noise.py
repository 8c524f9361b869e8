"""The covariance of a curve's noise, from what the curve states and what its residuals show."""

import numpy as np

from ..curve import Curve
from .calibration import WHITE_FLOOR

CORRELATION_LENGTHS = (1 / 48, 1 / 24, 1 / 14, 1 / 9)
"""As shares of the band. A time window of length T correlates frequencies over about 1 / 2T."""
MOST_CORRELATED_NOISE = 0.06
"""Smooth residuals beyond this share of α are misfit, unless the curve's own errors say otherwise."""
POOLED_FREEDOM = 200


def bell(x: np.ndarray, length: float) -> np.ndarray:
    """The correlation exp(−Δx² / 2 length²)."""
    return np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)


def _correlations(frequency: np.ndarray) -> list[np.ndarray]:
    """White noise first, then smooth noise without and with a white part."""
    white, band = np.eye(frequency.size), np.ptp(frequency)
    smooth = [bell(frequency, length * band) for length in CORRELATION_LENGTHS]
    return [white, *((1 - share) * part + share * white for share in (WHITE_FLOOR, 0.1) for part in smooth)]


def _floored(covariance: np.ndarray, share: float) -> np.ndarray:
    strength, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    return (axes * np.maximum(strength, 0)) @ axes.T + share * np.diag(np.abs(np.diag(covariance)))


def stated_covariance(curve: Curve) -> np.ndarray:
    """The curve's own account of its noise; zero if it has none.

    A covariance from few samples is blind in most directions, so it is shrunk towards the nearest smooth one.
    Standard errors alone are taken as mostly smooth, which is the costlier case.
    """
    if curve.stderr is None:
        return np.zeros(2 * curve.alpha.shape)
    scale, choices = np.outer(curve.stderr, curve.stderr), _correlations(curve.frequency)
    if curve.covariance is None:
        return scale * choices[-2]
    if curve.samples is None:
        return _floored(curve.covariance, WHITE_FLOOR)
    own = curve.covariance / scale
    target = min(choices, key=lambda choice: float(np.sum((choice - own) ** 2)))
    target = 0.99 * target + 0.01 * choices[0]
    weight, freedom = 3 * len(target) ** 2 / np.sum(target**2), max(curve.samples - 1, 1)
    blend = (freedom * curve.covariance + weight * scale * target) / (freedom + weight)
    return _floored(blend, WHITE_FLOOR) * (1 + 2.4 / freedom)


def _pooled_covariance(curve: Curve, scatter: np.ndarray, freedom: float) -> np.ndarray:
    """The curve's covariance, shrunk towards the `scatter` of similar simulations at the curve's own level."""
    assert curve.covariance is not None
    assert curve.samples is not None
    own, weight = max(curve.samples - 1, 1), min(freedom, POOLED_FREEDOM)
    pooled = scatter / curve.samples
    level = np.mean(np.diag(curve.covariance) / np.diag(pooled))
    # The mean ratio over the band rests on about four independent frequencies.
    if abs(np.log(level)) > 3 * np.sqrt(2 / (4 * own)):
        pooled = pooled * level
    blend = (own * curve.covariance + weight * pooled) / (own + weight)
    # Weights that are themselves estimated cost precision, by about twice the dimensions over the freedom.
    return _floored(blend, WHITE_FLOOR + 50 / (own + weight) ** 2) * (1 + 24 / (own + weight))


def log_evidence(base: np.ndarray, shapes: np.ndarray, scales: np.ndarray, residual: np.ndarray) -> np.ndarray:
    """The log density (shapes, scales) of `residual` under the covariance base + scale · shape, up to a constant."""
    whiten = np.linalg.inv(np.linalg.cholesky(base))
    strength, axes = np.linalg.eigh(whiten @ shapes @ whiten.T)
    variance = 1 + scales[:, None] * np.maximum(strength, 0)[:, None]
    return -0.5 * np.sum(((whiten @ residual) @ axes)[:, None] ** 2 / variance + np.log(variance), axis=2)


def posterior(log_weight: np.ndarray) -> np.ndarray:
    """Weights that sum to 1."""
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def estimate_noise(
    curve: Curve, size: np.ndarray, residual: np.ndarray, base: np.ndarray, pooled: tuple[np.ndarray, float] | None
) -> tuple[np.ndarray, str, float]:
    """The noise's covariance, its source, and the factor by which the stated errors had to grow.

    What the curve does not state (the correlation; without standard errors, the level and its growth with α too)
    is averaged over its posterior, given the `residual` of a fit whose other errors have the covariance `base`.
    `size` is the smooth level of α, and `pooled` one sample's scatter in similar simulations with its freedom.
    """
    if curve.covariance is not None:
        if pooled is not None and curve.samples is not None:
            return _pooled_covariance(curve, *pooled), "covariance", 1.0
        return stated_covariance(curve), "covariance", 1.0

    if curve.stderr is None:
        levels = [size**power * np.sqrt(np.mean(size**2) / np.mean(size ** (2 * power))) for power in (0, 0.5, 1)]
        scales = np.geomspace(1e-4, 0.6, 90) ** 2
        prior = np.zeros(scales.size)
    else:
        levels = [curve.stderr]
        scales = np.concatenate([[1], np.geomspace(1.3, 300, 50)]) ** 2
        prior = np.where(scales > 1, np.log(1e-3 / scales**0.5), 0)
    choices = _correlations(curve.frequency)
    shapes = [np.outer(level, level) * choice for level in levels for choice in choices]
    smooth = [choice is not choices[0] for _ in levels for choice in choices]
    if pooled is not None:
        shapes.append(_floored(pooled[0], WHITE_FLOOR) * np.mean(levels[0] ** 2) / np.mean(np.diag(pooled[0])))
        smooth.append(True)
    log_weight = log_evidence(base, np.array(shapes), scales, residual) + prior
    log_weight[smooth] -= np.log(len(choices) - 1)
    excessive = scales * np.mean(levels[0] ** 2) > MOST_CORRELATED_NOISE**2 * np.mean(size**2)
    log_weight[np.outer(smooth, excessive & (scales != 1))] = -np.inf
    weight = posterior(log_weight)
    covariance = np.tensordot(weight @ scales, shapes, 1)
    if curve.stderr is None:
        return covariance, "residuals", 1.0
    return covariance, "stderr", float(np.sqrt(np.sum(weight @ scales)))
