"""The stretch, twins, texture and phases that a raster has, beside those that were asked for."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import warn
from ..material import euler_to_matrix
from ..material.fabric import ORIENTATIONS, Fabric, Phase
from ..material.odf import even_points, orientations_at
from ..polycrystal import Grains, column_blocks, labels_of
from ..team import Team
from ..units import UM
from .generating.orienting import twin_shares

STRETCH_TOLERANCE, SHARE_TOLERANCE = 0.05, 0.02
NEAR_DEG = 15
"""A grain within this angle of an ideal orientation or a fibre counts as belonging to it, as is usual."""
MOST_GRAINS_SAMPLED = 50_000


def mean_chords(grains: Grains, team: Team) -> np.ndarray:
    """The parents' mean chord along each axis, in m: the length of all lines over their pieces. It is collective."""
    shape, parent = grains.shape, labels_of(grains).parent
    start, stop = (shape[0] * rank // team.size for rank in (team.rank, team.rank + 1))
    crossings = np.zeros(len(shape), np.int64)
    for low, high in column_blocks(shape, start, stop):
        block = parent[grains.columns(max(low - 1, 0), high)]
        for axis in range(len(shape)):
            crossings[axis] += np.count_nonzero(np.diff(block[int(axis > 0 and low > 0) :], axis=axis))
    cells = np.prod(shape, dtype=float)
    return grains.cell * cells / (team.allreduce(crossings) + cells / np.array(shape))


def _stretch(asked: tuple[float, ...], chords: np.ndarray, cell: float) -> dict[str, Any]:
    shortest = np.argmin(asked)
    ratios, wanted = chords / chords[shortest], np.divide(asked, asked[shortest])
    found = {"asked": wanted.round(9).tolist(), "achieved": ratios.tolist(), "mean_chord_um": (chords / UM).tolist()}
    if (ratios / wanted).max() / (ratios / wanted).min() > 1 + STRETCH_TOLERANCE:
        advice = "lower cell_um" if chords.min() < 5 * cell else "raise size_mm"
        warn(f"the mean chords came out as {_ratio(found['achieved'])}, not {_ratio(found['asked'])}: {advice}")
    return found


def _texture(phase: Phase, euler: np.ndarray, volume: np.ndarray) -> list[dict[str, Any]]:
    """Each component's share, and the share of the volume that lies near it: in the texture, and in these grains."""
    step = -(-len(euler) // MOST_GRAINS_SAMPLED)
    samples = {
        "asked_near": (orientations_at(phase.texture, even_points(ORIENTATIONS)), None),
        "achieved_near": (euler_to_matrix(euler[::step]), volume[::step]),
    }
    found = []
    for part in phase.texture:
        row = {"name": part.name, "fraction": part.fraction, "spread_deg": round(float(np.degrees(part.spread)), 9)}
        for key, (matrices, weights) in samples.items():
            if (angles := part.distance(matrices, phase.crystal.symmetry)) is not None:
                row[key] = float(np.average(angles < np.radians(NEAR_DEG), weights=weights))
        found.append(row)
    return found


def describe_fabric(fabric: Fabric, grains: Grains, counts: np.ndarray, chords: np.ndarray | None) -> dict[str, Any]:
    """The keys "stretch" and "phases", for generated grains of `counts` cells, in JSON's types. A miss warns."""
    labels, phases = labels_of(grains), []
    shares, volume = twin_shares(labels, counts, len(fabric.phases)), labels.by_parent(counts)[labels.parent]
    for index, phase in enumerate(fabric.phases):
        if not (own := labels.phase == index).any():
            continue
        row: dict[str, Any] = {"name": phase.name, "asked_fraction": float(phase.fraction)}
        row["fraction"] = float(counts[own].sum() / counts.sum())
        if twins := phase.twins:
            row["twins"] = {"spacing_um": round(twins.spacing / UM, 9), "asked_fraction": twins.fraction}
            row["twins"]["fraction"] = float(shares[index])
            if abs(shares[index] - twins.fraction) > SHARE_TOLERANCE:
                warn(
                    f"the twins came out as {shares[index]:.1%} of the volume, not {twins.fraction:.1%}: raise size_mm"
                )
        if phase.textured and (parents := own & ~labels.twin).any():
            row["texture"] = _texture(phase, grains.euler[parents], volume[parents])
        phases.append(row)
    if fabric.stretch is None or chords is None:
        return {"phases": phases}
    return {"stretch": _stretch(fabric.stretch, chords, grains.cell), "phases": phases}


def _ratio(numbers: list[float]) -> str:
    return " : ".join(f"{number:.3g}" for number in numbers)


def fabric_lines(summary: Mapping[str, Any]) -> list[str]:
    """A table of what `describe_fabric` found."""
    rows, phases = [], summary.get("phases", [])

    def add(label: str, asked: float, achieved: float) -> None:
        rows.append((f"{label} (%)", f"{100 * asked:.1f}", f"{100 * achieved:.1f}"))

    if stretch := summary.get("stretch"):
        rows.append(("ratio of mean chords", _ratio(stretch["asked"]), _ratio(stretch["achieved"])))
    for phase in phases:
        of = f"{phase['name']}: " * (len(phases) > 1)
        if of:
            add(f"{of}volume", phase["asked_fraction"], phase["fraction"])
        if twins := phase.get("twins"):
            add(f"{of}twins, planes {twins['spacing_um']:g} µm apart", twins["asked_fraction"], twins["fraction"])
        for part in phase.get("texture", []):
            if "asked_near" in part:
                add(f"{of}within {NEAR_DEG}° of {part['name']}", part["asked_near"], part["achieved_near"])
    if not rows:
        return []
    width = max(len(row[0]) for row in rows)
    return [
        "",
        *(f"{label:{width}}{asked:>20}{achieved:>20}" for label, asked, achieved in [("", "asked", "achieved"), *rows]),
    ]
