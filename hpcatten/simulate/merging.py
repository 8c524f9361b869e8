"""The run's ``traces.h5``, from its finished samples."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..formats.stores.traces_h5 import Piece, Provenance, open_traces, write_traces
from ..team import Team, on_first
from ..traces import Traces
from .folder import RunFolder
from .schemes.tile import Box

VALUES_AT_ONCE = 1 << 22
"""Of a sample that is copied from the earlier ``traces.h5``."""


def _pieces(folder: RunFolder, merged: int, tiles: list[list[Box]]) -> Iterator[Piece]:
    """Every sample's receivers: those that were `merged`, then the loose ones by their `tiles`."""
    plan, (receivers, times) = folder.plan, folder.plan.trace_shape
    count, apart = max(1, VALUES_AT_ONCE // times), int(plan.case.simulation.backscatter)

    def earlier(sample: int, first: int) -> np.ndarray:
        with open_traces(folder.traces) as (traces, _):
            return traces.velocity[sample, first : first + count][None]

    def whole(sample: int) -> np.ndarray:
        return folder.read_sample(sample)[None, apart:]

    def tile(sample: int, cells: Box) -> np.ndarray:
        return folder.read_sample(sample, cells).reshape(*map(len, cells), times)

    for sample in range(merged):
        yield from (Piece(sample, first, partial(earlier, sample, first)) for first in range(0, receivers, count))
    for sample, boxes in enumerate(tiles, merged):
        if not boxes:
            yield Piece(sample, 0, partial(whole, sample))
        for cells in boxes:
            nz = plan.shape[2]
            yield Piece(sample, cells[0].start * nz + cells[1].start, partial(tile, sample, cells), nz)


def _loaded_faces(folder: RunFolder, merged: int) -> np.ndarray:
    loose = [folder.read_sample(sample)[:1].copy() for sample in range(merged, folder.plan.samples)]
    if not merged:
        return np.vstack(loose)
    with open_traces(folder.traces) as (traces, _):
        return np.vstack([np.asarray(traces.loaded_face), *loose])


def merge_samples(folder: RunFolder, merged: int, reference: tuple[Any, float], team: Team) -> None:
    """Collective. Write all the samples, of which the file held `merged`, with the reference's trace and speed."""
    plan = folder.plan
    blank = np.broadcast_to(np.float32(0), (plan.samples, *plan.trace_shape))
    traces = Traces(plan.timeline.time, blank, reference[0], plan.length, reference[1])
    if plan.case.simulation.backscatter:
        near = on_first(team, lambda: _loaded_faces(folder, merged))
        traces = replace(traces, loaded_face=near, face=tuple(side * plan.scheme.setup.cell for side in plan.shape[1:]))
    tiles = on_first(team, lambda: [folder.tiles_of(sample) for sample in range(merged, plan.samples)])
    provenance = on_first(team, lambda: Provenance(plan.case.to_toml(), plan.identity))
    write_traces(folder.traces, traces, provenance, team, _pieces(folder, merged, tiles))
