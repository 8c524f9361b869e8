"""The work of the ``microstructure`` command: a case's grains to a file, with their picture."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..case.identity import case_identity
from ..errors import InputError, warn
from ..progress import Progress, silent
from ..shell.origin import case_record, check_origin, record_origin
from .fabric import fabric_of
from .source import open_grains
from .summary import describe_grains

if TYPE_CHECKING:
    from ..case import Case

HDF5_SUFFIXES = ".h5", ".hdf5"
SUFFIXES = *HDF5_SUFFIXES, ".tesr", ".vti"


def save_grains(
    case: "Case", output: str | PathLike[str], *, force: bool = False, progress: Progress = silent
) -> dict[str, Any]:
    """Write the case's grains, and a picture of them beside the file.

    Parameters
    ----------
    case : Case
        Its ``[microstructure]`` lists families or names a file.
    output : str or PathLike
        A file that ends in ``.h5``, ``.hdf5``, ``.tesr`` (in mm) or ``.vti``.
    force : bool
        Overwrite a file that was made from another case.
    progress : callable, optional
        Called with the share of the work that is done, from 0 to 1.

    Returns
    -------
    dict
        The summary of `describe_grains`, with the paths "output" and "picture". A map, a texture, twins or phases
        also get "pole_figures".
    """
    output, origin, source = Path(output), case_identity(case), case.grains_table().file
    suffix = output.suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"give the name of a file that ends in {', '.join(SUFFIXES)}", output)
    if source == output.resolve():
        raise InputError("this is the file that the case reads its grains from; choose another name", output)
    check_origin(output, origin, force)
    fabric = fabric_of(case)
    grains = open_grains(case, progress=lambda share: progress(0.8 * share), fabric=fabric)
    summary = describe_grains(case, grains, fabric=fabric)

    from ..formats.grains.tesr import write_tesr
    from ..formats.stores.grains_h5 import write_grains
    from ..formats.vtk import write_vtk_grains
    from ..shell.figures import save_figure
    from .plot import draw_grains, orientation_colours
    from .poles import draw_poles

    symmetry, *further = (phase.crystal.symmetry for phase in fabric.phases)
    if suffix in HDF5_SUFFIXES:
        write_grains(output, grains, case_record(case))
        picture = output.with_suffix(".png")
    else:
        if len(fabric.phases) > 1:
            warn(f"{output.name} does not say which grain is of which phase; a file that ends in .h5 does")
        if suffix == ".tesr":
            write_tesr(output, grains, "mm", "triclinic" if symmetry == "general" else symmetry)
        else:
            write_vtk_grains(output, grains, orientation_colours(grains.euler, symmetry))
        record_origin(output, origin)
        picture = output.with_name(output.name + ".png")
    progress(0.9)
    save_figure(draw_grains(grains, symmetry, summary["families"], further=further), picture)
    if "phases" in summary.get("import", {}) or set(case.grains_table().fabric_keys) - {"stretch"}:
        summary["pole_figures"] = str(picture.with_name(f"{picture.stem}_poles.png"))
        save_figure(draw_poles(grains, fabric.phases), Path(summary["pole_figures"]))
    return summary | {"output": str(output), "picture": str(picture)}
