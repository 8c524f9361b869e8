"""``traces.h5``: the receivers' velocity for every sample, and the reference medium's."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path

import h5py
import numpy as np

from ...errors import InputError
from ...team import Team, on_each, on_first
from ...traces import Traces
from ..atomic import draft_of, publish, reserve, write_failure
from . import hdf5

FORMAT_VERSION = 1
MOST_TIMES = 1_000_000
MOST_RECEIVERS = 100_000_000
HEADER_BYTES = 65536


@dataclass(frozen=True)
class Provenance:
    """Where traces came from: the `case` as TOML, and the `identity` by which a run knows its own files."""

    case: str
    identity: str


@dataclass(frozen=True, eq=False)
class Piece:
    """Some receivers of a sample, which `read` gives as (rows, length, times).

    A row is a run of receivers. The first begins at receiver `first`, and each next one `stride` further on.
    """

    sample: int
    first: int
    read: Callable[[], np.ndarray]
    stride: int = 1


def has_parallel_hdf5() -> bool:
    """Whether h5py was built on MPI."""
    return bool(h5py.get_config().mpi)


def _lay_out(file: h5py.File, traces: Traces, provenance: Provenance) -> h5py.Dataset:
    file.attrs["identity"] = provenance.identity
    file.attrs["length_m"] = traces.length
    file.attrs["reference_speed_m_s"] = traces.speed
    file["time_s"], file["reference"] = traces.time, traces.reference
    if traces.loaded_face is not None:
        file["loaded_face"], file.attrs["face_m"] = traces.loaded_face, traces.face
    return file.create_dataset("velocity", traces.velocity.shape, np.float32)


def write_traces(
    path: Path, traces: Traces, provenance: Provenance, team: Team, pieces: Iterable[Piece] | None = None
) -> None:
    """Write the file whole or not at all. Collective: in parallel where h5py has MPI, else through rank 0.

    With `pieces`, of which a rank holds one at a time, the velocity of `traces` gives only its shape.
    """
    if pieces is None:
        samples = range(traces.velocity.shape[0])
        pieces = (Piece(k, 0, partial(traces.velocity.__getitem__, slice(k, k + 1))) for k in samples)
    if team.size > 1 and has_parallel_hdf5():
        return _write_collectively(path, traces, provenance, team, iter(pieces))

    def write() -> None:
        with hdf5.create(path, FORMAT_VERSION, provenance.case) as file:
            velocity = _lay_out(file, traces, provenance)
            for piece in pieces:
                _write_piece(velocity, piece, piece.read())

    on_first(team, write)


def _write_piece(velocity: h5py.Dataset, piece: Piece | None, values: np.ndarray, transfer: object = None) -> None:
    """h5py skips an empty slice, which would leave the other ranks waiting in a collective call, so a rank with no
    piece makes that call with an empty selection."""
    in_file, in_memory = velocity.id.get_space(), h5py.h5s.create_simple(values.shape)
    if piece is None:
        in_file.select_none()
        in_memory.select_none()
    else:
        rows, length, times = values.shape
        in_file.select_hyperslab((piece.sample, piece.first, 0), (1, rows, 1), (1, piece.stride, 1), (1, length, times))
    velocity.id.write(in_memory, in_file, np.ascontiguousarray(values, np.float32), dxpl=transfer)


def _write_collectively(
    path: Path, traces: Traces, provenance: Provenance, team: Team, pieces: Iterator[Piece]
) -> None:
    samples, receivers, times = traces.velocity.shape
    size = 4 * samples * (receivers + 1) * times + 16 * times + len(provenance.case) + HEADER_BYTES
    draft = on_first(team, lambda: draft_of(path))
    try:
        # HDF5 cannot recover from a write that fails on some ranks only, so a full disk must show before it starts.
        on_first(team, lambda: reserve(draft, size))
        with h5py.File(draft, "w", driver="mpio", comm=team) as file:
            hdf5.stamp(file, FORMAT_VERSION, provenance.case)
            velocity = _lay_out(file, traces, provenance)
            transfer = h5py.h5p.create(h5py.h5p.DATASET_XFER)
            transfer.set_dxpl_mpio(h5py.h5fd.MPIO_COLLECTIVE)
            while dealt := list(islice(pieces, team.size)):
                piece = dealt[team.rank] if team.rank < len(dealt) else None
                _write_piece(velocity, piece, on_each(team, piece.read if piece else lambda: np.zeros(1)), transfer)
        on_first(team, lambda: publish(draft, path))
    except OSError as error:
        raise write_failure(error, path) from error
    finally:
        if team.rank == 0:
            with suppress(OSError):
                draft.unlink()


def _positive(file: h5py.File, name: str) -> float:
    """A root attribute that is a positive number; NaN if it is absent."""
    value = np.ravel(file.attrs.get(name, np.nan))
    if value.size != 1 or value.dtype.kind not in "fiu" or value[0] <= 0 or np.isinf(value[0]):
        raise InputError("it must be one positive number", file.filename, f"attribute {name}")
    return float(value[0])


def _loaded_face(file: h5py.File, shape: tuple[int, ...]) -> tuple[np.ndarray | None, tuple[float, ...]]:
    if "loaded_face" not in file:
        return None, ()
    data, face = hdf5.dataset(file, "loaded_face"), np.ravel(file.attrs.get("face_m", []))
    if data.shape != shape or data.dtype.kind not in "fiu" or not np.isfinite(data).all():
        raise InputError(f"it must hold finite numbers of shape {shape}", file.filename, "/loaded_face")
    if face.size not in (1, 2) or face.dtype.kind not in "fiu" or not ((face > 0) & (face < np.inf)).all():
        raise InputError("it must be one or two positive numbers", file.filename, "attribute face_m")
    return data[...], tuple(face.tolist())


@contextmanager
def open_traces(path: Path) -> Iterator[tuple[Traces, Provenance]]:
    """Traces whose velocity stays on the disk. A length or speed that the file does not give is NaN."""
    with hdf5.open_versioned(path, FORMAT_VERSION) as file:
        names = {"time_s": 1, "reference": 1, "velocity": 3}
        time, reference, velocity = found = [hdf5.dataset(file, name) for name in names]
        for data, (name, axes) in zip(found, names.items(), strict=True):
            if data.ndim != axes or data.dtype.kind not in "fiu" or 0 in data.shape or data.shape[-1] != len(time):
                form = "(samples, receivers, times)" if axes == 3 else "(times)"
                cause = f"it must hold numbers of shape {form}, with the times of /time_s; it has {data.shape}"
                raise InputError(cause, path, f"/{name}")
        if len(time) > MOST_TIMES or velocity.shape[1] > MOST_RECEIVERS:
            cause = (
                f"its shape {velocity.shape} is past the limit of {MOST_RECEIVERS:,} receivers, {MOST_TIMES:,} times"
            )
            raise InputError(cause, path, "/velocity")
        gaps = np.diff(time[...].astype(float))
        if len(gaps) < 3 or not (gaps[0] > 0 and np.allclose(gaps, gaps.mean(), rtol=0.01, atol=0)):
            raise InputError("it must hold at least 4 times that rise evenly", path, "/time_s")
        length, speed = _positive(file, "length_m"), _positive(file, "reference_speed_m_s")
        provenance = Provenance(hdf5.text_attribute(file, "case"), hdf5.text_attribute(file, "identity"))
        face = _loaded_face(file, velocity.shape[::2])
        yield Traces(time[...].astype(float), velocity, reference[...].astype(float), length, speed, *face), provenance
