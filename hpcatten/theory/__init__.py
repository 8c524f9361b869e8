"""Second-order scattering theory. Importing it loads SciPy, but not Matplotlib: figures are in `theory.plots`."""

from ..microstructure.chords import chord_correlation, correlation_from_chords, count_chords
from ..microstructure.correlation import Correlation, mixture
from ..microstructure.correlation_models import equal_grains, exponential, lognormal, size_distribution
from ..microstructure.correlation_table import tabulated
from .additivity import Additivity, additivity
from .born import attenuation, attenuation_parts, monomodal_surface
from .dispersion import Dispersion, dispersion
from .inputs import case_correlation, read_correlation
from .prediction import Prediction, predict, theory_curve
from .regimes import Regimes, regimes

__all__ = [
    "Additivity",
    "Correlation",
    "Dispersion",
    "Prediction",
    "Regimes",
    "additivity",
    "attenuation",
    "attenuation_parts",
    "case_correlation",
    "chord_correlation",
    "correlation_from_chords",
    "count_chords",
    "dispersion",
    "equal_grains",
    "exponential",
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
