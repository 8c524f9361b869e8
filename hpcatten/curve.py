"""An attenuation curve: the value that theory and measurement hand to the inversion."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np


@dataclass(frozen=True, eq=False)
class Curve:
    """Amplitude attenuation against frequency.

    Attributes
    ----------
    frequency : (n,) in Hz.
    alpha : (n,) in Np/m.
    stderr : (n,) standard error of `alpha`, where known.
    covariance : (n, n) covariance of `alpha` (of the mean, not of one sample), where known.
    samples : the number of independent samples or shots behind `covariance`, where known.
    columns : further (n,) columns of the CSV by header, each in the unit that its header names.
    """

    frequency: np.ndarray
    alpha: np.ndarray
    stderr: np.ndarray | None = None
    covariance: np.ndarray | None = None
    samples: int | None = None
    columns: Mapping[str, np.ndarray] = field(default_factory=dict)
