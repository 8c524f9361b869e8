"""What the user may choose when grains are read from a file."""

from dataclasses import dataclass

from ...material import Crystal


@dataclass(frozen=True)
class ImportOptions:
    """The fields are the keys of ``[microstructure]``, but for these.

    Attributes
    ----------
    crystal : the material. Its symmetry serves where the file states none.
    default_cell_um : the cell for a tessellation, which has none of its own.
    needs_orientations : whether a file that lacks some is refused; otherwise they are drawn from `seed`.
    further_phases : the names, or numbers, and the crystals of the case's further phases.
    texture_advice : what the case would have to set to keep a strong texture; nothing if it keeps it.
    """

    crystal: Crystal
    default_cell_um: float
    needs_orientations: bool
    seed: int
    size_mm: tuple[float, ...] | None
    cell_um: float | None
    file_unit: str | None
    allow_holes: bool
    misorientation_deg: float
    min_points: int
    min_confidence: float | None
    phase: int | str | None
    frame: str | None
    further_phases: tuple[tuple[str, Crystal], ...] = ()
    texture_advice: str = ""
