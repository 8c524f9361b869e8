"""Second-order scattering theory. Importing it loads SciPy, but not Matplotlib: figures are in `theory.plots`."""

from ..correlation import (
    Correlation,
    chord_correlation,
    correlation_from_chords,
    count_chords,
    equal_grains,
    exponential,
    lognormal,
    mixture,
    size_distribution,
    tabulated,
)
from .additivity import Additivity, additivity
from .anisotropic import FabricWave, GeneratedGrains, Incidence, MeasuredGrains, fabric_wave
from .backscatter import backscatter
from .born import attenuation, attenuation_parts, monomodal_surface
from .dispersion import Dispersion, dispersion
from .inputs import case_correlation, read_correlation
from .polarised import CorrectedWave, corrected
from .prediction import Prediction, predict, theory_curve
from .regimes import Regimes, regimes

__all__ = [
    "Additivity",
    "CorrectedWave",
    "Correlation",
    "Dispersion",
    "FabricWave",
    "GeneratedGrains",
    "Incidence",
    "MeasuredGrains",
    "Prediction",
    "Regimes",
    "additivity",
    "attenuation",
    "attenuation_parts",
    "backscatter",
    "case_correlation",
    "chord_correlation",
    "corrected",
    "correlation_from_chords",
    "count_chords",
    "dispersion",
    "equal_grains",
    "exponential",
    "fabric_wave",
    "lognormal",
    "mixture",
    "monomodal_surface",
    "predict",
    "read_correlation",
    "regimes",
    "size_distribution",
    "tabulated",
    "theory_curve",
]
