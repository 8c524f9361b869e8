"""``grains.h5``: ``/grain_id`` on the raster, ``/euler_deg`` for each grain, and the attribute ``cell_m``.

The group ``/labels`` holds the grains' `Labels`, if they have any.
"""

import math
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ...errors import InputError, warn
from ...memory import require_bytes
from ...polycrystal import (
    Box,
    Grains,
    Labels,
    PagedEuler,
    box_of,
    boxes_in,
    chunk_shape,
    own_blocks,
    shape_of,
)
from .hdf5 import create, dataset, open_versioned

FORMAT_VERSION = 1
DEFLATE_LEVEL, GRAINS_AT_ONCE = 1, 1 << 16
MOST_GRAINS, MOST_COLUMN_CELLS = 100_000_000, 250_000_000
CELL_RANGE = 1e-10, 0.1
_BYTES_A_GRAIN, _BYTES_A_CELL = 75, 24
MOST_COMPRESSION, ALWAYS_READ_BYTES = 3000, 50_000_000
"""Deflate packs at most about a thousandfold. A large dataset that claims far more was declared but not written."""

Chunk = tuple[tuple[int, ...], bytes]
"""The first cell of a chunk of ``/grain_id``, and the chunk as the file holds it."""


def deflated(shape: tuple[int, ...], blocks: Iterable[tuple[Box, np.ndarray]]) -> Iterator[Chunk]:
    """The chunks of those `blocks` of a raster, such as `own_blocks` gives. Any rank can make them."""
    chunk = chunk_shape(shape)
    for box, grain_id in blocks:
        for part in boxes_in(box_of(grain_id.shape), chunk):
            cells = np.zeros(chunk, np.int32)
            cells[box_of(shape_of(part))] = grain_id[part]
            corner = tuple(outer.start + inner.start for outer, inner in zip(box, part, strict=True))
            yield corner, zlib.compress(cells.data, DEFLATE_LEVEL)


def write_chunks(path: Path, grains: Any, chunks: Iterable[Chunk], case_toml: str) -> None:
    """Write the raster that the `chunks` make up, with the shape, cell, angles and labels of `grains`."""
    with create(Path(path), FORMAT_VERSION, case_toml) as file:
        file.attrs["cell_m"] = float(grains.cell)
        euler = file.create_dataset("euler_deg", (len(grains.euler), 3), float)
        for start in range(0, len(euler), GRAINS_AT_ONCE):
            euler[start : start + GRAINS_AT_ONCE] = np.degrees(grains.euler[start : start + GRAINS_AT_ONCE])
        if labels := getattr(grains, "labels", None):
            for name, values in vars(labels).items():
                file[f"labels/{name}"] = values.astype(np.int32)
        layout = {"chunks": chunk_shape(grains.shape), "compression": "gzip", "compression_opts": DEFLATE_LEVEL}
        grain_id = file.create_dataset("grain_id", grains.shape, np.int32, **layout)
        for corner, chunk in chunks:
            grain_id.id.write_direct_chunk(corner, chunk)


def write_grains(path: Path, grains: Grains, case_toml: str) -> None:
    """Write any raster, a block at a time. It is not collective."""
    write_chunks(path, grains, deflated(grains.shape, own_blocks(grains)), case_toml)


@dataclass(frozen=True, eq=False)
class StoredGrains:
    """`Grains` that stay in their file until columns are asked for. It can be sent to other ranks."""

    path: Path
    shape: tuple[int, ...]
    cell: float
    euler: np.ndarray
    labels: Labels | None = None

    def columns(self, start: int, stop: int) -> np.ndarray:
        return self.box(start, stop, ())

    def box(self, start: int, stop: int, across: Box) -> np.ndarray:
        """The part of `columns` that lies in the slices `across`, one for y and one for z."""
        box = box_of(self.shape, start, stop, across)
        with open_versioned(self.path, FORMAT_VERSION) as file:
            stored = dataset(file, "grain_id")
            if stored.shape != self.shape:
                raise InputError("the file changed while it was in use", self.path, "/grain_id")
            block = stored[box]
        if block.size:
            self._check(block, box)
        return np.ascontiguousarray(block, np.int32)

    def _check(self, block: np.ndarray, box: Box) -> None:
        rows = len(self.euler)
        fractional = block != np.rint(block) if block.dtype.kind == "f" else np.False_
        if not fractional.any() and block.min() >= 0 and block.max() < rows:
            return
        place = np.unravel_index(np.argmax(fractional | (block < 0) | (block >= rows)), block.shape)
        value = block[place]
        if fractional.any() or value < 0:
            cause = "grains are whole numbers from 0, and every cell needs one"
        else:
            cause = f"/euler_deg has rows for grains 0 to {rows - 1} only"
            cause += "; if you count from 1, subtract 1" if value == rows else ""
        where = ", ".join(str(part.start + index) for part, index in zip(box, place, strict=True))
        raise InputError(f"it is {value}, but {cause}", self.path, f"/grain_id[{where}]")


def _numbers(file: h5py.File, name: str, path: Path) -> h5py.Dataset:
    """A dataset of real numbers whose declared size the file can account for."""
    found = dataset(file, name)
    if found.dtype.kind not in "iuf" or found.shape is None:
        raise InputError(f"it should hold numbers, not {found.dtype if found.shape else 'nothing'}", path, f"/{name}")
    declared, stored = math.prod(found.shape) * found.dtype.itemsize, path.stat().st_size
    if declared > max(ALWAYS_READ_BYTES, MOST_COMPRESSION * stored):
        cause = f"its shape {found.shape} needs {declared / 1e9:,.2f} GB, but the file holds only {stored:,} bytes"
        raise InputError(cause, path, f"/{name}")
    return found


def _degrees(stored: h5py.Dataset, path: Path, start: int, stop: int) -> np.ndarray:
    degrees = np.asarray(stored[start:stop], float)
    finite = np.isfinite(degrees).all(axis=1)
    if not finite.all():
        row = int(np.argmin(finite))
        raise InputError(f"the angles {degrees[row].tolist()} are not all finite", path, f"/euler_deg[{start + row}]")
    return degrees


def _euler_rows(path: Path, start: int, stop: int) -> np.ndarray:
    with open_versioned(path, FORMAT_VERSION) as file:
        return np.radians(_degrees(dataset(file, "euler_deg"), path, start, stop))


def _euler(file: h5py.File, path: Path) -> np.ndarray:
    stored = _numbers(file, "euler_deg", path)
    if stored.ndim != 2 or stored.shape[1] != 3 or not 0 < stored.shape[0] <= MOST_GRAINS:
        hint = "; transpose it" if stored.ndim == 2 and stored.shape[0] == 3 else ""
        cause = f"its shape is {stored.shape}, not (grains, 3) with 1 to {MOST_GRAINS:,} grains{hint}"
        raise InputError(cause, path, "/euler_deg")
    require_bytes(_BYTES_A_GRAIN * len(stored), f"a list of {len(stored):,} grains", "crop the raster")
    degrees = _degrees(stored, path, 0, len(stored))
    # A few grains at round angles below 6° are rather a made example of low-angle boundaries.
    if (len(degrees) >= 5 or np.any(degrees % 0.5)) and 0 < np.abs(degrees).max() <= 2 * np.pi + 1e-6:
        warn(f"{path.name}: no angle of /euler_deg is above 2π. They are read as degrees; are they radians?")
    return np.radians(degrees)


def _label(file: h5py.File, path: Path, name: str, default: np.ndarray) -> np.ndarray:
    if name not in file:
        return default
    stored = _numbers(file, name, path)
    if stored.shape != default.shape:
        raise InputError(f"its shape is {stored.shape}, not {default.shape}: one number a grain", path, f"/{name}")
    values = stored[...].astype(float)
    if (bad := ~((values >= 0) & (values < 2**31) & (values == np.rint(values)))).any():
        raise InputError(f"it is {values[bad][0]:g}, not a whole number from 0", path, f"/{name}[{bad.argmax()}]")
    return values.astype(np.int32)


def _labels(file: h5py.File, path: Path, grains: int) -> Labels | None:
    defaults = vars(Labels.of_phases(np.zeros(grains)))
    if not any(f"labels/{name}" in file for name in defaults):
        return None
    phase, parent, twin = (_label(file, path, f"labels/{name}", default) for name, default in defaults.items())
    return Labels(phase, np.unique(parent, return_inverse=True)[1].astype(np.int32), twin > 0)


def _cell(file: h5py.File, path: Path, default: float | None) -> float:
    if "cell_m" not in file.attrs:
        if default is not None:
            return default
        raise InputError("it is missing; set it to the side of a cell in m", path, "attribute cell_m")
    stored = file.attrs["cell_m"]
    sides = np.ravel(stored)
    if sides.dtype.kind not in "iuf" or len(set(sides.tolist())) != 1 or not CELL_RANGE[0] <= sides[0] <= CELL_RANGE[1]:
        cause = f"it is {stored}, not one length in metres from {CELL_RANGE[0]:g} to {CELL_RANGE[1]:g}"
        raise InputError(cause, path, "attribute cell_m")
    return float(str(sides[0]))  # Through its digits, a single-precision 12e-6 stays 12e-6.


def read_grains(path: Path, default_cell: float | None = None) -> StoredGrains:
    """Check the whole file, a block at a time. `default_cell`, in m, stands in for a missing ``cell_m``.

    A row of ``/euler_deg`` that no cell uses is kept, so that the grains keep their numbers.
    """
    path = Path(path)
    with open_versioned(path, FORMAT_VERSION) as file:
        shape = _numbers(file, "grain_id", path).shape
        if len(shape) not in (2, 3) or min(shape) == 0:
            raise InputError(f"its shape is {shape}, not (nx, ny) or (nx, ny, nz)", path, "/grain_id")
        if math.prod(shape[1:]) > MOST_COLUMN_CELLS:
            cause = f"its shape {shape} is past the limit of {MOST_COLUMN_CELLS:,} cells across x"
            raise InputError(cause, path, "/grain_id")
        require_bytes(_BYTES_A_CELL * math.prod(shape[1:]), f"one section of {shape}", "crop the raster")
        cell, euler = _cell(file, path, default_cell), _euler(file, path)
        grains = StoredGrains(path.absolute(), shape, cell, euler, _labels(file, path, len(euler)))
    for _ in own_blocks(grains):
        pass
    return grains


def page_grains(path: Path) -> StoredGrains:
    """The grains of a file that `write_chunks` wrote with no labels. Cells and angles are checked as they are read."""
    path = Path(path).absolute()
    with open_versioned(path, FORMAT_VERSION) as file:
        euler: Any = PagedEuler(len(dataset(file, "euler_deg")), partial(_euler_rows, path))
        return StoredGrains(path, dataset(file, "grain_id").shape, _cell(file, path, None), euler)
