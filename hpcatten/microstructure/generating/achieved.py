"""The sizes that grains have on the raster, beside those that their families asked for."""

from typing import Any

from ...errors import warn
from ...units import UM
from ..sizes import Tally, tally_statistics
from .families import DIAMETER_TOLERANCE, FRACTION_TOLERANCE
from .recipe import Recipe

SPREAD_TOLERANCE = 0.03
"""A spread is reported as missed when it is off by this and by a tenth of itself."""


def family_statistics(recipe: Recipe, tallies: list[Tally]) -> list[dict[str, Any]]:
    """The `tally_statistics` of each family, with what was asked of it."""
    volumes = [sum(cells * grains for cells, grains in tally.items()) for tally in tallies]
    return [
        {
            "asked_diameter_um": round(family.diameter * recipe.cell / UM, 9),
            "asked_fraction": family.fraction,
            "asked_spread": family.spread,
            "fraction": volume / sum(volumes),
            **tally_statistics(tally, len(recipe.shape), recipe.cell),
        }
        for family, tally, volume in zip(recipe.families, tallies, volumes, strict=True)
    ]


def _advice(grains: int, cells_across: float) -> str:
    if cells_across < 4:
        return f"its grains are only {cells_across:.2g} cells across; lower cell_um"
    if grains < 1000:
        return f"it has only {grains} grain{'s' * (grains > 1)}; raise size_mm"
    return "try another seed, a lower cell_um, or sizes that differ less"


def warn_of_misses(recipe: Recipe, tallies: list[Tally]) -> None:
    """Warn of each family whose tally is outside its tolerances."""
    for family in family_statistics(recipe, tallies):
        asked, spread, misses = family["asked_diameter_um"], family["asked_spread"], []
        if abs(family["mean_diameter_um"] / asked - 1) > DIAMETER_TOLERANCE:
            misses.append(f"a mean diameter of {family['mean_diameter_um']:.4g} µm")
        if abs(family["fraction"] - family["asked_fraction"]) > FRACTION_TOLERANCE:
            misses.append(f"{family['fraction']:.1%} of the volume, not {family['asked_fraction']:.1%}")
        if abs(family["spread"] - spread) > max(SPREAD_TOLERANCE, spread / 10):
            misses.append(f"a spread of {family['spread']:.2f}, not {spread:.2f}")
        if misses:
            advice = _advice(family["grains"], asked * UM / recipe.cell)
            warn(f"the {asked:g} µm family came out with {' and '.join(misses)}: {advice}")
