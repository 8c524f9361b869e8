"""Grains as the regions within which neighbouring points differ by less than a threshold of misorientation."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...errors import InputError
from ...material import matrix_to_euler
from ...material.symmetry import euler_to_quaternion, mean_orientations, misorientation, quaternion_to_matrix
from ...material.twins import is_sigma3
from ...memory import require_bytes
from .lattice import Lattice
from .resampling import fill_holes

_BYTES_A_POINT, _BYTES_A_SITE = 350, 100


@dataclass(frozen=True, eq=False)
class Segments:
    """`grain_id` for every site of the lattice, each grain's mean `euler`, and the count of points `kept` in them.

    `point` is each site's own point, or the nearest sound one; `phase` is each grain's.
    """

    grain_id: np.ndarray
    euler: np.ndarray
    kept: int
    point: np.ndarray
    phase: np.ndarray


def _pairs(point: np.ndarray, offsets: Sequence[tuple[int, ...]], differing: bool = False) -> np.ndarray:
    """(2, pairs): the points on sites that lie one of the `offsets` apart, or only the `differing` ones."""
    found = []
    for offset in offsets:
        here = point[tuple(slice(max(-step, 0), -step if step > 0 else None) for step in offset)]
        there = point[tuple(slice(max(step, 0), step if step < 0 else None) for step in offset)]
        both = (here >= 0) & (there >= 0) & (not differing or here != there)
        found.append(np.stack([here[both], there[both]]))
    return np.hstack(found)


def _regions(count: int, links: np.ndarray) -> np.ndarray:
    graph = coo_array((np.ones(links.shape[1], bool), tuple(links)), shape=(count, count))
    return connected_components(graph, directed=False)[1]


def segment(
    lattice: Lattice, euler: np.ndarray, phase: np.ndarray, symmetries: Sequence[str], threshold: float, min_points: int
) -> Segments:
    """Cut a map into grains, and give every site to one.

    `euler` is (points, 3). `phase` (points) indexes `symmetries`, and is negative where a point is unindexed.
    Regions of fewer than `min_points` count as misindexed. Each hole takes its nearest sound point, and regions that
    then touch within `threshold` (radians) are joined, so that a scratch does not cut a grain in two. A grain's
    orientation is the mean over its measured points. Grains are numbered as they first appear on the lattice.
    """
    needed = _BYTES_A_POINT * len(phase) + _BYTES_A_SITE * lattice.point.size
    require_bytes(needed, f"cutting {len(phase):,} points into grains", "crop the map")
    quaternion = euler_to_quaternion(np.where(phase[:, None] >= 0, euler, 0))
    present = {index: symmetries[index] for index in np.unique(phase[phase >= 0])}

    def alike(pairs: np.ndarray) -> np.ndarray:
        close = np.zeros(pairs.shape[1], bool)
        for index, symmetry in present.items():
            same = (phase[pairs] == index).all(axis=0)
            close[same] = misorientation(quaternion[pairs[0, same]], quaternion[pairs[1, same]], symmetry) < threshold
        return pairs[:, close]

    region = _regions(len(phase), alike(_pairs(lattice.point, lattice.offsets())))
    sound = (phase >= 0) & (np.bincount(region)[region] >= min_points)
    if not sound.any():
        raise InputError(f"no grain has {min_points} indexed points; lower min_points, or raise misorientation_deg")

    nearest = fill_holes(np.where((lattice.point >= 0) & sound[lattice.point], lattice.point, -1), lattice.sides)
    touching = _pairs(nearest, Lattice(nearest, lattice.sides).offsets())
    touching = touching[:, region[touching[0]] != region[touching[1]]]
    joined = _regions(int(region.max()) + 1, region[alike(touching)])[region]

    names, first = np.unique(joined[nearest], return_index=True)
    number = np.zeros(int(joined.max()) + 1, np.int32)
    number[names[np.argsort(first)]] = np.arange(len(names))
    grain = number[joined]

    mean = np.empty((len(names), 4))
    for index, symmetry in present.items():
        members = sound & (phase == index)
        of_phase = mean_orientations(quaternion[members], grain[members], len(names), symmetry)
        mean = np.where(np.isnan(of_phase), mean, of_phase)
    euler = matrix_to_euler(quaternion_to_matrix(mean))
    return Segments(grain[nearest], euler, int(sound.sum()), nearest, phase[nearest.ravel()[np.sort(first)]])


def twinned_parents(grain_id: np.ndarray, euler: np.ndarray, cubic: np.ndarray) -> tuple[float, np.ndarray]:
    """The share of the boundary that is Σ3, and each grain's parent: the grains that such boundaries join.

    `cubic` holds a number for each grain that those of one cubic phase share, and is negative for any other.
    """
    pairs = _pairs(grain_id, Lattice(grain_id, (1.0,) * grain_id.ndim).offsets(), differing=True)
    pairs, faces = np.unique(np.sort(pairs, axis=0), axis=1, return_counts=True)
    first, second = euler_to_quaternion(euler)[pairs]
    twins = is_sigma3(first, second) & (cubic[pairs[0]] == cubic[pairs[1]]) & (cubic[pairs[0]] >= 0)
    return float(faces[twins].sum() / max(faces.sum(), 1)), _regions(len(euler), pairs[:, twins])
