"""The stress that each cell of a raster radiates, given what lies around it.

A grain's polarisation ξ allows for an ellipsoid of its own kind, and gives the source τ = ξ ε. Lamellae, colonies and
related neighbours depart from that, and add τ′ = −ξ (Γ − P) ∗ τ, where Γ(q) is the medium's static Green operator. To
third order in ξ, the sources' covariance is that of τ with τ + 2τ′. Unrelated neighbours add nothing to it.

A section sees only the q in its own plane, and P is then the mean of Γ over those.
"""

import numpy as np
from scipy import fft

from ...polycrystal import column_blocks
from .harmonics import around
from .medium import Medium, green_along

SECTION_GAIN = 2.0
"""A section shows an interface's trace but not its tilt, and so about half of τ′. It is fitted to twinned nickel."""
DIRECTIONS = {2: 512, 3: 128}
"""Γ is tabulated at so many polar angles, and twice as many azimuths."""
CELLS_AT_ONCE = 1 << 16


def _applied(table: np.ndarray, rows: np.ndarray, field: np.ndarray) -> None:
    """Multiply each vector of a field (components, ...) by its row of a table of matrices, in place."""
    for start, stop in column_blocks(rows.shape, cells=CELLS_AT_ONCE):
        field[:, start:stop] = np.einsum("...ij,j...->i...", table[rows[start:stop]], field[:, start:stop])


def _departures(medium: Medium, shape: tuple[int, ...], stretch: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A table of Γ − P, and the row of it for each wavenumber of a real FFT. The last row, for q = 0, is nil."""
    count, dimension = DIRECTIONS[len(shape)], len(shape)
    polar = (np.arange(count) + 0.5) * np.pi / count
    normals = around(0, dimension, polar, 2 * count).reshape(-1, dimension) / stretch
    green = green_along(medium.stiffness, np.pad(normals, [(0, 0), (0, medium.incidence.dimension - dimension)]))
    green -= np.average(green, 0, np.repeat(np.sin(polar) ** (dimension - 2), len(green) // count))
    axes = [*map(fft.fftfreq, shape[:-1]), fft.rfftfreq(shape[-1])]
    x, y, *z = np.ix_(*((q * factor).astype(np.float32) for q, factor in zip(axes, stretch, strict=True)))
    across, turns = y + 1j * (z[0] if z else 0), len(green) // count
    rows = np.minimum(np.arctan2(np.abs(across), x) * (count / np.pi), count - 1).astype(np.int32) * turns
    rows += np.rint(np.angle(across) * (turns / 2 / np.pi)).astype(np.int32) % turns
    rows.flat[0] = len(green)
    return np.pad(green * medium.modulus, [(0, 1), (0, 0), (0, 0)]).astype(np.float32), rows


def local_sources(
    medium: Medium, polarisations: np.ndarray, grain_id: np.ndarray, strain: np.ndarray, stretch: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """τ and τ + 2τ′, each float32 (components, ...), for the grains' float32 ξ. All are over the wave's modulus.

    `stretch` is the raster's. For Born's theory ξ is δC, and there is no τ′.
    """
    sources, axes = (polarisations @ strain.astype(np.float32)).T[:, grain_id], range(1, grain_id.ndim + 1)
    if medium.incidence.model == "born":
        return sources, sources
    spectrum = fft.rfftn(sources, axes=axes)
    _applied(*_departures(medium, grain_id.shape, stretch), spectrum)
    partners = fft.irfftn(spectrum, grain_id.shape, axes=axes, overwrite_x=True)
    _applied(polarisations, grain_id, partners)
    partners *= -2 * (SECTION_GAIN if grain_id.ndim < medium.incidence.dimension else 1)
    partners += sources
    return sources, partners
