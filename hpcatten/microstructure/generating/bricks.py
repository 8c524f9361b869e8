"""Cutting a very large sample into equal bricks, each of which is dealt the same list of grains' volumes.

The bricks follow from the sample and its families alone, never from the ranks. Lengths are in raster cells.
"""

import math
from dataclasses import dataclass

import numpy as np

from ...polycrystal import equivalent_diameter
from ...team import Team
from .families import Family, grain_volumes, mean_volume
from .laguerre import COARSE_DIAMETER
from .packing import GIANT_RATIO, ball_radius

MOST_GRAINS_WHOLE = 4_000_000
"""A sample of more grains is made in bricks. Changing this, or any number here, changes the grains of some cases."""

BRICK_GRAINS, GROWTHS = 1 << 15, (1, 2, 4, 8)
"""The grains of a brick, and the factors on them that are tried until it has a fair sample of each family."""

LEAST_OF_A_FAMILY, MOST_TAIL_LOST = 200, 0.02
"""A fair sample has so many grains, and lacks at most this share of the lognormal's ⟨v²⟩ / ⟨v⟩². Rayleigh scattering
is in proportion to ⟨v²⟩."""

FAINT_DIAMETER, MOST_FAINT = 2.0, 0.001
"""A grain of fewer cells across may hold no cell's centre. Bricks pin no cells, so they allow this share of such."""


@dataclass(frozen=True)
class Bricks:
    """A raster of `shape` in a `grid` of bricks, so many along each axis. They are numbered in C's order."""

    shape: tuple[int, ...]
    grid: tuple[int, ...]
    families: tuple[Family, ...]

    @property
    def count(self) -> int:
        return math.prod(self.grid)

    @property
    def sides(self) -> np.ndarray:
        """Of one brick. They need not be whole cells."""
        return np.divide(self.shape, self.grid)

    @property
    def volumes(self) -> np.ndarray:
        """Those of one brick's grains, family after family."""
        return grain_volumes(self.families, tuple(self.sides.tolist()))[0]

    @property
    def numbers(self) -> tuple[int, ...]:
        """Each family's grains in the whole sample."""
        return tuple(self.count * number for number in grain_volumes(self.families, tuple(self.sides.tolist()))[1])

    @property
    def radii(self) -> np.ndarray:
        """Of balls of the `volumes`."""
        return ball_radius(self.volumes, self.shape)

    def corners(self) -> np.ndarray:
        """(count, 2, 3): each brick's lowest and highest corner, with z = 0 in 2D."""
        places = np.indices(self.grid).reshape(len(self.grid), -1).T[:, None] + [[0], [1]]
        return np.pad(places * self.shape / self.grid, [(0, 0), (0, 0), (0, 3 - len(self.grid))])

    def own(self, team: Team) -> range:
        """This rank's bricks."""
        return range(*(-(-self.count * rank // team.size) for rank in (team.rank, team.rank + 1)))

    def owner(self, brick: int, team: Team) -> int:
        return brick * team.size // self.count


def _grid(shape: tuple[int, ...], room: float) -> tuple[int, ...]:
    """The bricks along each axis, for bricks of about `room` cells that are near to cubes."""
    grid = [1] * len(shape)
    for done, axis in enumerate(np.argsort(shape, kind="stable")):
        grid[axis] = max(1, round(shape[axis] / room ** (1 / (len(shape) - done))))
        room /= shape[axis] / grid[axis]
    return tuple(grid)


def _is_fair(bricks: Bricks) -> bool:
    dimension, ends = len(bricks.shape), np.cumsum(bricks.numbers) // bricks.count
    for family, volumes in zip(bricks.families, np.split(bricks.volumes, ends[:-1]), strict=True):
        kept = np.mean(volumes**2) / volumes.mean() ** 2 / (1 + family.spread**2) ** (dimension**2)
        if len(volumes) < LEAST_OF_A_FAMILY or kept < 1 - MOST_TAIL_LOST:
            return False
    faint = np.mean(equivalent_diameter(bricks.volumes, dimension) < FAINT_DIAMETER)
    return bool(faint <= MOST_FAINT and bricks.radii.max() <= GIANT_RATIO * np.median(bricks.radii))


def choose_bricks(shape: tuple[int, ...], families: tuple[Family, ...]) -> Bricks | None:
    """None if the sample is small, or its sizes do not suit bricks."""
    density = sum(family.fraction / mean_volume(family, len(shape)) for family in families)
    if density * math.prod(shape) <= MOST_GRAINS_WHOLE or min(one.diameter for one in families) < COARSE_DIAMETER:
        return None
    tried = (Bricks(shape, _grid(shape, growth * BRICK_GRAINS / density), families) for growth in GROWTHS)
    return next(filter(_is_fair, tried), None)
