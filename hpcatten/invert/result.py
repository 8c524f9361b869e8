"""What an inversion returns, and its summary in the units that people read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..curve import Curve
from ..forward.model import Model
from ..units import MHZ, UM

if TYPE_CHECKING:
    from .likelihood import Likelihood

LENGTHS = ("diameter", "small", "large", "mean", "rayleigh", "d10", "d50", "d90")
SHAPES = {"narrow": "one narrow family", "broad": "one broad family", "two-families": "two families"}


def is_length(name: str) -> bool:
    """Whether the value of that name is a diameter."""
    return name.split("_")[0] in LENGTHS and not name.endswith(("fraction", "astm_g"))


@dataclass(frozen=True, eq=False)
class Fit:
    """One model's answer.

    Attributes
    ----------
    values : mapping of str to float
        Each number by name, such as "diameter", or "small", "large" and "large_fraction"; and "astm_g". Diameters
        are in m, and fractions are of the volume.
    intervals : mapping of str to (float, float)
        The 95 % interval of each.
    misfit : float
        ‖data − fit‖ / ‖data‖.
    alpha : ndarray
        (n,) the fitted curve in Np/m, with its background, at the frequencies of the inversion's `curve`.
    """

    values: Mapping[str, float]
    intervals: Mapping[str, tuple[float, float]]
    misfit: float
    alpha: np.ndarray

    def text(self, name: str) -> str:
        """A diameter or a fraction with its interval, as "71 µm (66–77)"."""
        unit, scale = ("µm", UM) if is_length(name) else ("%", 0.01)
        value, low, high = np.array([self.values[name], *self.intervals[name]]) / scale
        digits = int(np.clip(np.ceil(-np.log10(max(high - low, 1e-3) / 4)), 0, 3))
        return f"{value:.{digits}f} {unit} ({low:.{digits}f}–{high:.{digits}f})"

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
    """A `Fit` with a free share of the volume in each bin of size.

    Attributes
    ----------
    values, intervals : mapping
        As in `Fit`, for "d10", "d50" and "d90" by volume, in m, and "astm_g".
    misfit : float
        ‖data − fit‖ / ‖data‖.
    alpha : ndarray
        (n,) the fitted curve in Np/m.
    diameters, shares : ndarray
        (bins,) each bin's diameter in m, and its share of the volume.
    band, cumulative_band : ndarray
        (2, bins) the 95 % bounds on the shares, and on their running sum.
    """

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
    """Everything that was read from one sample's curves. Of several, `model` and `noise_source` are the first's.

    Attributes
    ----------
    method : {"default", "paper"}
    model : Model
    curve : Curve
        The n points that were fitted, one curve after another.
    preferred : {"monomodal", "bimodal"}
        Whether two families fit better than one, narrow or broad. `verdict` also says whether that is proven.
    delta_chi2 : float
        How much χ² falls with a second family.
    monomodal, bimodal, lognormal : Fit
        One size, two sizes, and one family of free spread.
    noise, model_error : ndarray
        (n,) standard deviations in Np/m.
    noise_source : {"covariance", "stderr", "residuals"}
    valley : Likelihood
        The χ² of mixes, with the curves, models and covariances behind it.
    notes : mapping of str to str
        Each caveat by its code, such as "no_fit", "unresolved" or "edge".
    distribution : Distribution or None
        The free distribution, if it was asked for.
    families : Fit or None
        The fit of a given number of families, if it was asked for.
    start : (float, float) or None
        The two diameters in m that the paper's method started from.
    verdict : {"narrow", "broad", "two-families", "unresolved", "no-fit"}
    grain_size : Fit
        The "mean_by_volume", "astm_g" and "rayleigh_diameter" over all three shapes. Its curve is the likeliest's.
    backgrounds : tuple of Fit
        Each curve's "offset_np_per_m" and "slope_np_per_m_mhz", if any were fitted.
    probabilities : mapping of str to float
        Of the shapes "narrow", "broad" and "two-families".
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
    valley: "Likelihood"
    notes: Mapping[str, str] = field(default_factory=dict)
    distribution: Distribution | None = None
    families: Fit | None = None
    start: tuple[float, float] | None = None
    verdict: str = "unresolved"
    grain_size: Fit = field(default_factory=lambda: Fit({}, {}, np.nan, np.zeros(0)))
    backgrounds: tuple[Fit, ...] = ()
    probabilities: Mapping[str, float] = field(default_factory=dict)

    @property
    def shapes(self) -> dict[str, Fit]:
        """The fit of each shape, by its name in `probabilities`."""
        return dict(zip(SHAPES, (self.monomodal, self.lognormal, self.bimodal), strict=True))

    @property
    def leading(self) -> str:
        """The verdict's shape, or else the likeliest."""
        return max(SHAPES, key=lambda name: (name == self.verdict, self.probabilities.get(name, 0)))

    @property
    def headline(self) -> str:
        """The answer in one line."""
        size, two = self.grain_size, self.bimodal
        if self.verdict == "no-fit":
            return "No model fits this curve: do not use its sizes"
        if "rayleigh" in self.notes:
            moment = "the cube root of the mean d³" if self.model.dimension == 3 else "the root of the mean d²"
            return f"One moment alone is measured: {size.text('rayleigh_diameter')}, {moment} by volume"
        mean = f"{size.text('mean_by_volume')} by volume, ASTM {size.values['astm_g']:.1f}"
        if "scale" in size.values and "unlike_map" not in self.notes:
            low, high = size.intervals["scale"]
            return f"Like the map at {size.values['scale']:.3g} times its scale ({low:.3g}–{high:.3g}): {mean}"
        if self.verdict == "two-families":
            return f"Two families: {two.text('small')}, and {two.text('large_fraction')} of {two.text('large')}; {mean}"
        if self.verdict == "unresolved":
            return f"Grains of {mean}; the shape is unresolved"
        return f"{SHAPES[self.verdict].capitalize()}: {mean}"

    def summary(self) -> dict[str, Any]:
        """What ``hpcatten invert --json`` prints.

        Returns
        -------
        dict
            The verdict, each fit with its "interval95", the notes, the model and the data. Keys name their units.
        """
        size, backgrounds = np.linalg.norm(self.valley.alpha), [fit.summary() for fit in self.backgrounds]
        fits = {name: getattr(self, name) for name in ("monomodal", "bimodal", "families", "lognormal", "distribution")}
        return {
            "headline": self.headline,
            "verdict": self.verdict,
            "grain_size": self.grain_size.summary(),
            **({"background": backgrounds[0], "backgrounds": backgrounds} if backgrounds else {}),
            "probabilities": dict(self.probabilities),
            "preferred": self.preferred,
            "fits": "no_fit" not in self.notes,
            "delta_chi2": self.delta_chi2,
            **{name: fit.summary() for name, fit in fits.items() if fit is not None},
            "notes": dict(self.notes),
            "method": self.method,
            **({} if self.start is None else {"start_um": [diameter / UM for diameter in self.start]}),
            "model": {
                "source": self.model.source,
                **({"theory": "corrected" if self.model.accuracy else "born"} if self.model.source == "theory" else {}),
                "dimension": self.model.dimension,
                "sizes_um": [limit / UM for limit in self.valley.limits],
                "error": float(np.linalg.norm(self.model_error) / size),
            },
            "data": {
                "points": self.curve.frequency.size,
                "band_mhz": [float(end(self.curve.frequency) / MHZ) for end in (np.min, np.max)],
                "noise": float(np.linalg.norm(self.noise) / size),
                "noise_source": self.noise_source,
            },
        }
