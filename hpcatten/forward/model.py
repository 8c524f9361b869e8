"""The surface α(f, d) that a curve is fitted to: from theory, from reference curves, or calibrated on mixes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, warn
from ..impedance import Offset
from ..units import MHZ, UM
from .calibration import Calibration
from .design import Families
from .kriging import Kriging
from .numerics import floored, spline_weights
from .table import Limits

if TYPE_CHECKING:
    from ..theory.accuracy import Accuracy
    from .like_map import MapScale

Method = Literal["default", "paper"]

PAPER_LIMITS = (80 * UM, 240 * UM)
LEAST_POINTS = 5
MOST_EXTRAPOLATION = 1.25
KRIGED_DIAMETERS = 60


@dataclass(frozen=True, eq=False)
class Model:
    """Monomodal curves, and what is known of mixes. From a theory, `reference_model` or `calibrate`.

    Attributes
    ----------
    source : {"theory", "references", "calibration"}
        Where the curves come from.
    dimension : int
        Of the grains, 2 or 3.
    frequency : ndarray
        (n,) rising, in Hz.
    diameters, curves : ndarray
        (k,) rising, in m, and their α (k, n) in Np/m.
    limits : tuple of float
        The smallest and the largest diameter that a fit may give, in m.
    covariance : ndarray or None
        (k, n, n) of the curves, where they are noisy.
    calibration : Calibration or None
        What simulated mixes have shown.
    offset : Offset or None
        Whether simulated curves hold the impedance offset. It is None for any others.
    accuracy : Accuracy or None
        The corrected theory's error, as measured on the atlas. It is None for any other model.
    made : mapping
        What all its curves record, as in `Curve`: the metal, the dimension, the wave and so on.
    like : MapScale or None
        The map, if each curve is that of one map at another scale.
    """

    source: str
    dimension: int
    frequency: np.ndarray
    diameters: np.ndarray
    curves: np.ndarray
    limits: Limits
    covariance: np.ndarray | None = None
    calibration: Calibration | None = None
    offset: Offset | None = None
    accuracy: "Accuracy | None" = None
    made: Mapping[str, Any] = field(default_factory=dict)
    like: "MapScale | None" = None

    @property
    def band(self) -> tuple[float, float]:
        """The lowest and the highest frequency."""
        return float(self.frequency[0]), float(self.frequency[-1])

    @cached_property
    def kriging(self) -> Kriging:
        """The surface between the references."""
        return Kriging.through(self.frequency, self.diameters, self.curves, self.covariance)

    @cached_property
    def _log_surface(self) -> Callable[[np.ndarray], np.ndarray]:
        """ln α against ln d."""
        from scipy.interpolate import CubicSpline

        if self.source == "theory":
            return CubicSpline(np.log(self.diameters), np.log(self.curves))
        diameters = np.geomspace(*self.limits, KRIGED_DIAMETERS)
        return CubicSpline(np.log(diameters), np.log(self.kriging.surface(self.frequency, diameters)))

    def surface(
        self, diameters: ArrayLike, frequency: np.ndarray | None = None, method: Method = "default"
    ) -> np.ndarray:
        """The α of one family of each size.

        Parameters
        ----------
        diameters : array_like
            (k,) in m.
        frequency : ndarray, optional
            (n,) in Hz; by default the model's own.
        method : {"default", "paper"}
            The paper's surface is the bicubic spline through the curves.

        Returns
        -------
        ndarray
            (k, n) in Np/m.
        """
        diameters = np.atleast_1d(np.asarray(diameters, dtype=float))
        frequency = self.frequency if frequency is None else np.asarray(frequency, dtype=float)
        if method == "paper":
            curves = spline_weights(self.diameters, diameters) @ self.curves
        elif self.calibration is not None:
            curves = self.calibration.monomodal(diameters)
        else:
            curves = np.exp(self._log_surface(np.log(diameters)))
        return curves @ spline_weights(self.frequency, frequency).T

    def error(self, frequency: np.ndarray, diameters: np.ndarray, fractions: np.ndarray) -> np.ndarray:
        """(n, n): the covariance of what is measured of its own error at a mix; for Born's theory, nothing."""
        diameters = np.clip(diameters, *self.limits)
        if self.calibration is not None:
            onto = spline_weights(self.frequency, frequency)
            return onto @ self.calibration.error(diameters, fractions) @ onto.T
        if self.source != "theory":
            return floored(self.kriging.error(frequency, diameters, fractions))
        error = np.zeros(2 * frequency.shape)
        if self.like is not None:
            onto_sizes = fractions @ spline_weights(np.log(self.diameters), np.log(diameters))
            error += self.like.covariance(onto_sizes, self.frequency, frequency)
        if self.accuracy is None:
            return error
        parts = fractions[:, None] * self.surface(diameters, frequency)
        return error + self.accuracy.covariance(frequency, diameters, parts)

    def scatter(self, frequency: np.ndarray, *mix: np.ndarray) -> tuple[np.ndarray, float] | None:
        """One sample's covariance in simulations like a mix, and its degrees of freedom, if it is calibrated."""
        if self.calibration is None:
            return None
        onto, (scatter, freedom) = spline_weights(self.frequency, frequency), self.calibration.scatter(*mix)
        return onto @ scatter @ onto.T, freedom

    def predict(self, families: Families, frequency: np.ndarray | None = None) -> np.ndarray:
        """The α of a mix: Σ F_k α(f, d_k), and the interaction that a calibration has found.

        Parameters
        ----------
        families : Families
            Each family's diameter in m, within `limits`, and its share of the volume.
        frequency : ndarray, optional
            (n,) in Hz; by default the model's own.

        Returns
        -------
        ndarray
            (n,) in Np/m.
        """
        diameters, fractions = checked_mix(families)
        if not np.allclose(np.clip(diameters, *self.limits), diameters, rtol=1e-9, atol=0):
            raise InputError(f"the model holds sizes from {sizes_text(self.limits)} only")
        alpha = fractions @ self.surface(diameters)
        if self.calibration is not None:
            alpha = alpha + self.calibration.features(diameters, fractions) @ self.calibration.interaction
        return alpha if frequency is None else spline_weights(self.frequency, np.asarray(frequency)) @ alpha

    def limited(self, limits: Limits) -> "Model":
        """The same model with other limits.

        Parameters
        ----------
        limits : tuple of float
            The smallest and the largest diameter in m. They may pass the model's own data by a quarter at most.

        Returns
        -------
        Model
        """
        check_limits(limits)
        known = self.calibration.limits if self.calibration else (self.diameters[0], self.diameters[-1])
        beyond = max(known[0] / limits[0], limits[1] / known[1])
        if beyond > MOST_EXTRAPOLATION * (1 + 1e-9):
            raise InputError(
                f"sizes of {sizes_text(limits)} lie too far outside the model's, {sizes_text(known)}; "
                f"it can be extended by a factor of {MOST_EXTRAPOLATION} at most"
            )
        if beyond > 1.001:
            warn(f"outside {sizes_text(known)} the model is extrapolated")
        return replace(self, limits=(float(limits[0]), float(limits[1])))

    def for_paper(self) -> "Model":
        """What the paper's method works on: the references alone, or five curves of theory."""
        if self.source == "theory":
            diameters = np.linspace(*self.limits, 5)
            return replace(self, diameters=diameters, curves=self.surface(diameters))
        if self.calibration is not None:
            limits = (float(self.diameters[0]), float(self.diameters[-1]))
            return replace(self, source="references", calibration=None, limits=limits)
        return self


def sizes_text(limits: Limits) -> str:
    """A range of diameters as people read it."""
    return f"{limits[0] / UM:.4g} to {limits[1] / UM:.4g} µm"


def span_text(low: float, high: float) -> str:
    """A band as people read it."""
    return f"{low / MHZ:.4g} to {high / MHZ:.4g} MHz"


def check_limits(limits: Limits, place: str | None = None) -> None:
    """Refuse a range of diameters that is empty or absurd."""
    if not (1e-9 <= limits[0] < limits[1] / 1.01 and limits[1] <= 1):
        raise InputError(
            f"the sizes must rise by over 1 % and lie between 1 nm and 1 m, not {sizes_text(limits)}", place=place
        )


def checked_mix(families: Families) -> tuple[np.ndarray, np.ndarray]:
    """The diameters and the fractions of a mix that makes sense."""
    diameters, fractions = np.array(families, dtype=float).reshape(-1, 2).T
    if not ((diameters > 0).all() and (fractions >= 0).all() and abs(fractions.sum() - 1) < 2e-3):
        raise InputError(f"a mix needs positive diameters, and fractions that sum to 1, not {families}")
    return diameters, fractions / fractions.sum()
