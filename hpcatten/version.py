"""The package's version, which every stored file records."""

__version__ = "1.0.0"
