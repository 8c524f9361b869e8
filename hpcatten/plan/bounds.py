"""Cramér–Rao bounds on a mix of two families: from attenuation alone, and with the same probes' grain noise."""

from collections.abc import Sequence

import numpy as np

from ..correlation import size_distribution
from ..forward.numerics import matern
from ..forward.table import Mix
from ..invert.likelihood import Likelihood
from ..material import Crystal, self_consistent
from ..measure.simulated.backscatter import MOST_LOSS
from ..theory import backscatter
from .probes import Probe

CALIBRATION, THEORY_ERROR = 0.23, 0.1
"""Errors of ln η: 1 dB that all of a probe's frequencies share, and the theory's, which is smooth over an octave."""
DEAD_CYCLES = 2.5
"""Of a probe's middle frequency: its own pulse hides the noise for so long."""
STEP = 0.005
"""Of ln d and of the share, for the slopes."""
KINDS = {"attenuation": 0.0, "early_noise": MOST_LOSS, "all_noise": np.inf}
"""What is measured, and the loss 2αz up to which the grain noise is then taken as scattered once."""


def _nudged(sizes: np.ndarray, shares: np.ndarray) -> list[Mix]:
    """The mix with ln d_small, ln d_large and the large grains' share each a `STEP` up, and then each a `STEP` down."""
    nodes, large = shares / shares.sum(axis=1, keepdims=True), shares[1].sum()
    return [
        ((sizes + step[:2, None]).ravel(), (nodes * [[1 - large - step[2]], [large + step[2]]]).ravel())
        for step in STEP * np.vstack([np.eye(3), -np.eye(3)])
    ]


def _slopes(values: Sequence[np.ndarray]) -> np.ndarray:
    return np.subtract(values[:3], values[3:]) / (2 * STEP)


def _noise_weights(probe: Probe, speed: float, spots: int, most_loss: float) -> np.ndarray:
    """The inverse covariance of ln η. A gate of length T gives T Δf independent powers at each spot and frequency."""
    path = np.minimum(2 * probe.thickness, most_loss / (2 * probe.alpha))
    gate = np.maximum(path / speed - DEAD_CYCLES / probe.frequency.mean(), 0)
    root = np.diag(np.sqrt(spots * gate * np.gradient(probe.frequency)))
    shared = CALIBRATION**2 + THEORY_ERROR**2 * matern(np.log(probe.frequency), np.log(2))
    return root @ np.linalg.solve(np.eye(len(root)) + root @ shared @ root, root)


def share_bounds(
    crystal: Crystal, mix: Mix, probes: Sequence[Probe], likelihood: Likelihood, spots: int
) -> dict[str, float]:
    """For each of the `KINDS`, the least half-width of the large grains' share: 1.96 (Jᵀ Σ⁻¹ J)⁻¹₃₃^½.

    `mix` holds (2, nodes) ln d and shares, the small family first. α has the errors of the probes' `likelihood`.
    """
    mixes, dimension = _nudged(*mix), likelihood.models[0].dimension
    white = _slopes([likelihood.forward(*one) for one in mixes]) @ likelihood.whiten
    information = dict.fromkeys(KINDS, white @ white.T)
    grains = [size_distribution(np.exp(sizes), shares, dimension) for sizes, shares in mixes]
    for probe in probes:
        problem = probe.frequency, dimension, probe.wave, "corrected"
        slopes = _slopes([np.log(backscatter(crystal, one, *problem)) for one in grains])
        for kind, most_loss in KINDS.items():
            weights = _noise_weights(probe, self_consistent(crystal).speed(probe.wave), spots, most_loss)
            information[kind] = information[kind] + slopes @ weights @ slopes.T
    return {kind: float(1.96 * np.sqrt(np.linalg.inv(one)[2, 2])) for kind, one in information.items()}
