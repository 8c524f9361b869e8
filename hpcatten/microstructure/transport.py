"""Round Laguerre cells of prescribed volumes.

The weights solve a semi-discrete optimal transport problem by damped Newton steps, and Lloyd moves make the cells
round (Bourne, Kok, Roper and Spanjer, arXiv 1912.07188). Here one step does both: the weights also make up for the
volume that the moves would shift. No sum goes through BLAS, whose order of adding depends on its threads.
"""

import numpy as np

from ..shell.progress import Progress, silent
from .cells import Diagram, Domain, revived
from .packing import ball_radius

LEAST_MOVES, MOST_MOVES, MOST_STEPS = 4, 30, 60
OFF_CENTRE = 0.05
"""Seeds move until they lie this near their cells' centroids: the root mean square, in radii."""

TYPICAL_ERROR, WORST_ERROR = 0.004, 0.1
"""The relative errors of the volumes at which to stop: the root mean square and the largest."""

STARVED = 0.05
"""A cell below this share of its volume is beyond a linear step, and gets a weight of its own."""

MOST_ITERATIONS = 40


def _solve(diagram: Diagram, wanted: np.ndarray, target: np.ndarray, tolerance: float) -> np.ndarray:
    """The change of weights that gains the `wanted` volumes, roughly, by conjugate gradients."""
    alive = diagram.diagonal > 0
    change = np.zeros(len(target))
    if not alive.any():
        return change
    residual = alive * (wanted - target * (wanted[alive].sum() / target[alive].sum()))
    inverse = alive / np.where(alive, diagram.diagonal, 1)
    shift = 1e-6 * diagram.diagonal  # Adding one number to all weights changes nothing: the matrix is singular.
    direction = inverse * residual
    size = (residual * direction).sum()
    enough = tolerance**2 * size
    for _ in range(MOST_ITERATIONS):
        if size <= enough:
            break
        gain = diagram.gain_from_weights(direction) + shift * direction
        step = size / (direction * gain).sum()
        change += step * direction
        residual -= step * gain
        scaled = inverse * residual
        size, previous = (residual * scaled).sum(), size
        direction = scaled + size / previous * direction
    return change


def _step(diagram: Diagram, target: np.ndarray, move: np.ndarray | None, damping: float) -> np.ndarray:
    """The seeds after a Newton step, and a `move` if there is one, both shortened to `damping`."""
    seeds = diagram.seeds.copy()
    wanted = damping * (target - diagram.volume)
    if move is not None:
        move = damping * move
        wanted -= diagram.gain_from_moves(move)
        seeds[:, :3] += move
        seeds[:, 3] += (move * move).sum(axis=1)  # The planes are linear in x and w − |x|².
    seeds[:, 3] += _solve(diagram, wanted, target, 0.03)
    return seeds


def _rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values * values)))


def fit_cells(domain: Domain, seeds: np.ndarray, target: np.ndarray, progress: Progress = silent) -> Diagram:
    """Cells of the `target` volumes, which fill the box, from seeds in spatial order. It is collective."""
    radius = ball_radius(target, domain.shape)
    own_radius = radius[domain.start : domain.stop]
    reach, damping, last_error = 1.5 * own_radius, 1.0, np.inf
    step = 0
    while True:
        diagram = Diagram(domain, seeds, reach)
        for _ in range(3):
            starved = diagram.volume < STARVED * target
            if not starved.any():
                break
            del diagram  # Its contacts are the bulk of the memory.
            seeds = revived(domain, seeds, starved, target)
            diagram = Diagram(domain, seeds, reach)
        error = diagram.volume / target - 1
        off_centre = _rms(np.sqrt((diagram.to_centroid**2).sum(axis=1)) / radius)
        moving = step < LEAST_MOVES or (off_centre > OFF_CENTRE and step < MOST_MOVES)
        fitted = _rms(error) < TYPICAL_ERROR and np.abs(error).max() < WORST_ERROR
        if step == MOST_STEPS or (fitted and not moving):
            return diagram
        grew = _rms(error) > max(last_error, 0.1 if moving else 0)
        damping, last_error = max(damping / 2, 1 / 16) if grew else min(1.0, 1.5 * damping), _rms(error)
        seeds = _step(diagram, target, diagram.to_centroid if moving else None, damping)
        reach = np.minimum(1.05 * diagram.radius, 3 * own_radius)
        del diagram
        step += 1
        progress(1 - 0.75**step)
