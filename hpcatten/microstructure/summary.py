"""The summary of a case's grains, as data and as text."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from ..material.fabric import Fabric
from ..polycrystal import Grains, PagedEuler, cell_counts, equivalent_diameter, labels_of
from ..team import SOLO, Team, on_first
from ..units import MM, UM
from .achieved_fabric import describe_fabric, fabric_lines, mean_chords
from .fabric import fabric_of
from .generating.achieved import family_statistics
from .generating.laguerre import LaguerreGrains
from .generating.orienting import OrientedGrains
from .sizes import Tally, count_families, family_tallies, tally_statistics
from .source import recipe_of

if TYPE_CHECKING:
    from ..case import Case


def _counts(grains: Grains, team: Team) -> np.ndarray:
    if isinstance(grains, LaguerreGrains | OrientedGrains) and len(grains.counts):
        return grains.counts
    return cell_counts(grains, team)


def grain_diameters(grains: Grains, team: Team = SOLO) -> np.ndarray:
    """Each grain's equivalent diameter on the raster: √(4A/π) in 2D and ∛(6V/π) in 3D. It is collective.

    Parameters
    ----------
    grains : Grains
        Any raster, in 2D or 3D.
    team : Team, optional
        The ranks that call together; by default this process alone.

    Returns
    -------
    ndarray, shape (grains,)
        In m; 0 for a grain that holds no cell. A grain that the border cuts counts as what is left of it.
        Generated twins count with their parent, which has one entry.
    """
    return equivalent_diameter(labels_of(grains).by_parent(_counts(grains, team)), len(grains.shape)) * grains.cell


def describe_grains(case: "Case", grains: Grains, team: Team = SOLO, fabric: Fabric | None = None) -> dict[str, Any]:
    """The sizes of a case's grains. It is collective, and holds a block of cells at a time.

    Parameters
    ----------
    case : Case
        The case that gave `grains`.
    grains : Grains
        From `open_grains` or `load_polycrystal`.
    team : Team, optional
        The ranks that call together; by default this process alone.
    fabric : Fabric, optional
        The case's, if it is known already.

    Returns
    -------
    dict
        In JSON's types, with units in the keys: "shape", "cell_um", "size_mm", "grains", "empty_grains",
        "mean_diameter_um", "spread" (the diameters' standard deviation over their mean), "smallest_um", "largest_um",
        "volume_weighted_diameter_um" and "astm_g", all of the parents where there are generated twins. "families"
        lists each one's asked and achieved figures, and so do "stretch" and "phases" if the case has a fabric. For a
        file "families" is empty, and "file" and "import" say what was read.
    """
    file, paged = case.grains_table().file, isinstance(grains.euler, PagedEuler)
    recipe = None if file else on_first(team, lambda: recipe_of(case, team.size))
    if not paged:
        of_regions = _counts(grains, team)
        counts = labels_of(grains).by_parent(of_regions)
    parents = len(grains.euler if paged else counts)
    numbers = on_first(team, lambda: recipe.numbers(parents) if recipe else (parents,))
    tallies = count_families(grains, numbers, team) if paged else family_tallies(counts, numbers)
    tally = sum(tallies, Tally())
    summary = {
        "shape": list(grains.shape),
        "cell_um": round(grains.cell / UM, 9),
        "size_mm": [round(side * grains.cell / MM, 12) for side in grains.shape],
        **tally_statistics(tally, len(grains.shape), grains.cell),
        "empty_grains": tally[0],
    }
    if recipe is None:
        return summary | {"families": [], "file": str(file), "import": getattr(grains, "notes", {})}
    summary["families"] = family_statistics(recipe, tallies)
    if not case.grains_table().fabric_keys:
        return summary
    chords = mean_chords(grains, team) if case.grains_table().stretch else None
    return summary | on_first(team, lambda: describe_fabric(fabric or fabric_of(case), grains, of_regions, chords))


def _sizes_line(sizes: Mapping[str, Any]) -> str:
    number = f", ASTM G {sizes['astm_g']:.1f}" if "astm_g" in sizes else ""
    return (
        f"diameter: mean {sizes['mean_diameter_um']:.4g} µm, spread {sizes['spread']:.3f}, "
        f"mean by volume {sizes['volume_weighted_diameter_um']:.4g} µm{number}"
    )


def _describe_notes(notes: Mapping[str, Any]) -> list[str]:
    """The `notes` of an import, as lines for a summary."""
    lines = []
    if "phases" in notes:
        phases = (f"{phase['name']} ({phase['symmetry']}) {phase['fraction']:.1%}" for phase in notes["phases"])
        lines += [
            f"map: {notes['points']:,} points, {notes['grid']} grid, step {notes['step_um']:.4g} µm, "
            f"frame {notes['frame']}",
            f"phases: {', '.join(phases)}",
            f"filled: {notes['unindexed_fraction']:.1%} unindexed, {notes['dropped_fraction']:.1%} in grains of fewer "
            f"than {notes['min_points']} points or in other phases",
        ]
    if "parents" in notes:
        lines += [
            f"twins: {notes['sigma3_fraction']:.1%} of the boundary is Σ3, which joins the grains into "
            f"{notes['parents']['grains']:,} parents",
            f"parents' {_sizes_line(notes['parents'])}",
        ]
    if notes.get("void_fraction"):
        lines.append(f"filled: {notes['void_fraction']:.1%} void")
    if "texture_strength" in notes:
        strength, grains = notes["texture_strength"], notes["effective_grains"]
        lines.append(f"texture: {strength:.2f} (0 none, 1 a single crystal), from {grains:,.0f} effective grains")
    return lines


def grains_text(summary: Mapping[str, Any]) -> str:
    """A summary of grains as the ``microstructure`` command prints it.

    Parameters
    ----------
    summary : mapping
        From `describe_grains` or `save_grains`.

    Returns
    -------
    str
        Several lines, with no line end after the last.
    """
    grid, size = " × ".join(map(str, summary["shape"])), " × ".join(f"{side:g}" for side in summary["size_mm"])
    lines = [
        f"{summary['grains']:,} grains on {grid} cells of {summary['cell_um']:g} µm ({size} mm)",
        _sizes_line(summary),
    ]
    if summary["empty_grains"]:
        lines.append(f"{summary['empty_grains']:,} more have an orientation but no cell")
    if summary["families"]:
        lines += [
            "",
            f"{'':17}{'mean diameter (µm)':>20}{'volume (%)':>20}{'spread':>20}",
            f"{'family':7}{'grains':>10}" + f"{'asked':>10}{'achieved':>10}" * 3,
        ]
    for index, family in enumerate(summary["families"]):
        lines.append(
            f"{index:<7}{family['grains']:>10,}{family['asked_diameter_um']:>10.5g}{family['mean_diameter_um']:>10.5g}"
            f"{100 * family['asked_fraction']:>10.2f}{100 * family['fraction']:>10.2f}"
            f"{family['asked_spread']:>10.3f}{family['spread']:>10.3f}"
        )
    if summary.get("import"):
        lines += _describe_notes(summary["import"])
    return "\n".join(lines + fabric_lines(summary))
