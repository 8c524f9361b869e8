"""An attenuation curve as CSV."""

from pathlib import Path

from ..curve import Curve
from ..units import MHZ
from .atomic import write_text


def write_curve(path: Path, curve: Curve) -> None:
    """Write a header row, then one row a frequency."""
    columns = {"frequency_mhz": curve.frequency / MHZ, "alpha_np_per_m": curve.alpha}
    if curve.stderr is not None:
        columns["stderr_np_per_m"] = curve.stderr
    columns.update(curve.columns)
    rows = (
        ",".join(cell if isinstance(cell, str) else f"{cell:.10g}" for cell in row)
        for row in zip(*columns.values(), strict=True)
    )
    write_text(path, "\n".join([",".join(columns), *rows, ""]))
