"""Cases with families, and measures of a raster that owe nothing to the generator."""

import numpy as np

from hpcatten.case import case_from_tables

PAPER_2D = [9.6, 4.8]


def family_case(size_mm, *families, **keys):
    """Each family is (diameter in µm, fraction) or (diameter, fraction, spread)."""
    listed = [dict(zip(("diameter_um", "fraction", "spread"), family, strict=False)) for family in families]
    grains = {"size_mm": list(size_mm), "families": listed, **keys}
    return case_from_tables({"material": {"name": "beta-titanium"}, "microstructure": grains})


def diameters_um(grain_id, cell_um=12):
    cells = np.bincount(grain_id.ravel())
    return cell_um * (2 * np.sqrt(cells / np.pi) if grain_id.ndim == 2 else np.cbrt(6 * cells / np.pi))


def moments(grain_id):
    """Each grain's centroid and its tensor of second moments."""
    flat, axes = grain_id.ravel(), grain_id.ndim
    cells, places = np.bincount(flat), np.indices(grain_id.shape).reshape(axes, -1) + 0.5
    centres = np.stack([np.bincount(flat, along) / cells for along in places], axis=1)
    offsets = places - centres[flat].T
    second = np.array([[np.bincount(flat, a * b) / cells for a in offsets] for b in offsets])
    return centres, second.transpose(2, 0, 1) + np.eye(axes) / 12
