"""A sample under way, on disk, in a form that any number of ranks and any vector width can take up.

``checkpoint_K_STEP/`` holds a file from each rank with runs of its tile's columns, and ``whole.npz``, which is written
last and lists the runs and the ranks that have traces. A folder without it was interrupted, and does not count.
"""

import shutil
from collections.abc import Iterator
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from ..formats.stores.sealed import open_sealed, write_sealed
from ..team import on_each, on_first
from .engine import Engine
from .schemes.tile import Tile, box_between, ends_of, overlap

BYTES_A_RUN = 1 << 23


def _folders(unfinished: Path, sample: int) -> dict[int, Path]:
    found = {path.name.rpartition("_")[2]: path for path in unfinished.glob(f"checkpoint_{sample}_*")}
    return {int(step): path for step, path in found.items() if step.isdecimal()}


def discard_checkpoints(unfinished: Path, sample: int, keep: Path | None = None) -> None:
    """Remove a sample's checkpoints, but for `keep`."""
    for folder in _folders(unfinished, sample).values():
        if folder != keep:
            (folder / "whole.npz").unlink(missing_ok=True)  # First, so that a kill leaves nothing that seems whole.
            shutil.rmtree(folder, ignore_errors=True)


def save_checkpoint(engine: Engine, unfinished: Path, sample: int) -> None:
    """Collective. The checkpoint before is removed only once this one is whole."""
    team, folder = engine.team, unfinished / f"checkpoint_{sample}_{engine.step}"
    (low, high), tile = engine.live_columns(), engine.local.tile
    width = max(1, BYTES_A_RUN // (4 * engine.local.column_floats))
    runs = [
        (slab, start, min(start + width, high, stop))
        for slab in engine.slabs
        for first, stop in [engine.owned(slab)]
        for start in range(max(low, first), min(high, stop), width)
    ]

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        for slab, start, stop in runs:
            yield f"columns_{start}", engine.local.unpack(slab.columns(start, stop))[:, *tile.local(tile.owned)]
        if engine.has_receivers:
            yield "traces", engine.traces
        if team.rank == engine.recorder:
            yield "echo", engine.echo

    def write_own() -> None:
        if runs or engine.has_receivers:
            write_sealed(folder / f"rank_{team.rank}.npz", arrays())

    def seal() -> None:
        tables = (np.array([row for own in listed for row in own[table]], np.int64) for table in range(2))
        numbers = [("recorder", np.array(engine.recorder)), ("step", np.array(engine.step))]
        write_sealed(folder / "whole.npz", [*zip(("runs", "receivers"), tables, strict=True), *numbers])
        discard_checkpoints(unfinished, sample, keep=folder)

    own_runs = [(team.rank, start, stop, *ends_of(tile.owned)) for _, start, stop in runs]
    listed = team.allgather((own_runs, [(team.rank, *ends_of(tile.cells))] * engine.has_receivers))
    try:
        on_each(team, write_own)
        on_first(team, seal)
    except Exception:
        if team.rank == 0 and not (folder / "whole.npz").exists():
            shutil.rmtree(folder, ignore_errors=True)  # On a full disk, give the room back.
        raise


def load_checkpoint(engine: Engine, unfinished: Path, sample: int) -> None:
    """Collective. Bring a fresh engine to the sample's latest whole checkpoint, if it has one."""

    def latest() -> Path | None:
        whole = {step: path for step, path in _folders(unfinished, sample).items() if (path / "whole.npz").exists()}
        return whole[max(whole)] if whole else None

    folder = on_first(engine.team, latest)
    if folder is not None:
        on_each(engine.team, lambda: _load(engine, folder))


def _load(engine: Engine, folder: Path) -> None:
    remedy = f"Delete {folder}, and the same command starts that sample again; finished samples are kept"
    tile, whole = engine.local.tile, Tile.whole(engine.scheme.setup.shape[1:])

    def stored(rank: int, name: str) -> np.ndarray:
        with open_sealed(folder / f"rank_{rank}.npz", remedy) as (_, read):
            return read(name)

    with open_sealed(folder / "whole.npz", remedy) as (_, read):
        runs, recorder, engine.step = read("runs").tolist(), int(read("recorder")), int(read("step"))
        if read("format_version") > 1:
            receivers, listener = read("receivers").tolist(), recorder
        else:  # Format 1 has slabs alone, and its echo on rank 0.
            runs, receivers, listener = (
                [run + ends_of(whole.owned) for run in runs],
                [[recorder, *ends_of(whole.cells)]],
                0,
            )
    places = cache(lambda *ends: list(tile.places_of(box_between(ends))))
    for rank, start, stop, *ends in runs:
        overlaps = [(slab, max(start, slab.first), min(stop, slab.first + len(slab.fields))) for slab in engine.slabs]
        if places(*ends) and (overlaps := [(slab, low, high) for slab, low, high in overlaps if low < high]):
            values = stored(rank, f"columns_{start}")
            for (slab, low, high), (here, there) in product(overlaps, places(*ends)):
                engine.local.pack_nodes(values[low - start : high - start, *there], slab.columns(low, high), here)
    if engine.has_receivers and engine.scheme.setup.transducer:
        engine.traces[...] = stored(recorder, "traces")
    elif engine.has_receivers:
        traces = engine.traces.reshape(-1, *map(len, tile.cells))
        for rank, *ends in receivers:
            if shared := overlap(tile.cells, cells := box_between(ends)):
                traces[:, *shared[0]] = stored(rank, "traces").reshape(-1, *map(len, cells))[:, *shared[1]]
    if engine.timeline.listens and engine.team.rank == engine.recorder:
        engine.echo[...] = stored(listener, "echo")
