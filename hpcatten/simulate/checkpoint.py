"""A sample under way, on disk, in a form that any number of ranks and any vector width can take up.

``checkpoint_K_STEP/`` holds a file from each rank with runs of its columns, and ``whole.npz``, which is written
last and lists the runs. A folder without it was interrupted, and does not count.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..formats.stores.sealed import open_sealed, write_sealed
from ..team import on_each, on_first
from .engine import Engine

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
    low, high = engine.live_columns()
    has_echo = engine.timeline.listens and team.rank == 0
    width = max(1, BYTES_A_RUN // (4 * engine.scheme.column_floats))
    runs = [
        (slab, start, min(start + width, high, slab.stop))
        for slab in engine.slabs
        for start in range(max(low, slab.start), min(high, slab.stop), width)
    ]

    def arrays() -> Iterator[tuple[str, np.ndarray]]:
        for slab, start, stop in runs:
            yield f"columns_{start}", engine.scheme.unpack(slab.columns(start, stop))
        if engine.has_receivers:
            yield "traces", engine.traces
        if has_echo:
            yield "echo", engine.echo

    def write_own() -> None:
        if runs or engine.has_receivers or has_echo:
            write_sealed(folder / f"rank_{team.rank}.npz", arrays())

    def seal() -> None:
        recorder = np.array(engine.layout.owner(engine.layout.slabs - 1))
        write_sealed(folder / "whole.npz", [("runs", index), ("recorder", recorder), ("step", np.array(engine.step))])
        discard_checkpoints(unfinished, sample, keep=folder)

    listed = team.allgather([(team.rank, start, stop) for _, start, stop in runs])
    index = np.array([run for own in listed for run in own], np.int64).reshape(-1, 3)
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
    with open_sealed(folder / "whole.npz", remedy) as (_, read):
        runs, recorder, engine.step = read("runs"), int(read("recorder")), int(read("step"))
    for rank, start, stop in runs.tolist():
        overlaps = [(slab, max(start, slab.first), min(stop, slab.first + len(slab.fields))) for slab in engine.slabs]
        if overlaps := [(slab, low, high) for slab, low, high in overlaps if low < high]:
            with open_sealed(folder / f"rank_{rank}.npz", remedy) as (_, read):
                values = read(f"columns_{start}")
            for slab, low, high in overlaps:
                engine.scheme.pack(values[low - start : high - start], slab.columns(low, high))
    if engine.has_receivers:
        with open_sealed(folder / f"rank_{recorder}.npz", remedy) as (_, read):
            engine.traces[...] = read("traces")
    if engine.timeline.listens and engine.team.rank == 0:
        with open_sealed(folder / "rank_0.npz", remedy) as (_, read):
            engine.echo[...] = read("echo")
