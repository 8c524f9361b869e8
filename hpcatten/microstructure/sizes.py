"""The sizes of grains on a raster."""

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..astm import astm_number
from ..polycrystal import Grains, equivalent_diameter, own_blocks, own_grains
from ..team import Team, on_each
from ..units import UM
from .delivery import deliver

Tally = Counter[int]
"""How many grains have each number of cells."""


def tally_of(counts: np.ndarray) -> Tally:
    """That of grains of `counts` cells."""
    cells, grains = np.unique(counts, return_counts=True)
    return Counter(dict(zip(cells.tolist(), grains.tolist(), strict=True)))


def family_tallies(counts: np.ndarray, numbers: Sequence[int], first: int = 0) -> list[Tally]:
    """One for each family of so many `numbers` of grains, from the `counts` of the grains from number `first` on."""
    return [tally_of(own) for own in np.split(counts, np.maximum(np.cumsum(numbers)[:-1] - first, 0))]


def count_families(grains: Grains, numbers: Sequence[int], team: Team) -> list[Tally]:
    """Collective. The `family_tallies` of a raster. A rank reads a share of cells, and adds up a share of grains."""
    count = len(grains.euler)
    share = -(-count // team.size)

    def parcels() -> Iterator[tuple[int, np.ndarray]]:
        for _, grain_id in own_blocks(grains, team):
            used, local = own_grains(grain_id, count)
            found, owner = np.stack([used, np.bincount(local.ravel())]), used // share
            yield from ((rank, found[:, owner == rank]) for rank in np.unique(owner).tolist())

    first = min(share * team.rank, count)
    counts = np.zeros(min(share, count - first), np.int64)
    for used, cells in deliver(team, on_each(team, lambda: list(parcels()))):
        counts[used - first] += cells
    return [team.allreduce(tally) for tally in family_tallies(counts, numbers, first)]


def tally_statistics(tally: Tally, dimension: int, cell: float) -> dict[str, Any]:
    """The diameters of the grains, and their ASTM number, in JSON's types. Empty grains are left out."""
    cells, grains = np.array(sorted(entry for entry in tally.items() if entry[0] > 0)).T
    diameters, volume = equivalent_diameter(cells, dimension) * cell / UM, cells * grains
    mean = np.average(diameters, weights=grains)
    return {
        "grains": int(grains.sum()),
        "mean_diameter_um": float(mean),
        "spread": float(np.sqrt(np.average((diameters - mean) ** 2, weights=grains)) / mean),
        "volume_weighted_diameter_um": float(np.average(diameters, weights=volume)),
        "smallest_um": float(diameters.min()),
        "largest_um": float(diameters.max()),
        "astm_g": float(astm_number(diameters * UM, volume / volume.sum(), dimension)),
    }


def size_statistics(counts: np.ndarray, dimension: int, cell: float) -> dict[str, Any]:
    """The `tally_statistics` of grains of `counts` cells."""
    return tally_statistics(tally_of(counts), dimension, cell)
