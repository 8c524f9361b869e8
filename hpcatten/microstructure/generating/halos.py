"""The `Domain` of a sample in bricks: a rank holds the seeds of its own bricks, and a halo round each.

A brick's patch is the same on any team, and sums are exact over the bricks, so the grains are the same too.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

import numpy as np

from ...team import Team
from ..delivery import deliver
from .bricks import Bricks
from .cells import Domain, Patch, spatial_order

REACH = 2.0
"""A seed is in a brick's halo if it is within so many times its radius and the largest, of the box round that brick's
seeds. Grains that touch are about once that sum apart, which leaves room for both to move."""


def overlaps(low: np.ndarray, high: np.ndarray, boxes: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each of the `boxes` (count, 2, 3) that any of the ranges from `low` to `high` (n, 3) meet, and those ranges."""
    near = np.all((low.min(axis=0) < boxes[:, 1]) & (high.max(axis=0) > boxes[:, 0]), axis=1)
    for box in np.flatnonzero(near).tolist():
        yield box, np.flatnonzero(np.all((low < boxes[box, 1]) & (high > boxes[box, 0]), axis=1))


class BrickDomain(Domain):
    """Its rows are the seeds of this rank's bricks, in turn. Making one is collective.

    `balls` holds (rows, 4) x, y, z and a radius, from which the halos are chosen once. A patch is a brick's own seeds
    and then its halo.
    """

    def __init__(self, bricks: Bricks, balls: np.ndarray, team: Team) -> None:
        self.shape, self.count, self.team, self._bricks = bricks.shape, sum(bricks.numbers), team, bricks
        each, largest = len(bricks.volumes), bricks.radii.max()
        rows = {brick: slice(done * each, (done + 1) * each) for done, brick in enumerate(bricks.own(team))}
        own_boxes = [(balls[own, :3].min(axis=0), balls[own, :3].max(axis=0)) for own in rows.values()]
        boxes = np.concatenate(team.allgather(np.reshape(own_boxes, (-1, 2, 3))))
        self._routes = []
        for brick, own in rows.items():
            at, reach = balls[own, :3], REACH * (balls[own, 3:] + largest)
            met = overlaps(at - reach, at + reach, boxes)
            self._routes += [(brick, other, own.start + near) for other, near in met if other != brick]
        self._orders = [spatial_order(halo) for halo in self._halos(balls)]
        self.patches, start = [], 0
        for own, order in zip(rows.values(), self._orders, strict=True):
            self.patches.append(Patch(slice(start, start + each + len(order)), 0, each, own))
            start += each + len(order)

    def _halos(self, rows: np.ndarray) -> Iterable[np.ndarray]:
        bricks, team = self._bricks, self.team
        parcels = ((bricks.owner(to, team), (origin, to, rows[near])) for origin, to, near in self._routes)
        halos = {brick: [rows[:0]] for brick in bricks.own(team)}
        for _, to, part in sorted(deliver(team, parcels), key=lambda parcel: parcel[0]):
            halos[to].append(part)
        return map(np.concatenate, halos.values())

    def join(self, rows: np.ndarray) -> np.ndarray:
        held = np.empty((self.patches[-1].held.stop if self.patches else 0, *rows.shape[1:]), rows.dtype)
        for patch, halo, order in zip(self.patches, self._halos(rows), self._orders, strict=True):
            np.concatenate([rows[patch.rows], halo.take(order, axis=0)], out=held[patch.held])
        return held

    def sum(self, held: np.ndarray, where: np.ndarray | None = None) -> np.number:
        held = held if where is None else np.where(where, held, 0)
        exact = sum(Fraction(held[patch.held][: patch.stop].sum().item()) for patch in self.patches)
        return np.float64(self.team.allreduce(exact))
