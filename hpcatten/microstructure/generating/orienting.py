"""Orientations drawn from a fabric's textures, and twins' lamellae laid through the parent grains."""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ...material import euler_to_matrix, matrix_to_euler, random_euler
from ...material.fabric import Fabric
from ...material.odf import COORDINATES, orientations_at
from ...material.orientations import random_euler_rows
from ...material.twins import WIDTH_SHAPE, twins_of
from ...polycrystal import Box, Grains, Labels, PagedEuler, box_of, cell_counts, cells_in, column_blocks, labels_of
from ...team import Team, on_first

PAIRS_OF_LAMELLAE = 1 << 15
"""In the one long stack that each parent takes a piece of."""

SHARE_TOLERANCE, MOST_CORRECTIONS = 0.005, 8
"""Where chance leaves a phase's share of twins further off, its lamellae are widened or narrowed."""


@dataclass(frozen=True, eq=False)
class Lamellae:
    """The twin planes of all parents.

    Attributes
    ----------
    widths : (pairs, 2) of matrix and twin in turn, each over its mean.
    slopes : (parents, dimension): the pairs of lamellae that one cell's step along each axis crosses; 0 for no twins.
    starts : (parents,) where each lies in the stack, in pairs.
    shares : (phases,) of the twins.
    bias : (phases,) factors on each twin's width over that of the matrix before it. The pair keeps its place.
    """

    widths: np.ndarray
    slopes: np.ndarray
    starts: np.ndarray
    shares: np.ndarray
    bias: np.ndarray

    def in_twin(self, parent: np.ndarray, phase: np.ndarray, box: Box) -> np.ndarray:
        """For the cells of a `box`, which hold those `parent` grains. `phase` is each parent's."""
        depth = self.starts[parent]
        for axis, place in enumerate(np.ix_(*(np.arange(part.start, part.stop) for part in box))):
            depth += self.slopes[:, axis][parent] * place
        found, cells_phase = np.zeros(parent.shape, bool), phase[parent]
        for index in np.flatnonzero(self.shares):
            matrix, twin = (self.widths * [1 - self.shares[index], self.shares[index]]).T
            ends, own = np.cumsum(matrix + twin), cells_phase == index
            planes = np.stack([ends - (matrix + twin) / (1 + matrix / (self.bias[index] * twin)), ends], 1).ravel()
            found[own] = np.searchsorted(planes, depth[own] % planes[-1], side="right") % 2
        return found


@dataclass(frozen=True, eq=False)
class OrientedGrains:
    """`Grains` whose parents are those of a `source`, with orientations and twins of their own.

    `rows` is (2, parents): the grain that each one's matrix is, and its twins. `counts` holds each grain's cells, if
    they have been counted.
    """

    source: Grains
    euler: np.ndarray
    labels: Labels | None
    rows: np.ndarray
    lamellae: Lamellae | None
    counts: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.source.shape

    @property
    def cell(self) -> float:
        return self.source.cell

    def columns(self, start: int, stop: int) -> np.ndarray:
        return self.box(start, stop, ())

    def box(self, start: int, stop: int, across: Box) -> np.ndarray:
        """The part of `columns` that lies in the slices `across`, one for y and one for z."""
        along, *sides = box_of(self.shape, start, stop, across)
        grain_id = labels_of(self.source).parent[cells_in(self.source, along.start, along.stop, tuple(sides))]
        phase = labels_of(self).parents_phase
        for low, high in column_blocks(grain_id.shape, cells=1 << 19) if grain_id.size else ():
            parent, box = grain_id[low:high], (slice(along.start + low, along.start + high), *sides)
            twin = self.lamellae.in_twin(parent, phase, box) if self.lamellae else False
            parent[...] = np.where(twin, self.rows[1][parent], self.rows[0][parent])
        return grain_id


def _points(volume: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A point of the unit cube for each grain. The first coordinates are spread evenly over the `volume`, in a random
    order, so that each component gets its share to within one grain."""
    points, order = rng.random((len(volume), COORDINATES)), rng.permutation(len(volume))
    points[order, 0] = (np.cumsum(volume[order]) - points[order, 0] * volume[order]) / volume.sum()
    return points


def _draw(
    source: Grains, fabric: Fabric, phase: np.ndarray, rng: np.random.Generator, volume: np.ndarray | None
) -> tuple[np.ndarray, Labels | None, np.ndarray, Lamellae | None]:
    count, dimension = len(phase), len(source.shape)
    matrices, slopes = np.zeros((2, count, 3, 3)), np.zeros((count, dimension))
    for index, kind in enumerate(fabric.phases):
        if (own := phase == index).any():
            points = _points(np.ones(own.sum()) if volume is None else volume[own], rng)
            matrices[:, own] = orientations_at(kind.texture, points)
            if kind.twins:
                matrices[1, own], normals = twins_of(matrices[0, own], points[:, -1], dimension)
                slopes[own] = normals * source.cell / (2 * kind.twins.spacing)
    shares, lamellae = np.array([kind.twins.fraction if kind.twins else 0 for kind in fabric.phases]), None
    if shares.any():
        widths = rng.gamma(WIDTH_SHAPE, size=(PAIRS_OF_LAMELLAE, 2))
        starts = rng.random(count) * PAIRS_OF_LAMELLAE
        lamellae = Lamellae(widths / widths.mean(axis=0), slopes, starts, shares, np.ones(len(shares)))
    regions, parents = 2 if lamellae else 1, np.arange(count, dtype=np.int32)
    labels = Labels(np.tile(phase, regions), np.tile(parents, regions), np.arange(regions * count) >= count)
    euler, rows = matrix_to_euler(matrices[:regions].reshape(-1, 3, 3)), np.stack([parents, parents + count])
    return euler, labels if lamellae or len(shares) > 1 else None, rows, lamellae


def orient(
    source: Grains,
    fabric: Fabric,
    phase: np.ndarray,
    rng: np.random.Generator,
    team: Team,
    volume: np.ndarray | None = None,
) -> OrientedGrains:
    """Fresh orientations and lamellae for the parents of `source`, which are of those `phase`s. It is collective."""
    return OrientedGrains(source, *on_first(team, lambda: _draw(source, fabric, phase, rng, volume)))


def twin_shares(labels: Labels, counts: np.ndarray, phases: int) -> np.ndarray:
    """Each phase's share of twins, for grains of `counts` cells."""
    twins, whole = (np.bincount(labels.phase, weights, phases) for weights in (counts * labels.twin, counts))
    return twins / np.maximum(whole, 1)


def settled(grains: OrientedGrains, team: Team) -> OrientedGrains:
    """The grains with their `counts`, with the share of twins that was asked for, and with none empty. Collective."""
    counts = cell_counts(grains, team)
    if grains.lamellae is None or grains.labels is None:
        return replace(grains, counts=counts)
    labels, lamellae, asked = grains.labels, grains.lamellae, grains.lamellae.shares
    for _ in range(MOST_CORRECTIONS):
        lack = asked - twin_shares(labels, counts, len(asked))
        if np.abs(lack).max() <= SHARE_TOLERANCE:
            break
        step = np.clip(lack / np.maximum(asked * (1 - asked), SHARE_TOLERANCE), -1, 1)
        lamellae = replace(lamellae, bias=lamellae.bias * np.exp(step))
        counts = cell_counts(replace(grains, lamellae=lamellae), team)
    kept = counts > 0
    labels = Labels(labels.phase[kept], labels.parent[kept], labels.twin[kept])
    rows = (np.cumsum(kept, dtype=np.int32) - 1).reshape(2, -1)
    return OrientedGrains(grains.source, grains.euler[kept], labels, rows, lamellae, counts[kept])


def turned_together(grains: Grains, stream: np.random.SeedSequence, team: Team) -> np.ndarray:
    """Random Bunge angles for a file's grains, under which each keeps its relation to its parent's other grains."""
    if isinstance(grains.euler, PagedEuler):  # Such grains have no twins.
        return PagedEuler(len(grains.euler), partial(random_euler_rows, stream))
    parent = labels_of(grains).parent
    drawn = random_euler(parent.max() + 1, np.random.default_rng(stream))
    if len(drawn) == len(parent):
        return drawn
    return on_first(team, lambda: matrix_to_euler(euler_to_matrix(drawn)[parent] @ euler_to_matrix(grains.euler)))
