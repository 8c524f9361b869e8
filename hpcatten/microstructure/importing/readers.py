"""From a file of any known kind to grains on a raster."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, warn
from ...formats.grains.ang import read_ang
from ...formats.grains.ctf import read_ctf
from ...formats.grains.phases import UNINDEXED
from ...formats.grains.tesr import Raster, read_tesr
from ...formats.grains.tess import read_tess
from ...formats.stores.grains_h5 import CELL_RANGE, read_grains
from ...material import Crystal, crystal_named, matrix_to_euler, random_euler
from ...material.symmetry import euler_to_quaternion, mean_orientations, quaternion_to_matrix
from ...material.texture import Texture, measure_texture
from ...memory import require_bytes
from ...polycrystal import Grains, Labels, Polycrystal, cell_counts, labels_of
from ...units import LENGTH_UNITS, MM, UM
from ..sizes import size_statistics
from .options import ImportOptions
from .rasterising import bounds, rasterise
from .resampling import describe_size, fill_holes, resample

FEW_GRAINS = 30
LONG_CELL = 1e-3
"""In m. A longer ``cell_m`` is more likely a number of mm."""

_UNIT_KEY = "microstructure.file_unit"


@dataclass(frozen=True, eq=False)
class Imported(Polycrystal):
    """A polycrystal from a file. `notes` holds, in JSON's types, what the reading found.

    `points` is the same raster with each measured point as a grain of its own, if the file is a map.
    """

    notes: dict[str, Any] = field(default_factory=dict)
    points: Polycrystal | None = None


def read_file(path: Path, options: ImportOptions) -> Grains:
    """The grains in a file of any known kind. An error whose place is a key of the case names no file."""
    reader = _READERS.get(path.suffix.lower())
    if reader is None:
        cause = f"{path.name} is of no known kind; its name should end in {', '.join(_READERS)}"
        raise InputError(cause, place="microstructure.file")
    if not path.is_file():
        raise InputError("it is a folder, not a file" if path.is_dir() else "no such file", path)
    try:
        grains = reader(options, path)
    except InputError as error:
        raise error if error.place == _UNIT_KEY else error.within(path) from None
    _check_size(options, path, grains)
    _check_phases(options, path, grains)
    return grains


def _check_phases(options: ImportOptions, path: Path, grains: Grains) -> None:
    highest, given = int(labels_of(grains).phase.max()), len(options.further_phases)
    if highest > given:
        cause = f"{path.name} numbers its phases up to {highest}; give a material for each after the first"
        raise InputError(cause, place="microstructure.phases")
    if given and getattr(grains, "labels", None) is None:
        cause = f"{path.name} does not say which grain is of which phase, as a map or /labels/phase does"
        raise InputError(cause, place="microstructure.phases")


def _cell(options: ImportOptions, own: float) -> float:
    cell = own if options.cell_um is None else options.cell_um * UM
    if not CELL_RANGE[0] <= cell * (1 + 1e-9) <= CELL_RANGE[1] * (1 + 2e-9):
        raise InputError(f"its cell is {cell:.4g} m, outside {CELL_RANGE[0]:g} to {CELL_RANGE[1]:g} m; check file_unit")
    return cell


def _unit(options: ImportOptions, path: Path, extent: np.ndarray) -> float:
    unit = options.file_unit
    if unit is None:
        size = " × ".join(f"{length:.6g}" for length in extent)
        cause = f"{path.name} measures {size} and carries no unit; set file_unit to one of {', '.join(LENGTH_UNITS)}"
        raise InputError(cause, place=_UNIT_KEY)
    return LENGTH_UNITS[unit]


def _check_size(options: ImportOptions, path: Path, grains: Grains) -> None:
    """A file keeps its size. A `size_mm` that differs from it by a power of ten betrays a wrong unit."""
    size_mm = options.size_mm
    if size_mm is None:
        return
    asked, found = np.multiply(size_mm, MM), np.multiply(grains.shape, grains.cell)
    clash = f"size_mm is {describe_size(asked.tolist())}, but {path.name} measures {describe_size(found.tolist())}"
    if len(asked) == len(found):
        if np.all(np.abs(asked - found) <= grains.cell):
            return
        factor = 10.0 ** round(math.log10(asked[0] / found[0]))
        if np.all(np.abs(asked / factor - found) <= grains.cell):
            raise InputError(f"{clash}; correct the file's unit, or remove size_mm", place="microstructure.size_mm")
    warn(f"{clash}. The file's size is used")


def _check_holes(options: ImportOptions, path: Path, share: float, what: str) -> None:
    if share >= 1:
        raise InputError(f"all of it is {what}")
    if share > 0.5 and not options.allow_holes:
        raise InputError(f"{share:.1%} of it is {what}; set microstructure.allow_holes = true to fill it all the same")
    if share > 0:
        warn(f"{100 * share:.3g}% of {path.name} is {what}, and was given to the nearest grain")


def _texture(options: ImportOptions, path: Path, crystal: Crystal, euler: np.ndarray, volume: np.ndarray) -> Texture:
    texture = measure_texture(crystal, euler, volume) if volume.any() else Texture(0.0, 0.0, False)
    if texture.strong and options.texture_advice:
        strength = f"{texture.strength:.2f}, where a single crystal has 1"
        warn(f"{path.name} has a strong texture ({strength}), which {options.texture_advice}")
    return texture


def _finish(
    options: ImportOptions,
    path: Path,
    grain_id: np.ndarray,
    euler: np.ndarray,
    cell: float,
    symmetry: str,
    notes: dict[str, Any],
    labels: Labels | None = None,
) -> Imported:
    """Note, and warn of, what the theory and the solver cannot know from the grains alone."""
    crystal = options.crystal
    if symmetry in ("cubic", "hexagonal") and crystal.symmetry not in (symmetry, "general"):
        warn(f"{path.name} holds {symmetry} crystals, but the case's material is {crystal.symmetry}; check [material]")
        crystal = crystal_named("copper" if symmetry == "cubic" else "alpha-titanium")
    volume = sum(np.bincount(part.ravel(), minlength=len(euler)) for part in np.array_split(grain_id, 16))
    if empty := int(np.count_nonzero(volume == 0)):
        warn(f"{empty} of the {len(euler)} grains of {path.name} hold no cell of {cell / UM:.4g} µm")
    texture = _texture(options, path, crystal, euler, np.asarray(volume) * (labels is None or labels.phase == 0))
    if "phases" in notes and 0 < texture.effective_grains < FEW_GRAINS:
        warn(
            f"{path.name} holds few grains ({texture.effective_grains:.0f}, weighted by area): its sizes and "
            "texture may not be those of the metal"
        )
    notes |= {"empty_grains": empty, "texture_strength": texture.strength, "effective_grains": texture.effective_grains}
    notes = {"format": path.suffix.lower()[1:], **notes}
    return Imported(np.ascontiguousarray(grain_id, np.int32), euler, cell, notes, labels=labels)


def _complete_orientations(
    options: ImportOptions, path: Path, euler: np.ndarray | None, used: np.ndarray
) -> np.ndarray:
    """Draw the orientations that a Neper file lacks. `used` says which of its cells hold a voxel."""
    euler = np.full((len(used), 3), np.nan) if euler is None else euler
    missing = np.isnan(euler).any(axis=1)
    if lacking := np.count_nonzero(missing & used):
        if options.needs_orientations:
            raise InputError(
                f'{lacking} of its cells have no orientation, so simulation.orientations cannot be "stored"'
            )
        warn(f"{lacking} cells of {path.name} have no orientation, and were given random ones")
    drawn = random_euler(len(used), np.random.default_rng(options.seed))
    return np.where(missing[:, None], drawn, euler)


def _symmetry(options: ImportOptions, named: str) -> str:
    """Neper writes "triclinic" when nobody chose a symmetry, so the case's material then decides."""
    return named if named in ("cubic", "hexagonal") else options.crystal.symmetry


def _from_h5(options: ImportOptions, path: Path) -> Grains:
    grains = read_grains(path, default_cell=options.cell_um and options.cell_um * UM)
    if options.file_unit not in (None, "m"):
        warn(f"file_unit is not used: {path.name} states its cell in m")
    if grains.cell > LONG_CELL and options.cell_um is None:
        warn(f"the cell_m of {path.name} is read as {grains.cell:g} m. If it is in mm, write {grains.cell * MM:g}")
    cell = _cell(options, grains.cell)
    if math.isclose(cell, grains.cell, rel_tol=1e-6):
        _texture(options, path, options.crystal, grains.euler, 1.0 * (labels_of(grains).phase == 0))
        return grains
    require_bytes(12 * math.prod(grains.shape), "resampling it", "remove cell_um")
    grain_id = resample(grains.columns(0, grains.shape[0]), [grains.cell] * len(grains.shape), cell)
    notes = {"file_cell_um": [grains.cell / UM] * grain_id.ndim}
    return _finish(options, path, grain_id, grains.euler, cell, "", notes, grains.labels)


def _from_tess(options: ImportOptions, path: Path) -> Grains:
    tessellation = read_tess(path)
    unit, cell = _unit(options, path, bounds(tessellation)[1]), _cell(options, options.default_cell_um * UM)
    grain_id = rasterise(tessellation, unit, cell)
    void = float(np.mean(grain_id < 0))
    _check_holes(options, path, void, "outside its cells")
    euler = _complete_orientations(options, path, tessellation.euler, np.ones(tessellation.cells, bool))
    notes = {"void_fraction": void, "periodic": (tessellation.period > 0).tolist()}
    return _finish(options, path, fill_holes(grain_id, [1] * grain_id.ndim), euler, cell, tessellation.symmetry, notes)


def _cell_orientations(raster: Raster, labels: np.ndarray, symmetry: str) -> np.ndarray | None:
    """Those that the file lists, or else the means of its voxels' own."""
    if raster.euler is not None or raster.voxel_euler is None:
        return raster.euler
    known = (labels >= 0) & ~np.isnan(raster.voxel_euler).any(axis=-1)
    mean = mean_orientations(euler_to_quaternion(raster.voxel_euler[known]), labels[known], raster.cells, symmetry)
    return matrix_to_euler(quaternion_to_matrix(mean))


def _from_tesr(options: ImportOptions, path: Path) -> Grains:
    raster = read_tesr(path)
    symmetry = _symmetry(options, raster.symmetry)
    sides = np.multiply(raster.voxel, _unit(options, path, np.multiply(raster.voxel, raster.shape))).tolist()
    if raster.cell is not None:
        labels = raster.cell
        void = float(np.mean(labels < 0))
        _check_holes(options, path, void, "void")
        used = np.zeros(raster.cells + 1, bool)
        used[labels] = True  # Voids land on the spare entry at the end.
        euler = _complete_orientations(options, path, _cell_orientations(raster, labels, symmetry), used[:-1])
        labels = fill_holes(labels, sides)
    else:
        from .lattice import Lattice
        from .segmenting import segment

        assert raster.voxel_euler is not None
        angles = raster.voxel_euler.reshape(-1, 3)
        phase = np.where(np.isnan(angles).any(axis=1), UNINDEXED, 0)
        lattice = Lattice(np.arange(len(angles)).reshape(raster.shape), tuple(sides))
        threshold = math.radians(options.misorientation_deg)
        found = segment(lattice, angles, phase, [symmetry], threshold, options.min_points)
        labels, euler, void = found.grain_id, found.euler, 1 - found.kept / len(angles)
        _check_holes(options, path, void, "without orientation or in grains below min_points")
    cell = _cell(options, float(f"{min(sides):.12g}"))
    notes = {"void_fraction": void, "file_cell_um": [side / UM for side in sides]}
    return _finish(options, path, resample(labels, sides, cell), euler, cell, raster.symmetry, notes)


def _from_map(options: ImportOptions, path: Path) -> Grains:
    from .scan import grains_of_map
    from .segmenting import twinned_parents

    scan = (read_ang if path.suffix.lower() == ".ang" else read_ctf)(path)
    found = grains_of_map(scan, options, path.name)
    _check_holes(options, path, found.hole_fraction, found.holes_are)
    cell = _cell(options, found.step)
    grain_id = resample(found.segments.grain_id, found.sides, cell)
    # A map's grains have no numbers of their own to keep, so those that a coarser cell misses are dropped.
    used = np.zeros(len(found.euler), bool)
    used[grain_id] = True
    grain_id = (np.cumsum(used, dtype=np.int32) - 1)[grain_id]
    if not used.all():
        warn(f"{np.sum(~used)} of the {len(used)} grains of {path.name} hold no cell of {cell / UM:.4g} µm")
    euler, phase = found.euler[used], found.segments.phase[used]
    labels = Labels.of_phases(found.of_case[phase]) if options.further_phases else None
    grains = _finish(options, path, grain_id, euler, cell, found.symmetry, found.notes, labels)
    if (cubic := np.array([kind == "cubic" for kind in found.symmetries])[phase]).any():
        share, parent = twinned_parents(grain_id, euler, np.where(cubic, phase, -1))
        parents = size_statistics(np.bincount(parent, cell_counts(grains)), 2, cell)
        grains.notes.update(sigma3_fraction=share, parents=parents)
    point = resample(found.segments.point, found.sides, cell)
    labels = labels and Labels.of_phases(found.of_case[scan.phase])
    return replace(grains, points=Polycrystal(point, found.point_euler, cell, labels=labels))


_READERS: dict[str, Callable[[ImportOptions, Path], Grains]] = {
    ".h5": _from_h5,
    ".hdf5": _from_h5,
    ".tess": _from_tess,
    ".tesr": _from_tesr,
    ".ang": _from_map,
    ".ctf": _from_map,
}
