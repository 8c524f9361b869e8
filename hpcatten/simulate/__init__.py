"""The wave solver."""
