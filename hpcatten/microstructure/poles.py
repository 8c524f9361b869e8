"""Pole figures of a raster's orientations."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from ..material import euler_to_matrix
from ..material.fabric import Phase
from ..material.symmetry import quaternion_to_matrix, rotations
from ..polycrystal import Grains, cell_counts, labels_of
from ..shell.figures import literal, new_figure

POLES: dict[str, dict[str, tuple[float, float, float]]] = {
    "cubic": {"{100}": (1, 0, 0), "{110}": (1, 1, 0), "{111}": (1, 1, 1)},
    "hexagonal": {"{0001}": (0, 0, 1), r"$\{10\bar10\}$": (3**0.5, 1, 0), r"$\{11\bar20\}$": (1, 0, 0)},
    "general": {"crystal's x": (1, 0, 0), "crystal's y": (0, 1, 0), "crystal's z": (0, 0, 1)},
}
BLUR = np.radians(5)
"""The standard deviation of the bell that stands for one pole."""
BINS, PIXELS = 60, 81
GRAINS_AT_ONCE = 1 << 15


def _on_sphere(u: np.ndarray, v: np.ndarray) -> np.ndarray:
    """The directions (..., 3) at points of Lambert's equal-area projection, whose rim is the equator."""
    square = np.minimum(u * u + v * v, 2)
    return np.stack([u * np.sqrt(2 - square), v * np.sqrt(2 - square), 1 - square], axis=-1)


def pole_density(euler: np.ndarray, volume: np.ndarray, pole: Sequence[float], symmetry: str) -> np.ndarray:
    """The density of a family of poles by volume, in multiples of random.

    It is (PIXELS, PIXELS) over x and y from −1 to 1, in the equal-area projection of the half sphere z ≥ 0.
    """
    family = quaternion_to_matrix(rotations(symmetry)) @ np.divide(pole, np.linalg.norm(pole))
    counts, edges = np.zeros((BINS, BINS)), np.linspace(-1, 1, BINS + 1)
    for some in np.array_split(np.arange(len(euler)), len(euler) // GRAINS_AT_ONCE + 1):
        x, y, z = np.moveaxis(euler_to_matrix(euler[some]) @ family.T, 1, 0)
        scale = np.where(z < 0, -1, 1) / np.sqrt(1 + np.abs(z))
        weights = np.repeat(volume[some], len(family))
        counts += np.histogram2d((x * scale).ravel(), (y * scale).ravel(), (edges, edges), weights=weights)[0]
    centres = (edges[1:] + edges[:-1]) / 2
    poles = _on_sphere(*np.meshgrid(centres, centres, indexing="ij"))[counts > 0]
    pixels, shares = np.linspace(-1, 1, PIXELS), counts[counts > 0] / counts.sum()
    rows = (_on_sphere(np.full(PIXELS, u), pixels) @ poles.T for u in pixels)
    return np.array([np.exp((np.abs(cosines) - 1) / BLUR**2) @ shares for cosines in rows]) / BLUR**2


def draw_poles(grains: Grains, phases: Sequence[Phase]) -> Figure:
    """Draw three pole figures for each phase, twins included, in multiples of random.

    Parameters
    ----------
    grains : Grains
    phases : sequence of Phase
        The case's, from `fabric_of`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    volume, of_grain = cell_counts(grains), labels_of(grains).phase
    present = [(phase, own) for index, phase in enumerate(phases) if volume[own := of_grain == index].any()]
    figure, pixels = new_figure(9.5, 3.1 * len(present)), np.linspace(-1, 1, PIXELS)
    for row, (phase, own) in zip(figure.subplots(len(present), 3, squeeze=False), present, strict=True):
        symmetry = phase.crystal.symmetry
        poles = POLES[symmetry]
        densities = [pole_density(grains.euler[own], volume[own], pole, symmetry) for pole in poles.values()]
        levels = np.linspace(0, max(2, np.ceil(np.max(densities))), 11)
        for axes, name, density in zip(row, poles, densities, strict=True):
            drawn = axes.contourf(pixels, pixels, density.T, levels, cmap="YlGnBu")
            drawn.set_clip_path(axes.add_patch(Circle((0, 0), 1, fill=False, linewidth=0.8)))
            axes.text(1.04, 0, "x", va="center")
            axes.text(0, 1.04, "y", ha="center")
            axes.set(aspect=1, xlim=(-1.05, 1.15), ylim=(-1.05, 1.2), title=f"{literal(phase.name)} {name}")
            axes.set_axis_off()
        figure.colorbar(drawn, ax=row, shrink=0.8, label="multiples of random")
    return figure
