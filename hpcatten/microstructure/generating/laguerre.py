"""A generated polycrystal: seeds and weights, painted on the raster a few columns at a time."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from ...material import random_euler
from ...polycrystal import Box, box_of, cell_counts, column_blocks, shape_of
from ...progress import Progress, silent
from ...team import SOLO, Team, on_first
from .cells import Diagram, Domain, call, spatial_order
from .families import Family, grain_volumes
from .packing import relax, scatter
from .transport import fit_cells

SHARED_GRAINS, SHARED_CELLS = 60_000, 20_000_000
"""Below these, one rank does the work sooner than a team can talk it over."""

COARSE_DIAMETER, SHARPENING_STEPS = 3.0, 12
"""A family of fewer cells across is fitted to the raster itself, in so many steps."""

REFINEMENT = 20
"""A stretched sample's grains are made round in a box of so many times the cells a side, so that its sides are all
but exact."""


@dataclass(frozen=True, eq=False)
class LaguerreGrains:
    """`Grains` that hold no raster. They are numbered family after family.

    Attributes
    ----------
    seeds : (grains, 4) x, y, z in cells and the weight in cells². A raster cell belongs to the seed of least
        |centre − seed|² − weight, unless it is pinned.
    bounds : int32 (grains, 6), the range of raster cells around each grain.
    pinned_cells, pinned_grains : the rising flat indices of the cells that were given to grains too small to
        hold any cell's centre, and those grains.
    counts : the number of raster cells in each grain.
    sides : (3,) of a raster cell in the seeds' space. Grains that are round there are stretched where these differ.
    """

    shape: tuple[int, ...]
    cell: float
    euler: np.ndarray
    seeds: np.ndarray
    bounds: np.ndarray
    pinned_cells: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    pinned_grains: np.ndarray = field(default_factory=lambda: np.empty(0, np.int32))
    counts: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    sides: np.ndarray = field(default_factory=lambda: np.ones(3))

    def columns(self, start: int, stop: int) -> np.ndarray:
        return self.box(start, stop, ())

    def box(self, start: int, stop: int, across: Box) -> np.ndarray:
        """The part of `columns` that lies in the slices `across`, one for y and one for z."""
        box = box_of(self.shape, start, stop, across)
        grain_id = np.empty(shape_of(box), np.int32)
        low, high = np.array([(part.start, part.stop) for part in (*box, slice(0, 1))[:3]], np.int32).T.copy()
        for first, last in column_blocks(grain_id.shape, cells=1 << 18) if grain_id.size else ():
            block, low[0], high[0] = grain_id[first:last], box[0].start + first, box[0].start + last
            call("paint", self.seeds, self.bounds, len(self.seeds), self.sides, low, high, np.empty(block.size), block)
        pins = np.transpose(np.unravel_index(self.pinned_cells, self.shape)) - [part.start for part in box]
        inside = np.all((pins >= 0) & (pins < grain_id.shape), axis=1)
        grain_id[*pins[inside].T] = self.pinned_grains[inside]
        return grain_id


def _pin_empty(grains: LaguerreGrains, counts: np.ndarray, centres: np.ndarray) -> LaguerreGrains:
    """Give each empty grain the cell nearest its centre that another grain can spare."""
    shape, counts = grains.shape, counts.copy()
    pins: dict[int, int] = {}
    empty = np.flatnonzero(counts == 0)
    first, held = 0, grains.columns(0, 0)
    for grain in empty[np.argsort(centres[empty, 0], kind="stable")]:
        centre, reach = centres[grain, : len(shape)], 1
        while counts[grain] == 0:
            low = np.clip(centre.astype(int) - reach, 0, np.array(shape) - 1)
            high = np.clip(centre.astype(int) + reach + 1, 1, shape)
            if low[0] < first or high[0] > first + len(held):
                first = max(int(low[0]) - 2, 0)
                held = grains.columns(first, int(high[0]) + 16)
            places = np.indices(high - low).reshape(len(shape), -1).T + low
            for place in places[np.argsort(((places + 0.5 - centre) ** 2).sum(axis=1), kind="stable")]:
                index, owner = int(np.ravel_multi_index(place, shape)), held[place[0] - first, *place[1:]]
                if counts[owner] > 1 and index not in pins:
                    pins[index] = grain
                    counts[owner] -= 1
                    counts[grain] = 1
                    break
            reach *= 2
    cells = sorted(pins)
    owners = np.array([pins[index] for index in cells], np.int32)
    return replace(grains, pinned_cells=np.array(cells, np.int64), pinned_grains=owners, counts=counts)


def _sharpen(diagram: Diagram, target: np.ndarray) -> None:
    """Nudge the weights of grains that hold too many or too few cells' centres.

    The raster widens the spread of the smallest grains, and at a fixed volume that lowers their mean diameter.
    """
    domain = diagram.domain
    for step in range(SHARPENING_STEPS):
        painted = LaguerreGrains(domain.shape, 1.0, np.empty((domain.count, 0)), diagram.seeds, diagram.bounds())
        lack = target - cell_counts(painted, domain.team)
        nudged = (np.abs(lack) > 0.6) & (diagram.diagonal > 0)
        seeds = diagram.seeds.copy()
        seeds[nudged, 3] += 0.5 * 0.9**step * lack[nudged] / diagram.diagonal[nudged]
        diagram.update(seeds, 1.05 * diagram.radius)


def _round_space(shape: tuple[int, ...], stretch: tuple[float, ...] | None) -> tuple[tuple[int, ...], np.ndarray]:
    """The box in which the grains are round, and the (3,) sides that a raster cell has in it."""
    box = tuple(np.rint(REFINEMENT * np.divide(shape, stretch)).astype(int).tolist()) if stretch else shape
    return box, np.append(np.divide(box, shape), 1.0)[:3]


def _tessellate(
    raster: tuple[int, ...],
    families: tuple[Family, ...],
    stretch: tuple[float, ...] | None,
    entropy: np.random.SeedSequence,
    team: Team,
    progress: Progress,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The seeds of the cells, and their bounds and centroids on the raster, family after family."""
    shape, sides = _round_space(raster, stretch)
    volume, numbers = on_first(team, lambda: grain_volumes(families, raster))
    volume = volume * sides.prod()
    seeds, grain = on_first(team, lambda: scatter(shape, volume, np.random.default_rng(entropy)))
    domain = Domain(shape, len(volume), team)
    seeds = relax(domain, seeds, lambda share: progress(0.2 * share))
    order = spatial_order(seeds)
    seeds, grain = seeds[order], grain[order]
    seeds[:, 3] **= 2
    diagram = fit_cells(domain, seeds, volume[grain], lambda share: progress(0.2 + 0.8 * share))
    if not stretch and min(family.diameter for family in families) < COARSE_DIAMETER:
        _sharpen(diagram, volume[grain])
    order = np.argsort(np.searchsorted(np.cumsum(numbers), grain, side="right"), kind="stable")
    bounds = diagram.bounds()[order]
    if stretch:
        low, high = np.floor((bounds[:, :3] - 1) / sides), np.ceil((bounds[:, 3:] + 1) / sides)
        bounds = np.clip(np.hstack([low, high]), 0, 2 * (*raster, 1)[:3]).astype(np.int32)
    return diagram.seeds[order], bounds, (diagram.seeds[:, :3] + diagram.to_centroid)[order] / sides


def random_streams(seed: int, draw: int) -> list[np.random.SeedSequence]:
    """One for the grains' shapes, and one for their orientations."""
    return np.random.SeedSequence([seed, 0, draw]).spawn(2)


def generate(
    shape: tuple[int, ...],
    cell: float,
    families: tuple[Family, ...],
    seed: int,
    draw: int = 0,
    team: Team = SOLO,
    progress: Progress = silent,
    stretch: tuple[float, ...] | None = None,
) -> LaguerreGrains:
    """Laguerre grains with uniform random orientations, the same on any team. It is collective.

    The families' diameters are in cells, and their fractions sum to 1. Each `draw` of a `seed` is independent.
    `stretch` holds the factors on the grains' lengths along the axes.
    """
    number = on_first(team, lambda: len(grain_volumes(families, shape)[0]))
    if team.size > 1 and number < SHARED_GRAINS and math.prod(shape) < SHARED_CELLS:
        return on_first(team, lambda: generate(shape, cell, families, seed, draw, SOLO, progress, stretch))
    for_shapes, for_orientations = random_streams(seed, draw)

    def tessellate(workers: Team) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        return _tessellate(shape, families, stretch, for_shapes, workers, lambda share: progress(0.9 * share))

    seeds, bounds, centres = tessellate(team) if number >= SHARED_GRAINS else on_first(team, lambda: tessellate(SOLO))
    euler = on_first(team, lambda: random_euler(number, np.random.default_rng(for_orientations)))
    grains = LaguerreGrains(shape, cell, euler, seeds, bounds, sides=_round_space(shape, stretch)[1])
    counts = cell_counts(grains, team, lambda share: progress(0.9 + 0.1 * share))
    if counts.all():
        return replace(grains, counts=counts)
    return on_first(team, lambda: _pin_empty(grains, counts, centres))
