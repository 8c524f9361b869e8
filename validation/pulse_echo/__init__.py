"""The laboratory's experiment, simulated whole, as a test of `measure` and `invert`."""
