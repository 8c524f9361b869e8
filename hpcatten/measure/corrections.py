"""What an echo loses besides attenuation: the beam spreads, and each face lets some of the wave out."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from scipy.special import j0, j1

from ..errors import InputError, parameter
from .plate import Plate
from .ranges import RANGES, check_ranges

WATER_VELOCITY = 1482.0
WATER_DENSITY = 998.0
USUAL_SHEAR_RATIO, SHEAR_RATIO_DOUBT = 0.54, 0.05
"""c_T / c_L of steel and nickel, and how far below that aluminium's and copper's lie."""
FASTEST_SHEAR = 3500.0
"""In m/s, among the common metals. Slower echoes may be a shear transducer's."""


def lommel(s: np.ndarray) -> np.ndarray:
    """The mean pressure on a flat circular piston of radius a from its own beam, over that of a plane wave.

    D = 1 − exp(−ix) [J0(x) + i J1(x)], with x = 2π/s and s = Σ λz/a² over the media on the path (Fresnel's
    approximation). Time runs as exp(+iωt).
    """
    x = 2 * np.pi / s
    return 1 - np.exp(-1j * x) * (j0(x) + 1j * j1(x))


@dataclass(frozen=True)
class Setup:
    """How the transducer meets the sample, in SI units. What is left at None is not corrected for.

    Attributes
    ----------
    diameter : float, optional
        Of the transducer's flat, circular element, in m.
    coupling : {"contact", "immersion"}, optional
        Immersion has the same fluid on both faces; contact has air behind the sample.
    density : float, optional
        Of the sample, in kg/m³.
    path, path_velocity : float, optional
        One way through the water or delay line, in m, and the speed there, in m/s (immersion: water's).
    impedance : float, optional
        Of what touches the front face, in kg/m²s (immersion: water's).
    reflection : float, optional
        The product of both faces' amplitude reflection coefficients, in place of the impedances.
    strip : bool
        The transducer is a long strip, `diameter` wide, as in a 2D simulation.
    """

    diameter: float | None = None
    coupling: Literal["contact", "immersion"] | None = None
    density: float | None = None
    path: float | None = None
    path_velocity: float | None = None
    impedance: float | None = None
    reflection: float | None = None
    strip: bool = False

    def __post_init__(self) -> None:
        check_ranges(**{name: value for name, value in vars(self).items() if name not in ("coupling", "strip")})
        if self.coupling not in (None, "contact", "immersion"):
            raise InputError(f"give contact or immersion, not {self.coupling}", place=parameter("coupling"))
        immersed = self.coupling == "immersion"
        if self.path is not None and self.path_velocity is None and not immersed:
            raise InputError(
                f"a path needs {parameter('coupling', 'immersion')}, or the delay line's {parameter('path_velocity')}"
            )
        if immersed and self.diameter is not None and self.path is None:
            raise InputError(f"the diffraction correction in immersion needs {parameter('path')}")
        if self.strip and (self.diameter is None or self.path is not None):
            raise InputError(f"it needs its width, {parameter('diameter')}, and no path", place=parameter("strip"))
        if self.impedance is not None and self.coupling is None:
            raise InputError(f"{parameter('impedance')} needs {parameter('coupling', 'contact')} or immersion")
        if self.reflection is None and (immersed or self.impedance is not None) and self.density is None:
            raise InputError(f"the reflection correction needs the sample's {parameter('density')}")

    def beam(self, frequency: np.ndarray, metal_path: float, velocity: float) -> np.ndarray | None:
        """`lommel` for an echo that has run `metal_path` in the sample; None without a diameter."""
        if self.diameter is None:
            return None
        outside = 2 * (self.path or 0.0) * (self.path_velocity or WATER_VELOCITY)
        return lommel((outside + metal_path * velocity) / (frequency * (self.diameter / 2) ** 2))

    def round_trip(self, velocity: float) -> float | None:
        """The share of its amplitude that the wave keeps after meeting both faces; None if it is not known."""
        if self.reflection is not None:
            return self.reflection
        immersed = self.coupling == "immersion"
        outside = self.impedance or (WATER_DENSITY * (self.path_velocity or WATER_VELOCITY) if immersed else None)
        if outside is None or self.density is None:
            return None
        front = abs(self.density * velocity - outside) / (self.density * velocity + outside)
        if (kept := front**2 if immersed else front) < RANGES["reflection"][0].low:
            cause = (
                f"the sample's impedance is so near that outside it that the faces would return {kept:.1%} of an echo"
            )
            raise InputError(f"{cause}; check {parameter('impedance')} and {parameter('density')}")
        return kept


@dataclass(frozen=True)
class Beam:
    """The beam between two back-wall `echoes` of a sample. `shear_ratio` is its c_T / c_L, if that is known."""

    setup: Setup
    thickness: float
    velocity: float
    echoes: tuple[int, int]
    shear_ratio: float | None = None

    @property
    def plate(self) -> Plate | None:
        """The elastic solution, which is for L waves from a transducer of known size in direct contact."""
        if self.setup.diameter is None or self.setup.path is not None:
            return None
        if self.velocity < FASTEST_SHEAR and not self.setup.strip:
            return None
        ratio = self.shear_ratio or USUAL_SHEAR_RATIO
        return Plate(self.thickness, self.setup.diameter / 2, self.velocity, ratio, self.setup.strip)

    def spreading(self, frequency: np.ndarray) -> np.ndarray:
        """D_n / D_m: the `plate`'s, or else Lommel's, or 1 without a diameter."""
        early, late = (self.plate.beam(frequency, number) if self.plate else None for number in self.echoes)
        if early is None or late is None:
            early, late = (self.setup.beam(frequency, 2 * n * self.thickness, self.velocity) for n in self.echoes)
        return np.ones(len(frequency)) if early is None or late is None else late / early

    def doubt(self, frequency: np.ndarray) -> np.ndarray:
        """The standard error of ln |`spreading`| that comes of guessing the shear ratio."""
        other = replace(self, shear_ratio=self.shear_ratio or USUAL_SHEAR_RATIO - SHEAR_RATIO_DOUBT)
        return np.log(np.abs(other.spreading(frequency) / self.spreading(frequency)))
