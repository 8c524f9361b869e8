"""W(r), the probability that a segment of length r lies in one grain, and its Fourier transform."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cache, cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
from scipy.interpolate import PPoly, make_interp_spline
from scipy.special import j0

from ..errors import InputError

BLOCK_VALUES = 100_000
"""Of the parts of a mixture that are worked out at once."""
SPECTRUM_STEP = 0.4
"""The spacing, in q times the reach, of the table that a transform is interpolated from."""


@cache
def _legendre_rule(order: int) -> tuple[np.ndarray, np.ndarray]:
    nodes, weights = np.polynomial.legendre.leggauss(order)
    return (nodes + 1) / 2, weights / 2


def gauss_panels(start: np.ndarray, width: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Legendre nodes and weights, (panels, order)."""
    nodes, weights = _legendre_rule(order)
    return start[:, None] + width[:, None] * nodes, width[:, None] * weights


def radial_rule(knots: np.ndarray, wavenumber: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights that integrate to rounding a function smooth between `knots` times exp(i wavenumber r)."""
    gaps = np.diff(knots)
    pieces = np.maximum(np.ceil(gaps * wavenumber / 20), 1).astype(int)
    width = np.repeat(gaps / pieces, pieces)
    start = np.repeat(knots[:-1], pieces) + width * (
        np.arange(len(width)) - np.repeat(pieces.cumsum() - pieces, pieces)
    )
    nodes, weights = gauss_panels(start, width, 8 + round(0.55 * wavenumber * width.max()))
    return nodes.ravel(), weights.ravel()


def check_length(length: float | np.ndarray, name: str) -> None:
    """Refuse a length that is not finite and positive."""
    if not np.all(np.isfinite(length) & (np.asarray(length) > 0)):
        raise InputError(f"{name} must be positive and finite")


class Correlation(ABC):
    """An isotropic W(r), with r in m. Call it for W or a derivative. It never changes once made."""

    @abstractmethod
    def __call__(self, r: np.ndarray | float, derivative: int = 0) -> np.ndarray:
        """W, or one of its derivatives.

        Parameters
        ----------
        r : ndarray or float
            Distances in m, none negative.
        derivative : {0, 1, 2}

        Returns
        -------
        ndarray
            W, W′ in 1/m or W″ in 1/m², in the shape of `r`.
        """

    @property
    @abstractmethod
    def knots(self) -> np.ndarray:
        """Rising distances from 0, between which W is smooth and past which it is nil."""

    @abstractmethod
    def spectrum(self, q: np.ndarray, dimension: int) -> np.ndarray:
        """The Fourier transform Ŵ(q): 2π ∫ W J0(qr) r dr in 2D, and 4π ∫ W sin(qr)/(qr) r² dr in 3D.

        Parameters
        ----------
        q : ndarray
            Wavenumbers in rad/m.
        dimension : {2, 3}

        Returns
        -------
        ndarray
            In m² or m³, in the shape of `q`.
        """

    @property
    @abstractmethod
    def parts(self) -> tuple["Part", ...]:
        """W as a sum of scaled shapes."""

    @property
    def reach(self) -> float:
        """The distance past which W is nil."""
        return float(self.knots[-1])

    @property
    def mean_chord(self) -> float:
        """−1 / W′(0), in m. It is infinite for a W that starts flat."""
        slope = float(self(0.0, 1))
        return -1 / slope if slope < 0 else np.inf

    def integral(self, dimension: int) -> float:
        """The correlation length ∫ W dr, area 2π ∫ W r dr, or volume 4π ∫ W r² dr.

        Parameters
        ----------
        dimension : {1, 2, 3}

        Returns
        -------
        float
            In m, m² or m³.
        """
        r, weights = radial_rule(self.knots, 0.0)
        return float((1, 2 * np.pi, 4 * np.pi)[dimension - 1] * weights @ (self(r) * r ** (dimension - 1)))

    def scaled(self, factor: float) -> "Correlation":
        """The W of the same grains at another size.

        Parameters
        ----------
        factor : float
            The new size over the old.

        Returns
        -------
        Correlation
            W(r / factor).
        """
        check_length(factor, "a grain size")
        return Mixture([part._replace(scale=part.scale * factor) for part in self.parts])


class Shape(Correlation):
    """A W that is not a sum of others. Its transform is worked out as far in q as it is asked for, and kept."""

    def __init__(self) -> None:
        self._tables: dict[int, PPoly] = {}

    @property
    def parts(self) -> tuple["Part", ...]:
        return (Part(1.0, 1.0, self),)

    def cutoff(self, dimension: int) -> float:
        """The q past which the transform's ripples are dropped, which leaves Porod's law and its first correction."""
        return 1500 / self.reach

    def spectrum_breaks(self, highest: float, dimension: int) -> np.ndarray:
        """Rising values of q, up to about `highest`, between which the transform is smooth."""
        cutoff = self.cutoff(dimension)
        doublings = max(int(np.ceil(np.log2(highest / cutoff))), 0)
        return np.append(np.arange(0, min(highest, cutoff), 5 / self.reach), cutoff * 2.0 ** np.arange(doublings + 1))

    def spectrum(self, q: np.ndarray, dimension: int) -> np.ndarray:
        q = np.asarray(q, dtype=float)
        far = q > self.cutoff(dimension)
        if not far.any():
            return self._transform(q, dimension)
        values = np.empty_like(q)
        values[~far] = self._transform(q[~far], dimension)
        near_zero = self.knots[1] / 1000
        third = (self(near_zero, 2) - self(0.0, 2)) / near_zero
        leading, following = (2, 3) if dimension == 2 else (8, 16)
        values[far] = np.pi * (following * third / q[far] ** 2 - leading * self(0.0, 1)) / q[far] ** (dimension + 1)
        return values

    def _transform(self, q: np.ndarray, dimension: int) -> np.ndarray:
        x = q * self.reach
        table = self._tables.get(dimension)
        highest = float(x.max(initial=0.0))
        if table is None or table.x[-1] < highest + 4:
            # The spline is least accurate near its free end, so the table runs on past what is needed.
            grid = np.arange(0, min(1.5 * highest, self.cutoff(dimension) * self.reach) + 6, SPECTRUM_STEP)
            values = np.concatenate([self._integrate(block / self.reach, dimension) for block in _blocks(grid)])
            even = make_interp_spline(np.append(-grid[12:0:-1], grid), np.append(values[12:0:-1], values), k=5)
            table = self._tables[dimension] = PPoly.from_spline(even)
        return table(x)

    def _integrate(self, q: np.ndarray, dimension: int) -> np.ndarray:
        r, weights = radial_rule(self.knots, q[-1])
        if dimension == 2:
            return j0(np.outer(q, r)) @ (2 * np.pi * weights * self(r) * r)
        return np.sinc(np.outer(q / np.pi, r)) @ (4 * np.pi * weights * self(r) * r**2)


def _blocks(grid: np.ndarray) -> list[np.ndarray]:
    return np.array_split(grid, len(grid) // 128 + 1)


class Part(NamedTuple):
    """The term fraction × shape(r / scale) of a W."""

    fraction: float
    scale: float
    shape: Shape


class Mixture(Correlation):
    """A sum of scaled shapes. `mixture` and `Correlation.scaled` make one."""

    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = tuple(parts)

    @property
    def parts(self) -> tuple[Part, ...]:
        return self._parts

    def __call__(self, r: np.ndarray | float, derivative: int = 0) -> np.ndarray:
        total = np.zeros(np.shape(r))
        for shape, parts in groupby(self.parts, lambda part: part.shape):
            table = np.array([part[:2] for part in parts])
            for block in np.array_split(table, min(len(table) * total.size // BLOCK_VALUES + 1, len(table))):
                shares, scales = block.T
                total += shape(np.divide.outer(r, scales), derivative) @ (shares / scales**derivative)
        return total

    @cached_property
    def knots(self) -> np.ndarray:
        return np.unique(np.concatenate([scale * shape.knots for _, scale, shape in self.parts]))

    def integral(self, dimension: int) -> float:
        of_shape = {shape: shape.integral(dimension) for shape in {part.shape for part in self.parts}}
        return float(sum(share * scale**dimension * of_shape[shape] for share, scale, shape in self.parts))

    def spectrum(self, q: np.ndarray, dimension: int) -> np.ndarray:
        q = np.asarray(q, dtype=float)
        terms = (share * scale**dimension * shape.spectrum(q * scale, dimension) for share, scale, shape in self.parts)
        return np.asarray(sum(terms))


def volume_shares(fractions: Sequence[float] | np.ndarray, count: int) -> np.ndarray:
    """`count` volume fractions, scaled to sum to 1."""
    shares = np.asarray(fractions, dtype=float)
    if shares.shape != (count,) or not (np.isfinite(shares).all() and (shares >= 0).all() and shares.sum() > 0):
        raise InputError(f"give {count} volume fractions, none negative and not all zero")
    return shares / shares.sum()


def mixture(correlations: Sequence[Correlation], fractions: Sequence[float] | np.ndarray) -> Correlation:
    """The additive rule, W = Σ F_k W_k.

    Parameters
    ----------
    correlations : sequence of Correlation
        The W_k of each family.
    fractions : array_like
        Their shares F_k of the volume, which are scaled to sum to 1.

    Returns
    -------
    Correlation
    """
    return Mixture(
        [
            part._replace(fraction=part.fraction * share)
            for correlation, share in zip(correlations, volume_shares(fractions, len(correlations)), strict=True)
            for part in correlation.parts
            if share > 0
        ]
    )
