"""Round Laguerre cells of prescribed volumes.

The weights solve a semi-discrete optimal transport problem by damped Newton steps, and Lloyd moves make the cells
round (Bourne, Kok, Roper and Spanjer, arXiv 1912.07188). Here one step does both: the weights also make up for the
volume that the moves would shift. No sum goes through BLAS, whose order of adding depends on its threads.
"""

import math

import numpy as np

from ...progress import Progress, silent
from .cells import Diagram, Domain, revived
from .packing import ball_radius

LEAST_MOVES, MOST_MOVES, MOST_STEPS = 4, 30, 60
OFF_CENTRE = 0.05
"""Seeds move until they lie this near their cells' centroids: the root mean square, in radii."""

TYPICAL_ERROR, WORST_ERROR = 0.004, 0.1
"""The relative errors of the volumes at which to stop: the root mean square and the largest."""

STARVED = 0.05
"""A cell below this share of its volume is beyond a linear step, and gets a weight of its own."""

REVIVALS = 3

MOST_STARVED, ERROR_WHILE_MOVING, LEAST_DAMPING = 0.001, 0.05, 0.01
"""A step is halved if it starves more than this share of the cells, or raises the mean error above that."""

MOST_ITERATIONS, RESIDUAL = 40, 0.03
"""Each step's linear system is solved no further than this, whatever the number of grains."""


def _solve(diagram: Diagram, wanted: np.ndarray, target: np.ndarray) -> np.ndarray:
    """The change of weights that gains the `wanted` volumes, roughly, by conjugate gradients."""
    alive, total = diagram.diagonal > 0, diagram.domain.sum
    change = np.zeros(len(target))
    if not total(alive):
        return change
    residual = alive * (wanted - target * (total(wanted, alive) / total(target, alive)))
    inverse = alive / np.where(alive, diagram.diagonal, 1)
    shift = 1e-6 * diagram.diagonal  # Adding one number to all weights changes nothing: the matrix is singular.
    direction = inverse * residual
    size = total(residual * direction)
    enough = RESIDUAL**2 * size
    for _ in range(MOST_ITERATIONS):
        if size <= enough:
            break
        gain = diagram.gain_from_weights(direction) + shift * direction
        step = size / total(direction * gain)
        change += step * direction
        residual -= step * gain
        scaled = inverse * residual
        size, previous = total(residual * scaled), size
        direction = scaled + size / previous * direction
    return change


def _step(diagram: Diagram, target: np.ndarray, moving: bool) -> np.ndarray:
    """The change of the seeds (held, 4) that meets the volumes to first order and, if `moving`, centres them."""
    move = moving * diagram.to_centroid
    wanted = target - diagram.volume - diagram.gain_from_moves(move)
    return np.column_stack([move, _solve(diagram, wanted, target)])


def _advance(seeds: np.ndarray, step: np.ndarray) -> np.ndarray:
    seeds = seeds + step
    seeds[:, 3] += (step[:, :3] ** 2).sum(axis=1)  # The planes are linear in x and w − |x|², not in w.
    return seeds


def fit_cells(domain: Domain, seeds: np.ndarray, target: np.ndarray, progress: Progress = silent) -> Diagram:
    """Cells of the `target` volumes, which fill the box, from seeds in spatial order. It is collective."""
    radius = ball_radius(target, domain.shape)
    own_radius = domain.own(radius)
    diagram, damping = Diagram(domain, seeds, 1.5 * own_radius), 1.0

    def starved() -> np.ndarray:
        return diagram.volume < STARVED * target

    def mean(values: np.ndarray) -> float:
        return float(domain.sum(values) / domain.count)

    def rms(values: np.ndarray) -> float:
        return math.sqrt(mean(values * values))

    for done in range(MOST_STEPS + 1):
        reach = np.minimum(1.05 * diagram.radius, 3 * own_radius)
        for _ in range(REVIVALS):
            if domain.sum(starved()):
                diagram.update(revived(domain, diagram.seeds, starved(), target), reach)
        error = diagram.volume / target - 1
        off_centre = rms(np.sqrt((diagram.to_centroid**2).sum(axis=1)) / radius)
        moving = done < LEAST_MOVES or (off_centre > OFF_CENTRE and done < MOST_MOVES)
        fitted = rms(error) < TYPICAL_ERROR and not domain.sum(np.abs(error) >= WORST_ERROR)
        if done == MOST_STEPS or (fitted and not moving):
            break
        seeds, step = diagram.seeds, _step(diagram, target, moving)
        most_starved = int(domain.sum(starved())) + 3 + MOST_STARVED * domain.count
        most_error = max(mean(np.abs(error)), ERROR_WHILE_MOVING if moving else TYPICAL_ERROR)
        while True:
            diagram.update(_advance(seeds, damping * step), reach)
            sound = domain.sum(starved()) <= most_starved and mean(np.abs(diagram.volume / target - 1)) <= most_error
            if sound or damping < LEAST_DAMPING:
                break
            damping /= 2
        damping = min(1.0, 1.5 * damping)
        progress(1 - 0.75 ** (done + 1))
    return diagram
