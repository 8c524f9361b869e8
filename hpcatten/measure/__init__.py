"""Traces to attenuation. Importing it loads neither SciPy nor Matplotlib."""

from .simulated import attenuation_of
from .simulated_file import measure_traces

__all__ = ["attenuation_of", "measure_traces"]
