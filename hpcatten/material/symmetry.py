"""Crystal symmetry: misorientations and mean orientations.

An orientation is a unit quaternion (w, x, y, z) that turns the sample's axes onto the crystal's, so q and q·s are one
orientation for every rotation s of the crystal's point group. NumPy alone is used, as in the rest of the package.
"""

from functools import cache
from itertools import product

import numpy as np

_CHUNK = 1 << 16
_CONJUGATE = np.array([1.0, -1, -1, -1])


def euler_to_quaternion(euler: np.ndarray) -> np.ndarray:
    """Quaternions (..., 4) from Bunge angles (..., 3)."""
    first, tilt, last = np.moveaxis(euler, -1, 0) / 2
    cosine, sine, total, difference = np.cos(tilt), np.sin(tilt), first + last, first - last
    parts = [cosine * np.cos(total), sine * np.cos(difference), sine * np.sin(difference), cosine * np.sin(total)]
    return np.stack(parts, axis=-1)


def quaternion_to_matrix(quaternion: np.ndarray) -> np.ndarray:
    """Matrices (..., 3, 3), whose columns are the crystal's axes, from unit quaternions (..., 4)."""
    w, x, y, z = np.moveaxis(quaternion, -1, 0)
    rows = [
        [1 - 2 * (y * y + z * z), 2 * (x * y - w * z), 2 * (x * z + w * y)],
        [2 * (x * y + w * z), 1 - 2 * (x * x + z * z), 2 * (y * z - w * x)],
        [2 * (x * z - w * y), 2 * (y * z + w * x), 1 - 2 * (x * x + y * y)],
    ]
    return np.moveaxis(np.array(rows), (0, 1), (-2, -1))


def multiply(p: np.ndarray, q: np.ndarray) -> np.ndarray:
    """Hamilton's product p·q of quaternions (..., 4)."""
    scalar = p[..., :1] * q[..., :1] - np.sum(p[..., 1:] * q[..., 1:], axis=-1, keepdims=True)
    vector = p[..., :1] * q[..., 1:] + q[..., :1] * p[..., 1:] + np.cross(p[..., 1:], q[..., 1:])
    return np.concatenate([scalar, vector], axis=-1)


@cache
def rotations(symmetry: str) -> np.ndarray:
    """The quaternions of the 24 "cubic" or the 12 "hexagonal" rotations; for any other name, the identity alone."""
    if symmetry == "cubic":
        signs = np.array([q for q in product((1.0, 0.0, -1.0), repeat=4) if q > (0, 0, 0, 0)])
        signs = signs[np.count_nonzero(signs, axis=1) != 3]
        return signs / np.linalg.norm(signs, axis=1, keepdims=True)
    if symmetry == "hexagonal":
        cosine, sine, zero = np.cos(np.arange(6) * np.pi / 6), np.sin(np.arange(6) * np.pi / 6), np.zeros(6)
        return np.hstack([[cosine, zero, zero, sine], [zero, cosine, sine, zero]]).T
    return np.array([[1.0, 0, 0, 0]])


def _closeness(p: np.ndarray, q: np.ndarray, symmetry: str) -> np.ndarray:
    """The dot product of p with q·s, for every rotation s: (n, rotations)."""
    return multiply(q * _CONJUGATE, p) @ rotations(symmetry).T


def misorientation(p: np.ndarray, q: np.ndarray, symmetry: str) -> np.ndarray:
    """The smallest angle in radians that turns one crystal onto the other, for quaternions (n, 4)."""
    cosine = np.empty(len(p))
    for start in range(0, len(p), _CHUNK):
        part = slice(start, start + _CHUNK)
        cosine[part] = np.abs(_closeness(p[part], q[part], symmetry)).max(axis=1)
    return 2 * np.arccos(np.minimum(cosine, 1))


def mean_orientations(quaternion: np.ndarray, group: np.ndarray, groups: int, symmetry: str) -> np.ndarray:
    """The (groups, 4) mean of the quaternions (n, 4) in each `group` (n); NaN for an empty group.

    Each member is first taken to its equivalent that lies nearest the group's mean, which starts as one member.
    """
    mean = np.full((groups, 4), np.nan)
    present, first = np.unique(group, return_index=True)
    mean[present] = quaternion[first]
    for _ in range(2):
        total = np.zeros((groups, 4))
        for start in range(0, len(group), _CHUNK):
            member, of = quaternion[start : start + _CHUNK], group[start : start + _CHUNK]
            closeness = _closeness(mean[of], member, symmetry)
            best = np.abs(closeness).argmax(axis=1)
            sign = np.copysign(1, np.take_along_axis(closeness, best[:, None], axis=1))
            np.add.at(total, of, sign * multiply(member, rotations(symmetry)[best]))
        mean[present] = total[present] / np.linalg.norm(total[present], axis=1, keepdims=True)
    return mean
