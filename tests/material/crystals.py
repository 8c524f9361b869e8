"""Crystals of no symmetry, for property tests."""

import numpy as np
from hypothesis import strategies as st

from hpcatten.material import Crystal


def triclinic(seed):
    root = np.random.default_rng(seed).normal(size=(6, 6))
    return Crystal(Crystal.cubic(200e9, 100e9, 50e9, 1).stiffness + 6e9 * root @ root.T, 5000.0)


crystals = st.integers(0, 10**6).map(triclinic)
angles = st.tuples(st.floats(0, 2 * np.pi), st.floats(0, np.pi), st.floats(0, 2 * np.pi)).map(np.array)
