"""A generated polycrystal whose seeds are spread out over a team, so that no rank holds them all.

Each brick is dealt its balls from a random stream of its own. They are then packed and fitted as one sample, by the
same steps as any other, so grains lie across the bricks' faces as they do anywhere.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...material.orientations import random_euler_rows
from ...polycrystal import BLOCK_CELLS, Box, PagedEuler, boxes_in, cell_counts, chunk_shape
from ...progress import Progress, silent
from ...team import Team
from ..delivery import deliver
from .bricks import Bricks
from .cells import spatial_order
from .halos import BrickDomain, overlaps
from .laguerre import LaguerreGrains, random_streams
from .packing import relax, scatter
from .transport import fit_cells


@dataclass(frozen=True, eq=False)
class SpreadGrains:
    """This rank's rows of a `LaguerreGrains`: their `seeds`, their `bounds`, and their `numbers` among all.

    Grains are numbered family after family, and in each family brick after brick.
    """

    bricks: Bricks
    team: Team
    cell: float
    euler: PagedEuler
    seeds: np.ndarray
    bounds: np.ndarray
    numbers: np.ndarray

    @property
    def shape(self) -> tuple[int, ...]:
        return self.bricks.shape

    def _in_order(self, parts: list[tuple[np.ndarray, ...]]) -> tuple[LaguerreGrains, np.ndarray]:
        seeds, bounds, numbers = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(numbers)
        return LaguerreGrains(self.shape, self.cell, np.empty((0, 3)), seeds[order], bounds[order]), numbers[order]

    def gathered(self) -> LaguerreGrains:
        """Collective. All the grains, on every rank."""
        grains = self._in_order(self.team.allgather((self.seeds, self.bounds, self.numbers)))[0]
        grains = replace(grains, euler=np.asarray(self.euler))
        return replace(grains, counts=cell_counts(grains, self.team))

    def own_blocks(self) -> Iterator[tuple[Box, np.ndarray]]:
        """This rank's share of the raster: the chunks that start in its bricks. Only the call is collective."""
        bricks, team, dimension, chunk = self.bricks, self.team, len(self.shape), chunk_shape(self.shape)
        regions = np.tile([[0], [1]], (bricks.count, 1, 3))
        regions[..., :dimension] = np.minimum(np.ceil(bricks.corners()[..., :dimension] / chunk) * chunk, self.shape)
        parcels, each = [], len(bricks.volumes)
        for start in range(0, len(self.seeds), each):
            low, high = np.hsplit(self.bounds[start : start + each], 2)
            for brick, near in overlaps(low, high, regions):
                part = tuple(rows[start + near] for rows in (self.seeds, self.bounds, self.numbers))
                parcels.append((bricks.owner(brick, team), (brick, part)))
        parts: dict[int, list[tuple[np.ndarray, ...]]] = {}
        for brick, part in deliver(team, parcels):
            parts.setdefault(brick, []).append(part)

        def paint() -> Iterator[tuple[Box, np.ndarray]]:
            for brick in sorted(parts):
                grains, numbers = self._in_order(parts.pop(brick))
                for box in boxes_in(
                    tuple(map(slice, *regions[brick, :, :dimension].tolist())), chunk, BLOCK_CELLS // 8
                ):
                    yield box, numbers[grains.box(box[0].start, box[0].stop, box[1:])]

        return paint()


def generate_in_bricks(bricks: Bricks, cell: float, seed: int, team: Team, progress: Progress = silent) -> SpreadGrains:
    """Laguerre grains with uniform random orientations, the same on any team. It is collective."""
    for_shapes, for_orientations = random_streams(seed, 0)
    own, volumes, corners = bricks.own(team), bricks.volumes, bricks.corners()
    balls, grain = np.empty((len(own), len(volumes), 4)), np.empty((len(own), len(volumes)), np.int32)
    for done, brick in enumerate(own):
        stream = np.random.SeedSequence(for_shapes.entropy, spawn_key=(*for_shapes.spawn_key, brick))
        balls[done], grain[done] = scatter(bricks.shape, volumes, np.random.default_rng(stream), corners[brick])
    domain = BrickDomain(bricks, balls.reshape(-1, 4), team)
    packed = relax(domain, domain.join(balls.reshape(-1, 4)), lambda share: progress(0.2 * share), bricks.radii)
    balls, numbers = domain.own(packed).reshape(balls.shape), np.empty_like(grain)
    del packed

    sizes = np.array(bricks.numbers) // bricks.count
    family = np.repeat(np.arange(len(sizes)), sizes)
    before = (bricks.count - 1) * (np.cumsum(sizes) - sizes)[family] + np.arange(len(volumes))
    for done, brick in enumerate(own):
        order = spatial_order(balls[done])
        balls[done], grain[done] = balls[done, order], grain[done, order]
        numbers[done, np.argsort(family[grain[done]], kind="stable")] = before + brick * sizes[family]

    seeds = balls.reshape(-1, 4)
    domain = BrickDomain(bricks, seeds, team)
    seeds[:, 3] **= 2
    target = domain.join(volumes[grain.ravel()])
    diagram = fit_cells(domain, domain.join(seeds), target, lambda share: progress(0.2 + 0.8 * share))
    euler = PagedEuler(domain.count, partial(random_euler_rows, for_orientations))
    seeds, bounds = domain.own(diagram.seeds), domain.own(diagram.bounds())
    return SpreadGrains(bricks, team, cell, euler, seeds, bounds, numbers.ravel())
