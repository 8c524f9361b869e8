"""The rows of K u = −F for one plane of nodes, on a periodic grid of unit cells.

The displacement is a uniform strain E plus a periodic part u, bilinear or trilinear in each cell. With B the map
from a cell's corner displacements to its strain, K = Σ ∫ Bᵀ C B and F = Σ ∫ Bᵀ C E. Node n is the lowest corner
of cell n.
"""

from dataclasses import dataclass
from functools import cache
from itertools import product

import numpy as np

STRAINS = {2: [0, 1, 5], 3: [0, 1, 2, 3, 4, 5]}
"""The Voigt components that a dimension keeps."""

_PAIRS = ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))


@cache
def _integrals(dimension: int) -> tuple[np.ndarray, np.ndarray]:
    """∫ B_I,ai B_J,bj as (I, J, a, b, i, j), and ∫ B_I,ai as (I, a, i), by Gauss's rule of two points an axis."""
    corners = np.array(list(product((0, 1), repeat=dimension)))
    points = 0.5 + (corners - 0.5) / np.sqrt(3)
    factors = np.where(corners, points[:, None], 1 - points[:, None])
    gradient = factors.prod(axis=2, keepdims=True) / factors * (2 * corners - 1)
    b = np.zeros((len(points), len(STRAINS[dimension]), len(corners), dimension))
    for row, component in enumerate(STRAINS[dimension]):
        i, j = _PAIRS[component]
        b[:, row, :, i], b[:, row, :, j] = gradient[..., j], gradient[..., i]
    return np.einsum("pIai,pJbj->IJabij", b, b) / len(points), b.mean(axis=0)


@dataclass(frozen=True, eq=False)
class PlaneRows:
    """`blocks` (nodes, i, neighbours, j) couple each node to its `neighbours`; `forces` is (nodes, i, strains)."""

    neighbours: np.ndarray
    blocks: np.ndarray
    forces: np.ndarray


def plane_rows(plane: int, shape: tuple[int, ...], before: np.ndarray, after: np.ndarray) -> PlaneRows:
    """The rows of the nodes at x index `plane`.

    `before` and `after` are the stiffness of the cells on its two sides, (ny[, nz], strains, strains).
    """
    dimension, across = len(shape), shape[1:]
    products, means = _integrals(dimension)
    corners = list(product((0, 1), repeat=dimension))
    blocks = np.zeros((*(3,) * dimension, *across, dimension, dimension))
    forces = np.zeros((*across, dimension, before.shape[-1]))
    for a, corner in enumerate(corners):
        # The cell that has each node as its corner a.
        stiffness = np.roll(before if corner[0] else after, corner[1:], tuple(range(dimension - 1)))
        forces += means[:, a].T @ stiffness
        coupling = np.tensordot(stiffness, products[:, :, a], 2)
        for b, other in enumerate(corners):
            blocks[tuple(np.subtract(other, corner) + 1)] += coupling[..., b, :, :]
    count = int(np.prod(across))
    own = np.vstack([np.full(count, plane), np.indices(across).reshape(dimension - 1, count)])
    offsets = np.array(list(product((-1, 0, 1), repeat=dimension))).T
    neighbours = np.ravel_multi_index(tuple(own[:, :, None] + offsets[:, None]), shape, mode="wrap")
    by_node = blocks.reshape(-1, count, dimension, dimension).transpose(1, 2, 0, 3)
    return PlaneRows(neighbours, by_node, forces.reshape(count, dimension, -1))
