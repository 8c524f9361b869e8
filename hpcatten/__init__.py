"""Grain sizes of a metal from its ultrasonic attenuation."""

from .version import __version__

__all__ = ["__version__"]
