"""A random packing of balls: the seeds from which the Laguerre cells start."""

import numpy as np

from ..shell.progress import Progress, silent
from .cells import Domain, call, spatial_order, with_room
from .polycrystal import equivalent_diameter

JITTER = 0.4
"""The standard deviation of a ball's first displacement, in diameters. It erases the cuts along the axes."""

FILLING = {2: 0.95, 3: 0.8}
"""The balls' volume over the box's: above jamming, so that every ball is pressed and no gap stays open."""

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


def scatter(shape: tuple[int, ...], volume: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Balls (grains, 4) of x, y, z and radius, in spatial order, and the index into `volume` of each.

    Sizes are mixed at random, yet every region gets as much grain as it has room for. So nothing has to travel far
    afterwards, and the cost stays proportional to the number of grains.
    """
    dimension, count = len(shape), len(volume)
    box = Domain(shape, count).box
    grain = rng.permutation(count)
    balls = np.zeros((count, 4))
    call("deal", 0, count, np.zeros(3), box, np.append(0.0, np.cumsum(volume[grain])), rng.random(count), balls)
    radius = ball_radius(volume[grain], shape)
    # A giant's gap is that of its small neighbours; and if it moved by its own size, they would be slow to follow.
    scale = np.minimum(radius, 3 * np.median(radius))
    balls[:, 3] = radius - (1 - FILLING[dimension] ** (1 / dimension)) * scale
    stride = 2 * JITTER * scale
    sides = box[:dimension]
    moved = balls[:, :dimension] + stride[:, None] * rng.standard_normal((count, dimension))
    balls[:, :dimension] = sides - np.abs(moved % (2 * sides) - sides)
    order = spatial_order(balls)
    return balls[order], grain[order]


def relax(domain: Domain, balls: np.ndarray, progress: Progress = silent) -> np.ndarray:
    """The balls after pushing each other apart, for too short a time to crystallise. It is collective."""
    own = domain.start, domain.stop
    velocity, first = np.zeros((domain.rows, 3)), np.empty(domain.rows + 1, np.int64)

    def fill(near: np.ndarray) -> int:
        return call("list_near", balls, domain.count, *own, MARGIN, first, near, len(near))

    # Small balls must flow round the large ones, which takes longer the more the sizes differ.
    radius = balls[:, 3]
    contrast = float(np.average(radius, weights=radius ** len(domain.shape)) / radius.mean())
    inertia = 1 - FRICTION / min(contrast, 3.0)
    rounds = STEPS_BETWEEN_SEARCHES + (10,) * min(round(3 * (contrast - 1)), MOST_EXTRA_SEARCHES)
    typical = float(np.median(radius))
    for done, steps in enumerate(rounds):
        near = with_room(32 * domain.rows + 64, np.dtype(np.int32), fill)
        # In the long rounds, no ball may outrun its list.
        top_speed = typical * min(1.0, 3 / steps)
        for _ in range(steps):
            moved = np.empty((domain.rows, 4))
            call("push", *domain.frame, balls, *own, first, near, inertia, top_speed, velocity, moved)
            balls = domain.join(moved)
        progress((done + 1) / len(rounds))
    return balls
