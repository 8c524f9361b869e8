"""Orientation distributions: ideal components, fibres and measured orientations, each with a spread.

A distribution maps points of the unit cube to orientations, so random points draw grains and evenly spread ones
average over it. Orientations are matrices, as from `euler_to_matrix`. In the names, x is the rolling direction, y the
transverse one and z the sheet's normal.
"""

from dataclasses import dataclass

import numpy as np

from .orientations import euler_to_matrix, uniform_euler
from .symmetry import quaternion_to_matrix, rotations

COORDINATES = 6
"""Of a point in the cube: one chooses the ideal orientation, four give the spread, and one is left for the twin."""

IDEALS = {
    "cube": ((0, 0, 1), (1, 0, 0)),
    "rotated-cube": ((0, 0, 1), (1, 1, 0)),
    "goss": ((0, 1, 1), (1, 0, 0)),
    "brass": ((0, 1, 1), (2, -1, 1)),
    "copper": ((1, 1, 2), (1, 1, -1)),
    "s": ((1, 2, 3), (6, 3, -4)),
}
"""{hkl}⟨uvw⟩ of a cubic crystal: its directions along z and along x."""

FIBRES = {
    "alpha-fibre": ((1, 1, 0), "x"),
    "gamma-fibre": ((1, 1, 1), "z"),
    "theta-fibre": ((1, 0, 0), "z"),
    "eta-fibre": ((1, 0, 0), "x"),
    "basal": ((0, 0, 1), "z"),
    "transverse": ((0, 0, 1), "y"),
}
"""The crystal's direction, and the axis that it lies along. The α fibre is that of bcc sheet."""

HEXAGONAL_NAMES = ("basal", "transverse")
TEXTURE_NAMES = (*IDEALS, *FIBRES, "random")

_SHEET_SYMMETRY = np.array([np.diag(signs) for signs in ((1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1))])


def even_points(count: int) -> np.ndarray:
    """(count, COORDINATES) points that fill the unit cube evenly: multiples of unrelated square roots."""
    index = np.arange(count)[:, None] + 0.5
    return np.hstack([index / count, index * np.sqrt([2, 3, 5, 7, 11]) % 1])


def turns(vectors: np.ndarray) -> np.ndarray:
    """The rotations (..., 3, 3) about `vectors` (..., 3), by their lengths in radians."""
    half = np.linalg.norm(vectors, axis=-1, keepdims=True) / 2
    return quaternion_to_matrix(np.concatenate([np.cos(half), np.sinc(half / np.pi) * vectors / 2], axis=-1))


def _frame(along_z: np.ndarray, along_x: np.ndarray) -> np.ndarray:
    """The orientation in which two perpendicular directions of the crystal lie along z and x."""
    rows = np.array([along_x, np.cross(along_z, along_x), along_z], float)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


@dataclass(frozen=True, eq=False)
class Component:
    """A part of a texture.

    Attributes
    ----------
    name : for summaries.
    fraction : its share of the phase's volume.
    ideals : (n, 3, 3) orientations that it is spread about; None if it is random.
    spread : the rms angle of a grain from its ideal, in radians. The rotation's vector is Gaussian.
    axis : 0, 1 or 2 for a fibre, which is its one ideal turned freely about that axis of the sample.
    weights : (n,) shares of measured `ideals`; otherwise they are equally likely.
    """

    name: str
    fraction: float = 1.0
    ideals: np.ndarray | None = None
    spread: float = 0.0
    axis: int | None = None
    weights: np.ndarray | None = None

    @classmethod
    def fibre(cls, name: str, fraction: float, direction: tuple[float, ...], axis: str, spread: float) -> "Component":
        """Grains that have a `direction` of the crystal, or its opposite, along "x", "y" or "z"."""
        at, along = "xyz".index(axis), np.array(direction, float)
        upright = _frame(along, np.cross(along, np.eye(3)[np.abs(along).argmin()]))
        return cls(name, fraction, np.roll(upright, at + 1, axis=0)[None], spread, at)

    @classmethod
    def named(cls, name: str, fraction: float, spread: float) -> "Component":
        """One of `TEXTURE_NAMES`. An ideal comes with its mirror images in the sheet's planes."""
        if name in FIBRES:
            return cls.fibre(name, fraction, *FIBRES[name], spread)
        if name in IDEALS:
            return cls(name, fraction, _SHEET_SYMMETRY @ _frame(*np.array(IDEALS[name])), spread)
        return cls(name, fraction)

    def orientations(self, points: np.ndarray) -> np.ndarray:
        """(n, 3, 3), for `points` (n, COORDINATES) of the unit cube."""
        choice, *rest = points.T
        if self.ideals is None:
            return euler_to_matrix(uniform_euler(rest[0], choice, rest[1]))
        if self.axis is not None:
            ideal = turns(2 * np.pi * np.outer(choice, np.eye(3)[self.axis])) @ self.ideals
        else:
            below = np.cumsum(np.ones(len(self.ideals)) if self.weights is None else self.weights)
            ideal = self.ideals[np.searchsorted(below[:-1], choice * below[-1], side="right")]
        pairs = np.sqrt(-2 * np.log1p(-np.array(rest[:2]))) * np.exp(2j * np.pi * np.array(rest[2:4]))  # Box–Muller
        return turns(self.spread / np.sqrt(3) * np.stack([pairs[0].real, pairs[0].imag, pairs[1].real], 1)) @ ideal

    def distance(self, orientations: np.ndarray, symmetry: str) -> np.ndarray | None:
        """The angle in radians of each of (n, 3, 3) from the fibre or the nearest ideal; None if it has neither."""
        if self.ideals is None or self.weights is not None:
            return None
        equivalents = self.ideals[:, None] @ quaternion_to_matrix(rotations(symmetry))
        if self.axis is not None:
            cosine = np.abs(orientations[:, self.axis] @ equivalents[0, :, self.axis].T)
        else:
            cosine = (orientations.reshape(-1, 9) @ equivalents.reshape(-1, 9).T - 1) / 2
        return np.arccos(np.minimum(cosine.max(axis=1), 1))


NO_TEXTURE = (Component("random"),)


def orientations_at(texture: tuple[Component, ...], points: np.ndarray) -> np.ndarray:
    """(n, 3, 3) for `points` (n, COORDINATES). The first coordinate chooses the component, and then its ideal."""
    edges = np.cumsum([0, *(component.fraction for component in texture)])
    place = points[:, 0] * edges[-1]
    chosen, found = np.searchsorted(edges[1:-1], place, side="right"), np.empty((len(points), 3, 3))
    for index, component in enumerate(texture):
        own = chosen == index
        within = np.clip((place[own] - edges[index]) / component.fraction, 0, 1)
        found[own] = component.orientations(np.column_stack([within, points[own, 1:]]))
    return found
