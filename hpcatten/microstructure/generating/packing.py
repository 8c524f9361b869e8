"""A random packing of balls: the seeds from which the Laguerre cells start."""

import numpy as np

from ...polycrystal import equivalent_diameter
from ...progress import Progress, silent
from .cells import Domain, Patch, call, spatial_order, with_room

JITTER = 0.4
"""The standard deviation of a ball's first displacement, in diameters. It erases the cuts along the axes."""

FILLING = {2: 0.95, 3: 0.8}
"""The balls' volume over the box's: above jamming, so that every ball is pressed and no gap stays open."""

GIANT_RATIO, GIANT_SHARE = 10.0, 0.2
"""Balls of so many median radii seal pockets that no small ball can enter. If they hold this share of the volume,
they settle first, and the others are poured between them."""

STEPS_BETWEEN_SEARCHES = (2, 2, 3, 4, 6, 8, 12)
MOST_EXTRA_SEARCHES = 60
MARGIN = 0.9
"""A search lists the balls that are within this many of the smaller radius of touching."""

FRICTION = 0.3
"""The share of its speed that a ball among its equals loses in a step."""


def ball_radius(volume: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """The radius of the ball of that volume; in a box too thin for it, of the disc or the bar."""
    sides = sorted(shape)
    radius = np.maximum(equivalent_diameter(volume, len(shape)) / 2, volume / np.prod(sides[:-1]) / 2)
    return np.maximum(radius, np.sqrt(volume / sides[0] / np.pi)) if len(shape) == 3 else radius


def _deal(
    shape: tuple[int, ...],
    volume: np.ndarray,
    stride: np.ndarray,
    rng: np.random.Generator,
    brick: np.ndarray | None = None,
) -> np.ndarray:
    """Points (count, 4), each displaced by about its `stride` from the middle of a piece of the box, or of a `brick`.

    The pieces are in proportion to `volume`. The last column is left at 0.
    """
    dimension, count = len(shape), len(volume)
    points, box = np.zeros((count, 4)), Domain(shape, count).box
    corners = (np.zeros(3), box) if brick is None else brick
    call("deal", 0, count, *corners, np.append(0.0, np.cumsum(volume)), rng.random(count), points)
    sides = box[:dimension]
    if brick is not None:
        # Large grains shun a cut. Rolling the points round the brick keeps its cuts out of line with other bricks'.
        low, span = brick[0, :dimension], (brick[1] - brick[0])[:dimension]
        points[:, :dimension] = low + (points[:, :dimension] + span * rng.random(dimension)) % span
    moved = points[:, :dimension] + stride[:, None] * rng.standard_normal((count, dimension))
    points[:, :dimension] = sides - np.abs(moved % (2 * sides) - sides)
    return points


def _near(patch: Patch, balls: np.ndarray, margin: float) -> tuple[np.ndarray, np.ndarray]:
    """For a patch's rows: where each one's list starts, and the lists of the balls that it nearly touches."""
    held, rows = balls[patch.held], patch.stop - patch.start
    first = np.empty(rows + 1, np.int64)

    def fill(near: np.ndarray) -> int:
        return call("list_near", held, len(held), patch.start, patch.stop, margin, first, near, len(near))

    return first, with_room(32 * rows + 64, np.dtype(np.int32), fill)


def _pour(shape: tuple[int, ...], giants: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Up to `count` points (count, 3), spread evenly between the giants, in random order."""
    tried = count
    while True:
        spacing = (np.prod(shape) / tried) ** (1 / len(shape))
        points = np.vstack([giants, _deal(shape, np.ones(tried), np.full(tried, JITTER * spacing), rng)])
        order = spatial_order(points)
        first, _ = _near(Domain(shape, len(points)).patches[0], points[order], 0.0)
        free = order[(np.diff(first) == 0) & (order >= len(giants))]
        if len(free) >= count or tried > 30 * count:
            return points[rng.permutation(free)[:count], :3]
        tried = int(tried * min(1.02 * count / max(len(free), 1), 10)) + 1


def scatter(
    shape: tuple[int, ...], volume: np.ndarray, rng: np.random.Generator, brick: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Balls (grains, 4) of x, y, z and radius, in spatial order, and the index into `volume` of each.

    Sizes are mixed at random, yet every region gets as much grain as it has room for. So nothing has to travel far
    afterwards, and the cost stays proportional to the number of grains. With no giants, they may be dealt to a `brick`
    of the box, given by two corners (2, 3). They stray across its faces.
    """
    grain = rng.permutation(len(volume))
    radius = ball_radius(volume[grain], shape)
    # A large ball's gap is that of its small neighbours; if it moved by its own size, they would be slow to follow.
    scale = np.minimum(radius, 3 * np.median(radius))
    balls = _deal(shape, volume[grain], 2 * JITTER * scale, rng, brick)
    balls[:, 3] = radius - (1 - FILLING[len(shape)] ** (1 / len(shape))) * scale
    giant = radius > GIANT_RATIO * np.median(radius)
    if volume[grain[giant]].sum() > GIANT_SHARE * volume.sum():
        balls[giant] = relax(Domain(shape, int(giant.sum())), balls[giant])
        poured = _pour(shape, balls[giant], int((~giant).sum()), rng)
        balls[np.flatnonzero(~giant)[: len(poured)], :3] = poured
    order = spatial_order(balls)
    return balls[order], grain[order]


def relax(
    domain: Domain, balls: np.ndarray, progress: Progress = silent, radius: np.ndarray | None = None
) -> np.ndarray:
    """The balls after pushing each other apart, for too short a time to crystallise. It is collective.

    Where a rank holds only some of them, `radius` is a fair sample of all, and the same on every rank.
    """
    velocity = np.zeros((domain.rows, 3))
    # Small balls must flow round the large ones, which takes longer the more the sizes differ.
    radius = balls[:, 3] if radius is None else radius
    contrast = float(np.average(radius, weights=radius ** len(domain.shape)) / radius.mean())
    inertia = 1 - FRICTION / min(contrast, 3.0)
    rounds = STEPS_BETWEEN_SEARCHES + (10,) * min(round(3 * (contrast - 1)), MOST_EXTRA_SEARCHES)
    typical = float(np.median(radius))
    for done, steps in enumerate(rounds):
        lists = [_near(patch, balls, MARGIN) for patch in domain.patches]
        # In the long rounds, no ball may outrun its list.
        top_speed = typical * min(1.0, 3 / steps)
        for _ in range(steps):
            moved = np.empty((domain.rows, 4))
            for (held, start, stop, own), near in zip(domain.patches, lists, strict=True):
                motion = inertia, top_speed, velocity[own], moved[own]
                call("push", *domain.frame, balls[held], start, stop, *near, *motion)
            balls = domain.join(moved)
        progress((done + 1) / len(rounds))
    return balls
