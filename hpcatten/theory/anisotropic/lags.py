"""The covariance of a field on a raster: how far it reaches, and each tile's part of it.

A field is float32 (components, ...), with a mean of 0.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import reduce
from itertools import product

import numpy as np
from scipy import fft

Box = tuple[slice, ...]

SURVEY_CELLS, TILE_CELLS = 1 << 22, 1 << 21
FEWEST_TILES, TILES = 4, 16
MOST_RATIO = 30.0
"""Between the lengths over which a field decays along two axes."""
CORE = 0.02
"""The correlation down to which it always counts, however noisy."""
SIGNIFICANCE, TAPER = 3.0, 1.5
"""The window on the lags is 1 as far as the covariance stands so many deviations out of its noise, and 0 from so many
times as far."""


def _correlate(spectrum: np.ndarray, size: list[int], lags: np.ndarray) -> np.ndarray:
    """The inverse of a real FFT of that `size`, from −lags to lags along each axis."""
    for axis, (length, lag) in enumerate(zip(size, lags, strict=True)):
        whole = fft.irfft(spectrum, length, axis) if axis == len(size) - 1 else fft.ifft(spectrum, axis=axis)
        spectrum = whole.take(np.arange(-lag, lag + 1), axis)
    return spectrum


def _offsets(lags: np.ndarray) -> tuple[np.ndarray, ...]:
    return np.ix_(*(np.arange(-lag, lag + 1) for lag in lags))


def _pairs(shape: tuple[int, ...], lags: np.ndarray) -> np.ndarray:
    """The pairs of cells at each lag. The few at the longest lags are not blown up to stand for all."""
    return reduce(np.multiply, (np.maximum(n - np.abs(at), n / 4) for n, at in zip(shape, _offsets(lags), strict=True)))


def _distances(lags: np.ndarray, stretch: np.ndarray) -> np.ndarray:
    return np.sqrt(reduce(np.add, ((at / factor) ** 2 for at, factor in zip(_offsets(lags), stretch, strict=True))))


@dataclass(frozen=True, eq=False)
class Window:
    """The lags r that count: |r / stretch| ≤ `reach`, in cells. It is `cramped` if the raster's size set the reach."""

    stretch: np.ndarray
    reach: float
    cramped: bool

    def lags(self, shape: tuple[int, ...]) -> np.ndarray:
        """The longest along each axis of a raster."""
        return np.minimum(np.ceil(self.reach * self.stretch).astype(int), np.subtract(shape, 1))

    def __call__(self, share: np.ndarray) -> np.ndarray:
        """Its height at that `share` of the reach."""
        return np.sin(np.pi / 2 * np.clip((1 - share) / (1 - 1 / TAPER), 0, 1)) ** 2


def survey(field: np.ndarray) -> Window:
    """The window for a field, from the correlation of all its components together in the middle of the raster."""
    shape = field.shape[1:]
    sides = np.array(shape)
    while sides.prod() > SURVEY_CELLS:
        sides[sides.argmax()] = sides.max() * 0.9
    lags, dimension = sides // 2, len(shape)
    size = [fft.next_fast_len(int(length), real=True) for length in sides + lags]
    values = field[
        :, *(slice((whole - side) // 2, (whole + side) // 2) for whole, side in zip(shape, sides, strict=True))
    ]
    power = reduce(np.add, (np.abs(fft.rfftn(component, size)) ** 2 for component in values))
    correlation = _correlate(power, size, lags) / _pairs(tuple(sides), lags)
    correlation /= correlation[*lags]

    lengths = np.ones(dimension)
    for axis in range(dimension):
        line = np.minimum.accumulate(np.append(correlation[*lags[:axis], lags[axis] :, *lags[axis + 1 :]], 0))
        lengths[axis] = np.interp(-1 / np.e, -line, np.arange(len(line)))
    lengths = np.maximum(lengths, lengths.max() / MOST_RATIO)
    stretch = lengths / lengths.prod() ** (1 / dimension)

    shell, most = np.rint(_distances(lags, stretch)).astype(int).ravel(), sides.prod() ** (1 / dimension) / 2
    counts = np.maximum(np.bincount(shell), 1)
    radial = np.bincount(shell, correlation.ravel()) / counts
    # Bartlett's variance of one lag is 2 ∫ R² / V. A shell's mean has about 2 (∫ R)² / (V × its area × R's width).
    core = int(np.argmax(np.append(radial, 0) < CORE))
    volume, squared = counts[:core] @ radial[:core], counts[:core] @ radial[:core] ** 2
    noise = np.sqrt(
        2 * np.minimum(squared, volume**2 / counts / (volume**2 / squared) ** (1 / dimension)) / sides.prod()
    )
    radial += volume / sides.prod()
    for flat in range(max(core, 2), int(most / TAPER) + 1):
        if (np.abs(radial) < SIGNIFICANCE * noise)[flat : 2 * flat].all():
            return Window(stretch, TAPER * flat, False)
    return Window(stretch, max(most, 2.0), True)


def _tiles(shape: tuple[int, ...], window: Window) -> list[Box]:
    cuts = np.ones(len(shape), int)
    while (sides := shape / cuts).max() >= 2:
        widths = sides / window.stretch * (sides >= 2)
        enough = cuts.prod() >= (TILES if widths.max() > window.reach else FEWEST_TILES)
        if enough and sides.prod() <= TILE_CELLS:
            break
        cuts[widths.argmax()] += 1
    edges = (np.arange(count + 1) * side // count for side, count in zip(shape, cuts, strict=True))
    return list(product(*(map(slice, ends[:-1], ends[1:]) for ends in edges)))


def tile_covariances(
    field: np.ndarray, partner: np.ndarray, window: Window, border: bool
) -> Iterator[tuple[float, np.ndarray]]:
    """Each tile's share of the cells, and its part (pairs, lags...) of two fields' covariance, with lag 0 midway.

    A part holds the pairs whose first cell lies in the tile. Taking the raster's own mean from the field lowers every
    covariance by their integral over the raster's volume, which is put back. Where the `border` cuts grains, only the
    pairs that fit in the raster count; where they end whole at it, that would lengthen them.
    """
    shape = field.shape[1:]
    lags, cells = window.lags(shape), math.prod(shape)
    pairs, heights = _pairs(shape, lags) if border else cells, window(_distances(lags, window.stretch) / window.reach)
    for tile in _tiles(shape, window):
        halo = tuple(slice(max(at.start - lag, 0), at.stop + lag) for at, lag in zip(tile, lags, strict=True))
        inside = tuple(slice(at.start - wide.start, at.stop - wide.start) for at, wide in zip(tile, halo, strict=True))
        size = [
            fft.next_fast_len(int(at.stop - at.start + 2 * lag), real=True) for at, lag in zip(tile, lags, strict=True)
        ]
        near = partner[:, *halo]
        own = np.zeros_like(near)
        own[:, *inside] = field[:, *tile]
        first, second = (fft.rfftn(values, size) for values in (own, near))
        np.conj(first, out=first)
        crossed = (
            first[i] * second[j] + first[j] * second[i] for i, j in zip(*np.triu_indices(len(near)), strict=True)
        )
        part = np.array([_correlate(spectrum, size, lags) for spectrum in crossed]) / (2 * pairs)
        lost = np.tensordot(part, heights, heights.ndim) / max(cells - heights.sum(), cells / 2)
        yield math.prod(at.stop - at.start for at in tile) / cells, part + lost.reshape(-1, *[1] * len(shape))
