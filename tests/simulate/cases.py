"""Small cases that run in a moment."""

import h5py
import numpy as np
import tomli_w

from hpcatten.case import case_from_tables
from hpcatten.material import random_euler
from hpcatten.microstructure import Polycrystal

SCHEMES = [("dg", 2), ("fem", 2), ("fem", 3)]


def small_tables(scheme="dg", dimension=2, **simulation):
    size = [1.8, 0.6] if dimension == 2 else [1.56, 0.18, 0.12]
    return {
        "material": {"name": "beta-titanium"},
        "microstructure": {"size_mm": size, "cell_um": 12, "families": [{"diameter_um": 80, "fraction": 1}]},
        "simulation": {"scheme": scheme, "samples": 3} | simulation,
    }


def small_case(scheme="dg", dimension=2, overrides=(), **simulation):
    return case_from_tables(small_tables(scheme, dimension, **simulation), overrides)


def write_case(path, tables):
    path.write_text(tomli_w.dumps(tables))
    return path


def blocky_polycrystal(shape, seed, side=4, cell=12e-6):
    """Cubes of `side` cells, each with its own orientation."""
    blocks = np.indices(shape) // side
    grain_id = np.ravel_multi_index(tuple(blocks), [-(-cells // side) for cells in shape]).astype(np.int32)
    return Polycrystal(grain_id, random_euler(grain_id.max() + 1, np.random.default_rng(seed)), cell)


def stored(folder, name="velocity"):
    with h5py.File(folder / "traces.h5") as file:
        return file[name][...]
