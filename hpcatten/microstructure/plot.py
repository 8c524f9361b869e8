"""Pictures of a polycrystal: its grains coloured by orientation, and the histogram of their sizes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..material import euler_to_matrix
from ..polycrystal import Grains, column_blocks, labels_of
from ..shell.figures import literal, new_figure
from ..units import MM, UM
from .summary import grain_diameters

MOST_PIXELS = 2000
"""A section with more cells along a side is thinned."""

CORNERS: dict[str, dict[str, tuple[float, float, float]]] = {
    "cubic": {"001": (0, 0, 1), "101": (1, 0, 1), "111": (1, 1, 1)},
    "hexagonal": {"0001": (0, 0, 1), r"$2\bar1\bar10$": (1, 0, 0), r"$10\bar10$": (3**0.5, 1, 0)},
    "general": {"z": (0, 0, 1), "x": (1, 0, 0), "y": (0, 1, 0)},
}
"""The red, green and blue corners of the triangle of directions into which each symmetry folds the sphere."""


def _corners(symmetry: str) -> np.ndarray:
    corners = np.array(list(CORNERS[symmetry].values()), float)
    return corners / np.linalg.norm(corners, axis=1, keepdims=True)


def _fold(direction: np.ndarray, symmetry: str) -> np.ndarray:
    direction = np.abs(direction)
    if symmetry == "cubic":
        return np.sort(direction, axis=-1)[..., [1, 0, 2]]
    if symmetry == "hexagonal":
        x, y, z = np.moveaxis(direction, -1, 0)
        azimuth = np.abs((np.arctan2(y, x) + np.pi / 6) % (np.pi / 3) - np.pi / 6)
        return np.stack([np.hypot(x, y) * np.cos(azimuth), np.hypot(x, y) * np.sin(azimuth), z], axis=-1)
    return direction


def _shares(direction: np.ndarray, symmetry: str) -> np.ndarray:
    """The direction as a sum of the three corners, scaled so that the largest term is 1."""
    shares = direction @ np.linalg.inv(_corners(symmetry))
    return shares / np.abs(shares).max(axis=-1, keepdims=True)


def orientation_colours(euler: np.ndarray, symmetry: str = "cubic") -> np.ndarray:
    """RGB (grains, 3) from 0 to 1: the inverse pole figure's colour of the crystal direction that lies along x."""
    return np.sqrt(np.clip(_shares(_fold(euler_to_matrix(euler)[:, 0], symmetry), symmetry), 0, 1))


def draw_key(axes: Axes, symmetry: str = "cubic") -> None:
    """Draw the key to the grains' colours: the crystal direction along x, in stereographic projection.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    symmetry : {"cubic", "hexagonal", "general"}
        The crystal's, which sets the triangle of colours.
    """
    corners = _corners(symmetry)
    places = corners[:, :2] / (1 + corners[:, 2:])
    width, height = places.max(axis=0)
    u, v = np.meshgrid(np.linspace(0, width, 300), np.linspace(0, height, 300))
    direction = np.stack([2 * u, 2 * v, 1 - u * u - v * v], axis=-1)
    shares = _shares(direction, symmetry)
    image = np.dstack([np.sqrt(np.clip(shares, 0, 1)), shares.min(axis=-1) >= 0])
    axes.imshow(image, origin="lower", extent=(0, width, 0, height))
    for name, place, rise in zip(CORNERS[symmetry], places, (-9, -9, 6), strict=True):
        axes.annotate(name, place, (0, rise), textcoords="offset points", ha="center", va="center", fontsize=8)
    axes.set(xlim=(-0.2 * width, 1.2 * width), ylim=(-0.15 * width, height + 0.15 * width))
    axes.set_title("Crystal direction along x", fontsize=9)
    axes.set_axis_off()


def sections(grains: Grains) -> dict[str, np.ndarray]:
    """The grain numbers in the plane "xy"; in 3D, in the middle planes "xy", "xz" and "yz"."""
    shape = grains.shape
    step = -(-max(shape) // MOST_PIXELS)
    strips: dict[str, list[np.ndarray]] = {"xy": [], "xz": []}
    for start, stop in column_blocks(shape):
        block = grains.columns(start, stop)[-start % step :: step]
        strips["xy"].append((block[:, ::step, shape[2] // 2] if len(shape) == 3 else block[:, ::step]).copy())
        if len(shape) == 3:
            strips["xz"].append(block[:, shape[1] // 2, ::step].copy())
    planes = {name: np.concatenate(parts) for name, parts in strips.items() if parts}
    if len(shape) == 3:
        planes["yz"] = grains.columns(shape[0] // 2, shape[0] // 2 + 1)[0, ::step, ::step]
    return planes


def _show(axes: Axes, grains: Grains, plane: str, grain_id: np.ndarray, colours: np.ndarray) -> None:
    width, height = (grains.shape["xyz".index(name)] * grains.cell / MM for name in plane)
    axes.imshow(np.rint(255 * colours).astype(np.uint8)[grain_id.T], origin="lower", extent=(0, width, 0, height))
    axes.set(xlabel=f"{plane[0]} (mm)", ylabel=f"{plane[1]} (mm)")


def draw_map(axes: Axes, grains: Grains, symmetry: str = "cubic", plane: str = "xy") -> None:
    """Draw a section in mm, each grain coloured by the crystal direction that lies along x.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    grains : Grains
        Any raster, in 2D or 3D.
    symmetry : {"cubic", "hexagonal", "general"}
        The crystal's, which sets the triangle of colours.
    plane : {"xy", "xz", "yz"}
        The middle section of a 3D raster. A 2D one has only "xy".
    """
    _show(axes, grains, plane, sections(grains)[plane], orientation_colours(grains.euler, symmetry))


def draw_sizes(axes: Axes, grains: Grains, families: Sequence[Mapping[str, Any]] = ()) -> None:
    """Draw histograms of the equivalent diameters in µm, as per cent of the volume and of the number.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        Where to draw.
    grains : Grains
        Any raster, in 2D or 3D.
    families : sequence of mapping, optional
        The "families" of `describe_grains`. Each one's asked mean diameter is marked.
    """
    diameters = grain_diameters(grains) / UM
    diameters = diameters[diameters > 0]
    volumes = diameters ** len(grains.shape)
    bins = np.linspace(0, 1.1 * diameters.max(), 61).tolist()
    axes.hist(diameters, bins, weights=100 * volumes / volumes.sum(), color="#7aa6d0", label="by volume")
    numbers = np.full(len(diameters), 100 / len(diameters))
    axes.hist(diameters, bins, weights=numbers, histtype="step", color="#222222", label="by number")
    for index, family in enumerate(families):
        label = "asked mean" if index == 0 else None
        axes.axvline(family["asked_diameter_um"], ymax=0.86, color="#c44e52", linestyle=":", linewidth=1, label=label)
    axes.set(xlabel="equivalent diameter (µm)", ylabel="share (%)", xlim=(0, bins[-1]))
    axes.margins(y=0.2)
    axes.legend(loc="upper center", ncols=3, frameon=False, fontsize=8)


def draw_grains(
    grains: Grains,
    symmetry: str = "cubic",
    families: Sequence[Mapping[str, Any]] = (),
    title: str = "",
    further: Sequence[str] = (),
) -> Figure:
    """Draw the grains (in 3D, three middle sections), the key to their colours and the histogram of their sizes.

    Parameters
    ----------
    grains : Grains
        Any raster, in 2D or 3D.
    symmetry : {"cubic", "hexagonal", "general"}
        The crystal's, which sets the triangle of colours.
    families : sequence of mapping, optional
        The "families" of `describe_grains`. Each one's asked mean diameter is marked.
    title : str
        Shown as it is typed.
    further : sequence of str
        The symmetries of the further phases, whose grains take their own triangles of colours.

    Returns
    -------
    matplotlib.figure.Figure
    """
    planes, colours = sections(grains), orientation_colours(grains.euler, symmetry)
    for phase, other in enumerate(further, 1):
        own = labels_of(grains).phase == phase
        colours[own] = orientation_colours(grains.euler[own], other)
    nx, ny, *nz = grains.shape
    if nz:
        planes["zy"] = planes.pop("yz").T
    width, height = nx + sum(nz), ny + sum(nz)
    map_inches = float(np.clip(7.2 * height / width, 1.0, 6.5)) + (1.3 if nz else 0.7)
    figure = new_figure(8.5, map_inches + 2.6)
    rows = figure.add_gridspec(2, 1, height_ratios=[map_inches, 2.6])
    panels = rows[0].subgridspec(1 + len(nz), 1 + len(nz), width_ratios=[nx, *nz], height_ratios=[ny, *nz])
    for plane, grain_id in planes.items():
        panel = panels[int(plane == "xz"), int(plane == "zy")]
        _show(figure.add_subplot(panel), grains, plane, grain_id, colours)
    keys = list(dict.fromkeys([symmetry, *further]))
    below = rows[1].subgridspec(1, 1 + len(keys), width_ratios=[3] + [1] * len(keys))
    draw_sizes(figure.add_subplot(below[0]), grains, families)
    for column, key in enumerate(keys, 1):
        draw_key(figure.add_subplot(below[column]), key)
    if title:
        figure.suptitle(literal(title))
    return figure
