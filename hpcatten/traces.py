"""Receiver traces: the value that the solver hands to the measurement."""

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np


class Sliceable(Protocol):
    """An array, or something that reads parts of one on demand."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def __getitem__(self, index: Any) -> np.ndarray: ...


@dataclass(frozen=True, eq=False)
class Traces:
    """The velocity at the far end of each sample.

    Attributes
    ----------
    time : (times,) in s, evenly spaced.
    velocity : (samples, receivers, times) in m/s.
    reference : (times,) in m/s, through the uniform reference medium.
    length : the path in m.
    speed : the wave's speed in the reference medium, in m/s.
    loaded_face : (samples, times) in m/s, the mean over that face; or None if it was not recorded.
    face : that face's width in m, and in 3D its depth; empty if it was not recorded.
    """

    time: np.ndarray
    velocity: Sliceable
    reference: np.ndarray
    length: float
    speed: float
    loaded_face: np.ndarray | None = None
    face: tuple[float, ...] = ()
