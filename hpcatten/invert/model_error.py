"""Σ_model: how far real curves lie from the forward model, at a mix."""

from collections.abc import Sequence

import numpy as np

from ..curve import Curve
from ..forward.model import Model
from ..forward.numerics import bell, matern
from ..forward.table import Forward, Mix
from . import priors
from .priors import Departure


def _is_foreign(curve: Curve, model: Model) -> bool:
    """Whether the curve's grains or solver may differ from the model's."""
    ours = curve.made.get("grains") == model.made.get("grains") == "generated"
    return not ours or model.made.get("scheme") not in (None, curve.made.get("scheme"))


def _contrast(sizes: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """c of each family: from −1 for grains that are smaller than their neighbours, to 1 for larger ones."""
    return np.tanh((sizes - shares @ sizes) / priors.FAMILY_WIDTH)


class Causes:
    """The causes of error that apply to these curves. A calibration has measured all but the tessellation.

    The corrected theory's own curves have none of its gap to simulation, but their mixes are no exact sums.
    """

    def __init__(self, curves: Sequence[Curve], models: Sequence[Model], forward: Forward) -> None:
        self.curves, self.models, self.forward, self.dimension = curves, models, forward, models[0].dimension
        additive = [model for model in models if model.calibration is None]
        foreign, noisy = any(map(_is_foreign, curves, models)), any(one.covariance is not None for one in additive)
        self.tessellation = priors.TESSELLATION[self.dimension] if foreign else Departure()
        self.draw, self.mixing = (priors.DRAW, priors.MIXING[self.dimension]) if additive else (Departure(),) * 2
        self.theoretical = all(curve.made.get("model") == "corrected" for curve in curves) and not models[0].like
        self.tessellated = not foreign and all(curve.made.get("correlation") != "laguerre" for curve in curves)
        self.wavefront = priors.WAVEFRONT * bool(noisy or (self.theoretical and additive))

    def _modes(self, sizes: np.ndarray, shares: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The change of α with each family's u and with its v, (families, n); and that of mixing, (n,)."""
        slopes, bends = (shares[:, None] * derivative for derivative in self.forward.derivatives(sizes))
        blurs = (bends - self.dimension * slopes) / 2
        return slopes, blurs, -_contrast(sizes, shares) @ (self.mixing.size * slopes + self.mixing.blur * blurs)

    def mean(self, sizes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """(n,): the error that is known. Mixing has its measured sign only in cells that our generator drew."""
        return self._modes(sizes, shares)[2] * self.tessellated

    def of_cells(self, sizes: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """(n, n): what the cells' own forms do to each family. All curves share it."""
        (slopes, blurs, mixed), near = self._modes(sizes, shares), bell(sizes, priors.FAMILY_WIDTH)
        error = np.outer(mixed, mixed) * (priors.MIXING_SCATTER**2 if self.tessellated else 1)
        smaller = shares[:, None] * (self.forward.single(sizes - priors.CORNER_SIZE) - self.forward.single(sizes))
        corners = smaller - np.expm1(-self.dimension * priors.CORNER_SIZE) / self.dimension * slopes
        angular = blurs + priors.CORNER_SHARE * corners
        for cause, shared, form in ((self.draw, 0, blurs), (self.tessellation, priors.FAMILY_SHARED, angular)):
            for modes in (cause.size * slopes, cause.blur * form):
                error += modes.T @ (shared + (1 - shared) * near) @ modes
        return error

    def of_models(self, sizes: np.ndarray, shares: np.ndarray, shape: Mix | None = None) -> np.ndarray:
        """(n, n): each model's measured error, and the smooth rest. Curves with one model share them.

        Theory's error is taken for another `shape` of distribution, at the level of this mix's α.
        """
        mixed = (self.mixing.level**2 + self.wavefront**2) * (shares @ _contrast(sizes, shares) ** 2)
        alpha, shape = self.forward(sizes, shares), shape or (sizes, shares)
        level, ratio = (
            np.sqrt(self.tessellation.level**2 + self.draw.level**2 + mixed) * alpha,
            alpha / self.forward(*shape),
        )
        frequency, error = np.concatenate([curve.frequency for curve in self.curves]), np.outer(0 * level, level)
        for model in dict.fromkeys(self.models):
            own = np.repeat([one is model for one in self.models], [curve.alpha.size for curve in self.curves])
            smooth = np.outer(level[own], level[own]) * matern(np.log(frequency[own]), priors.SMOOTHNESS)
            if model.source != "theory":
                smooth += model.error(frequency[own], np.exp(sizes), shares)
            elif not self.theoretical:
                smooth += model.error(frequency[own], np.exp(shape[0]), shape[1]) * np.outer(ratio[own], ratio[own])
            error[np.ix_(own, own)] = smooth
        return error
