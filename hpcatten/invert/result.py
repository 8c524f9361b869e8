"""What an inversion returns, and its summary in the units that people read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..curve import Curve
from ..units import MHZ, UM
from .forward import Misfit
from .model import Model

LENGTHS = ("diameter", "small", "large", "mean", "d10", "d50", "d90")


def is_length(name: str) -> bool:
    """Whether the value of that name is a diameter."""
    return name.split("_")[0] in LENGTHS and not name.endswith(("fraction", "astm_g"))


@dataclass(frozen=True, eq=False)
class Fit:
    """One model's answer.

    Attributes
    ----------
    values, intervals : each number and its 95 % interval, by name. Diameters are in m, fractions are of volume.
    misfit : ‖data − fit‖ / ‖data‖.
    alpha : the fitted curve, at the frequencies of the inversion's `curve`.
    """

    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    misfit: float
    alpha: np.ndarray

    def summary(self) -> dict[str, Any]:
        """The numbers with diameters in µm, the misfit, and the intervals under "interval95"."""
        keys = {name: (f"{name}_um", UM) if is_length(name) else (name, 1) for name in self.values}
        return {
            **{key: self.values[name] / unit for name, (key, unit) in keys.items()},
            "misfit": self.misfit,
            "interval95": {key: [end / unit for end in self.intervals[name]] for name, (key, unit) in keys.items()},
        }


@dataclass(frozen=True, eq=False)
class Distribution(Fit):
    """A free distribution: the `shares` of volume at `diameters`, and 95 % bands (2, bins) on them and their sum."""

    diameters: np.ndarray
    shares: np.ndarray
    band: np.ndarray
    cumulative_band: np.ndarray

    def summary(self) -> dict[str, Any]:
        summary = super().summary()
        summary["interval95"] |= {"share": self.band.T.tolist(), "cumulative": self.cumulative_band.T.tolist()}
        bins = {"diameter_um": self.diameters / UM, "share": self.shares, "cumulative": np.cumsum(self.shares)}
        return summary | {key: values.tolist() for key, values in bins.items()}


@dataclass(frozen=True, eq=False)
class Inversion:
    """Everything that was read from one curve.

    Attributes
    ----------
    curve : the points that were fitted.
    preferred : "monomodal" or "bimodal".
    delta_chi2 : how much χ² falls with a second family.
    notes : caveats by code: "no_fit", "more_families", "unresolved", "edge", "faint", "broad", "strained", "born".
    noise, model_error : (n,) standard deviations in Np/m.
    noise_source : "covariance", "stderr" or "residuals".
    valley : the χ² of mixes that the bimodal intervals come from.
    start : the two diameters that the paper's method started from.
    """

    method: str
    model: Model
    curve: Curve
    preferred: str
    delta_chi2: float
    monomodal: Fit
    bimodal: Fit
    lognormal: Fit
    noise: np.ndarray
    model_error: np.ndarray
    noise_source: str
    valley: Misfit
    notes: Mapping[str, str] = field(default_factory=dict)
    distribution: Distribution | None = None
    families: Fit | None = None
    start: tuple[float, float] | None = None

    def summary(self) -> dict[str, Any]:
        """The command's JSON."""
        size = np.linalg.norm(self.curve.alpha)
        fits = {name: getattr(self, name) for name in ("monomodal", "bimodal", "families", "lognormal", "distribution")}
        return {
            "preferred": self.preferred,
            "fits": "no_fit" not in self.notes,
            "delta_chi2": self.delta_chi2,
            **{name: fit.summary() for name, fit in fits.items() if fit is not None},
            "notes": dict(self.notes),
            "method": self.method,
            **({} if self.start is None else {"start_um": [diameter / UM for diameter in self.start]}),
            "model": {
                "source": self.model.source,
                "dimension": self.model.dimension,
                "sizes_um": [limit / UM for limit in self.model.limits],
                "error": float(np.linalg.norm(self.model_error) / size),
            },
            "data": {
                "points": self.curve.frequency.size,
                "band_mhz": (self.curve.frequency[[0, -1]] / MHZ).tolist(),
                "noise": float(np.linalg.norm(self.noise) / size),
                "noise_source": self.noise_source,
            },
        }
