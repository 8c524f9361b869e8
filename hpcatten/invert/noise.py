"""The covariance of a curve's noise, from what the curve states and what its residuals show."""

import numpy as np

from ..curve import Curve

GATES = (4.2, 6, 8.5, 12)
"""The lengths of a square time window, times the band's width. It gives the correlation sinc(Δf · length)."""
BELLS = (1 / 32, 1 / 18, 1 / 11, 1 / 7.5, 1 / 5.5)
"""The correlation lengths of a tapered window, as shares of the band."""
WHITE_FLOOR = 1e-3
"""The share of the noise's variance that is taken as independent between frequencies, to keep whitening tame."""
MOST_CORRELATED_NOISE = 0.06
"""Smooth residuals beyond this share of α are misfit, unless the curve's own errors say otherwise."""
POOLED_FREEDOM = 200


def bell(x: np.ndarray, length: float) -> np.ndarray:
    """The correlation exp(−Δx² / 2 length²)."""
    return np.exp(-0.5 * (np.subtract.outer(x, x) / length) ** 2)


def _correlations(frequency: np.ndarray, tails: bool = True) -> list[np.ndarray]:
    """White noise first, then smooth noise, then both together.

    The logarithm of a spectrum leaks a little past the window, and is rounded: those are the faint `tails`.
    """
    place = frequency / np.ptp(frequency)
    white, gaps = np.eye(place.size), np.subtract.outer(place, place)
    leak, floor = (0.01, WHITE_FLOOR) if tails else (0, 0)
    smooth = [(1 - leak) * np.sinc(gaps * gate) + leak * np.sinc(2.3 * gaps * gate) for gate in GATES]
    smooth += [bell(place, length) for length in BELLS]
    pure = [(1 - floor) * part + floor * white for part in smooth]
    return [white, *pure, *(0.9 * bell(place, length) + 0.1 * white for length in (BELLS[0], BELLS[3], BELLS[2]))]


def _levels(frequency: np.ndarray, stderr: np.ndarray) -> list[np.ndarray]:
    """The standard errors and their trend, since those from a few samples wobble."""
    trend = np.exp(np.polynomial.Polynomial.fit(np.log(frequency), np.log(stderr), 2)(np.log(frequency)))
    return [stderr, trend * np.sqrt(np.mean((stderr / trend) ** 2))]


def floored(covariance: np.ndarray, share: float) -> np.ndarray:
    """`covariance` made positive, with a `share` of each variance added as white noise."""
    strength, axes = np.linalg.eigh((covariance + covariance.T) / 2)
    return (axes * np.maximum(strength, 0)) @ axes.T + share * np.diag(np.abs(np.diag(covariance)))


def stated_covariance(curve: Curve) -> np.ndarray:
    """The curve's own account of its noise; zero if it has none.

    A covariance from few samples is blind in most directions, so it is shrunk towards the nearest smooth one.
    Standard errors alone are taken as mostly smooth, which is the costlier case.
    """
    if curve.stderr is None:
        return np.zeros(2 * curve.alpha.shape)
    choices = _correlations(curve.frequency)
    if curve.covariance is None:
        return np.outer(curve.stderr, curve.stderr) * choices[-1]
    if curve.samples is None:
        return floored(curve.covariance, WHITE_FLOOR)
    freedom, levels = max(curve.samples - 1, 1), _levels(curve.frequency, curve.stderr)
    targets = np.array([np.outer(level, level) * choice for level in levels for choice in choices])
    # Wishart's likelihood, blurred so that the faintest directions do not decide.
    blur = 0.02 * np.diag(levels[1] ** 2)
    cost = np.einsum("kij,ij->k", np.linalg.inv(targets + blur), curve.covariance + blur)
    target = np.tensordot(posterior(-freedom / 2 * (cost + np.linalg.slogdet(targets + blur)[1])), targets, 1)
    spread = np.sqrt(np.diag(target))
    weight = 6 * spread.size**2 / np.sum((target / np.outer(spread, spread)) ** 2)
    blend = (freedom * curve.covariance + weight * target) / (freedom + weight)
    return floored(blend, 3 * WHITE_FLOOR) * (1 + 1.5 / freedom)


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
    return floored(blend, WHITE_FLOOR + 50 / (own + weight) ** 2) * (1 + 24 / (own + weight))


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
        # The many faint directions must not set the level of the few strong ones, so they are blurred out.
        blur = np.diag(0.02 * levels[1] ** 2 * np.mean((residual / levels[1]) ** 2))
    else:
        levels = _levels(curve.frequency, curve.stderr)
        scales = np.concatenate([[1], np.geomspace(1.3, 300, 50)]) ** 2
        prior = np.where(scales > 1, np.log(1e-3 / scales**0.5), 0)
        blur = np.zeros_like(base)
    choices = _correlations(curve.frequency, tails=curve.stderr is not None)
    shapes = [np.outer(level, level) * choice for level in levels for choice in choices]
    smooth = [choice is not choices[0] for _ in levels for choice in choices]
    if pooled is not None:
        shapes.append(floored(pooled[0], WHITE_FLOOR) * np.mean(levels[0] ** 2) / np.mean(np.diag(pooled[0])))
        smooth.append(True)
    log_weight = log_evidence(base + blur, np.array(shapes), scales, residual) + prior
    log_weight[smooth] -= np.log(len(choices) - 1)
    excessive = scales * np.mean(levels[0] ** 2) > MOST_CORRELATED_NOISE**2 * np.mean(size**2)
    log_weight[np.outer(smooth, excessive & (scales != 1))] = -np.inf
    weight = posterior(log_weight)
    covariance = np.tensordot(weight @ scales, shapes, 1) + blur
    if curve.stderr is None:
        return covariance, "residuals", 1.0
    return covariance, "stderr", float(np.sqrt(np.sum(weight @ scales)))
